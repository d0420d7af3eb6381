"""Solutions and certificates, as a person reads them."""

import math
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import numpy as np
from rich import box
from rich.table import Table
from rich.text import Text

from netsync.cli.console import console
from netsync.core.graph import IndexedGraph
from netsync.core.phases import rms
from netsync.core.types import Floats
from netsync.core.units import format_time
from netsync.solvers.certificate import Certificate
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.solution import Solution

_NAMES_SHOWN = 8
_NODES_SHOWN = 20
_COLOURS = {"certified": "green", "not-certified": "yellow", "inconclusive": "yellow"}
_MEANINGS = {
    "certified": "a global optimum",
    "not-certified": "not shown to be a global optimum, though it may be one",
    "inconclusive": "the numerics could not tell",
}
_STOPS = {
    "converged": "converged",
    "not-tight": "the best found; at this noise the relaxation is not tight",
    "stalled": "stalled",
    "iteration-limit": "stopped at the limit",
}


def component_remarks(graph: IndexedGraph) -> Iterator[str]:
    if graph.component_count > 1:
        yield (
            f"The network has {graph.component_count:,} components, each treated on its own. "
            "Nothing measured relates one to another."
        )


def remarks(solution: Solution | OffsetFit, asked_for: int) -> Iterator[str]:
    """What the user must know to read the result rightly. `asked_for` counts named references."""
    yield from component_remarks(solution.measurements)
    if solution.weights is not None:
        yield "The cost and the verdict are under lud's final weights, not the given ones."
    if isinstance(solution, Solution):
        return
    if len(solution.references) > asked_for:
        yield f"Held at zero: {_names(solution.references)}. Choose with --reference."
    if solution.undetermined:
        yield (
            f"The log cannot determine the skew of {_names(solution.undetermined)}, so it is left "
            "empty. A link needs measurements at two different times."
        )
    if solution.skews_held and solution.verdict == "inconclusive":
        yield (
            "Warning: the skews may be wrong, since the log does not settle how many periods the "
            "clocks drifted. Check --period, drop wild rows, or log more often."
        )
    elif solution.skews_held:
        yield (
            "The verdict is on the phases, with the skews held as fitted. Drift of half a period "
            "or more between a link's rows can pass for a smaller skew."
        )
    if solution.stderrs_estimated:
        yield "The log is large, so the standard errors are sampled, each to within about 10%."


def show_certificate(graph: IndexedGraph, certificate: Certificate) -> None:
    console().print(_facts(graph, certificate))


def show_solution(solution: Solution | OffsetFit, out: Path | None) -> None:
    skews_held = isinstance(solution, OffsetFit) and solution.skews_held
    facts = _facts(solution.measurements, solution.certificate, skews_held)
    steps = _count(solution.iterations, "iteration")
    facts.add_row("method", f"{solution.method}, {steps}: {_STOPS[solution.stop_reason]}")
    sizes = rms(solution.residuals), float(np.abs(solution.residuals).max(initial=0))
    in_seconds = isinstance(solution, OffsetFit)
    typical, worst = (format_time(size) if in_seconds else f"{size:.3g} rad" for size in sizes)
    facts.add_row("residuals", f"{typical} RMS, {worst} at worst")
    if solution.weights is not None:
        links = [f"{i}–{j}" for i, j in solution.distrusted]
        facts.add_row("distrusted", f"{len(links):,}: {_names(links)}" if links else "none")
    if out is not None:
        facts.add_row("written to", str(out))
    terminal = console()
    terminal.print(facts)

    shown = np.arange(len(solution.nodes))
    if isinstance(solution, OffsetFit):
        held = set(solution.references)
        shown = shown[[node not in held for node in solution.nodes]]
        table = _clocks(solution, shown[:_NODES_SHOWN].tolist())
    else:
        table = _phases(solution, shown[:_NODES_SHOWN].tolist())
    if len(shown) <= _NODES_SHOWN or in_seconds:
        terminal.print(table)
    if len(shown) > _NODES_SHOWN and out is None:
        terminal.print(f"Add --out DIR for the estimate of all {len(solution.nodes):,} nodes.")


def _facts(graph: IndexedGraph, certificate: Certificate, skews_held: bool = False) -> Table:
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="dim")
    facts.add_column(overflow="fold")
    counts = (len(graph.nodes), "node"), (graph.link_count, "link"), (len(graph.i), "measurement")
    facts.add_row("network", ", ".join(_count(*each) for each in counts))
    verdict = certificate.verdict
    meaning = "the only global optimum" if certificate.unique else _MEANINGS[verdict]
    if skews_held and verdict == "certified":
        meaning = "the best offsets for these skews"
    facts.add_row("verdict", Text.assemble((verdict, f"bold {_COLOURS[verdict]}"), f": {meaning}"))
    facts.add_row("cost", f"{certificate.cost:.10g}")
    proof = "by factorization"
    if certificate.proof == "randomized":
        proof = f"randomized; wrong with a chance under {certificate.failure_probability:g}"
    facts.add_row("gap bound", f"{certificate.gap_bound:.3g} ({proof})")
    return facts


def _phases(solution: Solution, shown: list[int]) -> Table:
    offsets = solution.offsets
    table = _table("phase (rad)", *([] if offsets is None else ["offset"]))
    for node in shown:
        cells = [] if offsets is None else [format_time(offsets[node])]
        table.add_row(_label(solution.nodes[node]), f"{solution.phases[node]:.9f}", *cells)
    return table


def _clocks(fit: OffsetFit, shown: list[int]) -> Table:
    def column(values: Sequence[object] | Floats, errors: Floats) -> list[str]:
        return [_with_error(values[node], errors[node]) for node in shown]

    name = "offset (s)" if fit.last_time is None else "offset at time 0 (s)"
    columns = {name: column(fit.exact_offsets.decimals(), fit.offset_stderrs)}
    if fit.skews_ppm is not None and fit.skew_stderrs_ppm is not None:
        columns["skew (ppm)"] = column(fit.skews_ppm, fit.skew_stderrs_ppm)
    if fit.exact_last_offsets is not None and fit.last_offset_stderrs is not None:
        columns["last offset (s)"] = column(
            fit.exact_last_offsets.decimals(), fit.last_offset_stderrs
        )
    table = _table(*columns)
    for node, *cells in zip(shown, *columns.values(), strict=True):
        table.add_row(_label(fit.nodes[node]), *cells)
    return table


def _with_error(value: object, error: float) -> str:
    """To two digits of the standard error, or else to nine places."""
    if value != value:
        return "undetermined"
    if not error > 1e-11:
        return f"{value:.9f}"
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{places}f} ± {error:.{places}f}"


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("node", overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _label(node: Hashable) -> str:
    """A label from a file must not be able to steer the terminal."""
    return str(node) if str(node).isprintable() else ascii(str(node))


def _names(nodes: Sequence[Hashable]) -> str:
    more = f" and {len(nodes) - _NAMES_SHOWN:,} more" if len(nodes) > _NAMES_SHOWN else ""
    return ", ".join(map(_label, nodes[:_NAMES_SHOWN])) + more


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
