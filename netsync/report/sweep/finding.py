"""What a sweep found, in a sentence."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netsync.formats.wording import counted
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import Estimates, SavedSweep
from netsync.report.wording import span

_MOST_METHODS = 8


def finding(sweep: SavedSweep, measures: Measures) -> str:
    if not measures.cost.exists:
        return "Every run failed."
    # The warning names those that were still starting up.
    measures = replace(
        measures,
        decentralized=measures.decentralized.steady_or_all,
        centralized=measures.centralized.steady_or_all,
        ratio=measures.ratio.steady_or_all,
    )
    methods = [k for k, each in enumerate(sweep.dimensions) if each.is_method]
    if len(methods) == 1 and sweep.shape[methods[0]] <= _MOST_METHODS:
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
    """Protocols or methods, each over all the other settings."""
    methods = sweep.dimensions[axis]

    def each(estimates: Estimates, describe: Callable[[Estimates], str]) -> str:
        parts = (estimates[(slice(None),) * axis + (k,)] for k in range(len(methods)))
        named = zip(parts, methods.short_labels, strict=True)
        return "; ".join(f"{describe(part)} for {name}" for part, name in named if part.exists)

    def errors(estimates: Estimates) -> str:
        return f"{span(np.ravel(estimates.value))} {measures.unit.name}"

    if methods.key.startswith("protocol") and measures.settled.exists:
        return f"The network settled on the centralized answer in {each(measures.settled, _of)}."
    if methods.key.startswith("protocol") and measures.decentralized.exists:
        reference = errors(measures.centralized)
        return (
            f"The RMS error was {each(measures.decentralized, errors)}; and {reference} for the "
            "centralized reference."
        )
    if measures.centralized.exists:
        return f"The centralized RMS error was {each(measures.centralized, errors)}."
    return f"The centralized answer was certified in {each(measures.centralized_certified, _of)}."


def _of(shares: Estimates) -> str:
    hits = round(float(np.nansum(shares.value * shares.used)))
    return f"{hits:,} of {counted(int(shares.used.sum()), 'run')}"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
