"""What a sweep found, in a sentence."""

from collections.abc import Callable

import numpy as np

from netsync.formats.wording import counted
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import Grid, SavedSweep
from netsync.report.wording import span

_MOST_RIVALS = 6


def finding(sweep: SavedSweep, measures: Measures) -> str:
    if not measures.cost.exists:
        return "Every run failed."
    methods = [k for k, each in enumerate(sweep.dimensions) if each.is_method]
    if len(methods) == 1 and sweep.shape[methods[0]] <= _MOST_RIVALS:
        return _comparison(sweep, measures, methods[0])

    clauses = []
    if measures.settled.exists:
        clauses.append(f"the network settled on the centralized answer in {_of(measures.settled)}")
    elif measures.decentralized.exists:
        error = span(np.ravel(measures.decentralized.value))
        clauses.append(f"the network's RMS error was {error} {measures.unit.name}")
    else:
        clauses.append(f"the answer was certified in {_of(measures.centralized_certified)}")
    if measures.ratio.exists:
        clauses.append(
            f"its error was {span(np.ravel(measures.ratio.value))} times the centralized"
        )
    bound = measures.bound
    if (usable := (bound.used == bound.runs) & (bound.value > 0)).any():
        ratios = span(measures.centralized.value[usable] / bound.value[usable])
        holds = "" if usable.all() else ", where that holds"
        subject = "which" if measures.ratio.exists else "the centralized error"
        clauses.append(f"{subject} was {ratios} times the Cramér–Rao bound{holds}")
    return _sentence("; ".join(clauses).replace("; which", ", which"))


def _comparison(sweep: SavedSweep, measures: Measures, axis: int) -> str:
    """Rival protocols or methods, each over all the other settings."""
    rivals = sweep.dimensions[axis]

    def each(grid: Grid, describe: Callable[[Grid], str]) -> str:
        parts = (grid[(slice(None),) * axis + (k,)] for k in range(len(rivals)))
        named = zip(parts, rivals.labels, strict=True)
        return "; ".join(f"{describe(part)} for {name}" for part, name in named if part.exists)

    def errors(grid: Grid) -> str:
        return f"{span(np.ravel(grid.value))} {measures.unit.name}"

    if rivals.key.startswith("protocol") and measures.settled.exists:
        return f"The network settled on the centralized answer in {each(measures.settled, _of)}."
    if rivals.key.startswith("protocol") and measures.decentralized.exists:
        reference = errors(measures.centralized)
        return (
            f"The RMS error was {each(measures.decentralized, errors)}; and {reference} for the "
            "centralized reference."
        )
    if measures.centralized.exists:
        return f"The centralized RMS error was {each(measures.centralized, errors)}."
    return f"The centralized answer was certified in {each(measures.centralized_certified, _of)}."


def _of(shares: Grid) -> str:
    hits = round(float(np.nansum(shares.value * shares.used)))
    return f"{hits:,} of {counted(int(shares.used.sum()), 'run')}"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
