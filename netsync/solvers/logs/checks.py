"""Whether the model suits the log, and what the user is told where it does not."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from scipy.special import chdtri

from netsync.core.offsets import Offsets
from netsync.core.types import Floats, Mask
from netsync.core.units import format_time
from netsync.solvers.logs.steps import LinkJump
from netsync.solvers.logs.timeline import Timeline

_NAMES_SHOWN = 8
_LARGEST_CRYSTAL_PPM = 1000
LARGEST_RC_PPM = 50_000


def printable(node: Hashable) -> str:
    """A label from a file must not be able to steer the terminal."""
    return str(node) if str(node).isprintable() else ascii(str(node))


def names(nodes: Sequence[Hashable]) -> str:
    more = f" and {len(nodes) - _NAMES_SHOWN:,} more" if len(nodes) > _NAMES_SHOWN else ""
    return ", ".join(map(printable, nodes[:_NAMES_SHOWN])) + more


def link_names(log: Offsets, links: Sequence[tuple[int, int]]) -> str:
    return names(list(dict.fromkeys(f"{log.nodes[i]}–{log.nodes[j]}" for i, j in links)))


def excess_over_sigma(weight: Floats, residuals: Floats, freedom: int) -> float:
    """The residuals as a multiple of their stated σ; 0 if none is stated, or chance explains it."""
    squares = float(weight @ residuals**2)
    if (weight == 1).all() or freedom <= 0 or squares <= chdtri(freedom, 1e-4):
        return 0.0
    return float(np.sqrt(squares / freedom))


def sigma_warning(excess: float) -> str:
    return (
        f"The residuals are {excess:,.{int(excess < 10)}f} times the stated σ. Either σ is too "
        "small, or a line does not fit."
    )


def wander_warning(log: Offsets, links: Sequence[tuple[int, int]]) -> str:
    return (
        f"A line does not fit: the residuals of {link_names(log, links)} are correlated in time, "
        "as when a clock wanders. The last offset follows the wander, and so does its standard "
        "error. The skew is a mean, and less certain than its standard error says."
    )


def skew_is_beyond(skew_ppm: float) -> str | None:
    """The kind of oscillator that cannot be this far off, if any."""
    if skew_ppm > LARGEST_RC_PPM:
        return "real oscillator"
    return "crystal, if not an RC oscillator" if skew_ppm > _LARGEST_CRYSTAL_PPM else None


def skew_warnings(log: Offsets, skews_ppm: Floats, stderrs_ppm: Floats) -> Iterator[str]:
    least = np.nan_to_num(np.abs(skews_ppm) - 2 * np.nan_to_num(stderrs_ppm))
    if (fast := np.flatnonzero(least > _LARGEST_CRYSTAL_PPM)).size:
        largest = np.abs(skews_ppm[fast]).max()
        beyond = skew_is_beyond(largest)
        yield (
            f"The skew of {names([log.nodes[node] for node in fast.tolist()])} reaches "
            f"{largest:,.0f} ppm, which is beyond any {beyond}. Check the units of time and "
            "offset, and look for steps with too few rows around them to be found."
        )


def path_warnings(log: Offsets, timeline: Timeline, jumps: Sequence[LinkJump]) -> Iterator[str]:
    if jumps:
        first = min(jumps, key=lambda jump: jump.after)
        yield (
            f"A line does not fit: the offset on {link_names(log, [jump[:2] for jump in jumps])} "
            f"jumps, first by {format_time(first.size)} at {_when(timeline, first.after)}, but "
            "other links show that neither clock stepped. The path's delay may have changed."
        )


def restart_warnings(timeline: Timeline) -> Iterator[str]:
    if restarts := int(timeline.session.max()):
        before = int(np.argmax(np.where(timeline.session == 0, timeline.elapsed, -np.inf)))
        after = int(np.argmin(np.where(timeline.session == 1, timeline.elapsed, np.inf)))
        often = "" if restarts == 1 else f" {restarts:,} times, first"
        yield (
            f"The log's time restarts{often} from {_when(timeline, before)} to "
            f"{_when(timeline, after)}. The rows that follow are taken as later."
        )


def wild_warnings(timeline: Timeline, wild: Mask, left_out: bool) -> Iterator[str]:
    if not (count := int(wild.sum())):
        return
    rows = "1 row is a wild point" if count == 1 else f"{count:,} rows are wild points"
    fate = "left out of the fit" if left_out else "which least squares follows and lud does not"
    cure = "" if left_out else " Try --method lud."
    yield f"{rows}, {fate}.{cure}"
    if wild[timeline.last_row]:
        yield "The last row is wild. If it begins a step, the last offset is that before the step."


def servo_warnings(log: Offsets, consequence: str) -> Iterator[str]:
    if log.origin.steered:
        yield f"A servo is steering {names(log.origin.steered)}, so {consequence}."


def _when(timeline: Timeline, row: int) -> str:
    return f"{timeline.stated[row : row + 1].floats()[0]:,.3f}".rstrip("0").rstrip(".") + " s"
