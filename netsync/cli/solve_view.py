"""Solutions and certificates, as a person reads them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rich import box
from rich.table import Table
from rich.text import Text

from netsync.cli.console import console, print_table
from netsync.core.graph import IndexedGraph
from netsync.core.phases import rms
from netsync.core.units import format_time
from netsync.formats.wording import counted
from netsync.solvers.certificate import Certificate
from netsync.solvers.logs.checks import names, printable
from netsync.solvers.logs.jumps import FEWEST_TIMES
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.solution import Solution

_NODES_SHOWN = 20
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
        yield f"Held at zero: {names(solution.references)}. Choose with --reference."
    if solution.undetermined:
        yield (
            f"The log cannot determine the skew of {names(solution.undetermined)}, so it is left "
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
    if solution.skews_ppm is not None and solution.line_fits and _is_short(solution):
        yield "The log has too few rows to show steps or wander, so a line is taken on trust."
    if solution.stderrs_estimated:
        yield "The log is large, so the standard errors are sampled, each to within about 10%."


def _is_short(fit: OffsetFit) -> bool:
    log = fit.measurements
    return bool(np.bincount(np.concatenate([log.i, log.j])).max() < FEWEST_TIMES)


def show_certificate(graph: IndexedGraph, certificate: Certificate) -> None:
    console().print(_facts(graph, certificate))


def show_solution(solution: Solution | OffsetFit, out: Path | None) -> None:
    is_fit = isinstance(solution, OffsetFit)
    standing = solution.standing() if isinstance(solution, OffsetFit) else None
    facts = _facts(solution.measurements, solution.certificate, standing)
    steps = counted(solution.iterations, "iteration")
    facts.add_row("method", f"{solution.method}, {steps}: {_STOPS[solution.stop_reason]}")
    if isinstance(solution, OffsetFit):
        typical, worst = map(format_time, (solution.rms_residual, solution.max_residual))
    else:
        sizes = rms(solution.residuals), float(np.abs(solution.residuals).max(initial=0))
        typical, worst = (f"{size:.3g} rad" for size in sizes)
    facts.add_row("residuals", f"{typical} RMS, {worst} at worst")
    if solution.weights is not None:
        links = [f"{i}–{j}" for i, j in solution.distrusted]
        facts.add_row("distrusted", f"{len(links):,}: {names(links)}" if links else "none")
    if out is not None:
        facts.add_row("written to", str(out / "report.html" if is_fit else out))
    terminal = console()
    if isinstance(solution, OffsetFit):
        for table in solution.tables():
            print_table(table)
        terminal.print()
    terminal.print(facts)
    if isinstance(solution, Solution) and len(solution.nodes) <= _NODES_SHOWN:
        terminal.print(_phases(solution))
    hidden = len(solution.references) if isinstance(solution, OffsetFit) else 0
    if len(solution.nodes) - hidden > _NODES_SHOWN and out is None:
        terminal.print(f"Add --out DIR for the estimate of all {len(solution.nodes):,} nodes.")


def _facts(
    graph: IndexedGraph, certificate: Certificate, standing: tuple[str, str] | None = None
) -> Table:
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="dim")
    facts.add_column(overflow="fold")
    counts = (len(graph.nodes), "node"), (graph.link_count, "link"), (len(graph.i), "measurement")
    facts.add_row("network", ", ".join(counted(*each) for each in counts))
    usual = "the only global optimum" if certificate.unique else _MEANINGS[certificate.verdict]
    verdict, meaning = standing or (certificate.verdict, usual)
    colour = "green" if verdict == "certified" else "yellow"
    facts.add_row("verdict", Text.assemble((verdict, f"bold {colour}"), f": {meaning}"))
    facts.add_row("cost", f"{certificate.cost:.10g}")
    proof = "by factorization"
    if certificate.proof == "randomized":
        proof = f"randomized; wrong with a chance under {certificate.failure_probability:g}"
    facts.add_row("gap bound", f"{certificate.gap_bound:.3g} ({proof})")
    return facts


def _phases(solution: Solution) -> Table:
    offsets = solution.offsets
    table = _table("phase (rad)", *([] if offsets is None else ["offset"]))
    for node in range(len(solution.nodes)):
        cells = [] if offsets is None else [format_time(offsets[node])]
        table.add_row(printable(solution.nodes[node]), f"{solution.phases[node]:.9f}", *cells)
    return table


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("node", overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table
