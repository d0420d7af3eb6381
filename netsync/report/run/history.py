"""What the figures of errors over time share: their axes, their curves' looks, and the faults."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.wording import Unit
from netsync.scenario.scenario import Scenario

_MOST_NAMED_FAULTS = 8


def look(color: Any, weight: float = 1.0, **more: Any) -> dict[str, Any]:
    """A line whose width is a multiple of the style's own."""
    return {"color": color, "linewidth": weight * rcParams["lines.linewidth"], **more}


def reference_look() -> dict[str, Any]:
    """Thin and dashed, so that a curve which it covers still shows."""
    return look(style.ink(), 0.7, linestyle=style.CENTRALIZED["linestyle"], zorder=2.2)


def bound_look() -> dict[str, Any]:
    return look(style.GREY, linestyle=style.BOUND["linestyle"], zorder=2.3)


def time_unit(duration: float) -> Unit:
    if duration > 5 * 3600:
        return Unit("h", 3600) if duration < 5 * 86400 else Unit("days", 86400)
    return Unit("s")


def scale_errors(panel: Axes, values: Floats, floor: float = 0.0) -> None:
    """A logarithmic axis, unless all is exactly zero."""
    positive = values[values > 0]
    if len(positive):
        panel.set_yscale("log", nonpositive="mask")
        if np.min(positive) < floor:
            panel.set_ylim(floor, 2 * positive.max())
        style.log_ticks(panel.yaxis)


def mark_faults(panel: Axes, scenario: Scenario, clock: Unit, since: float = 0.0) -> None:
    moments: dict[float, set[str]] = {}
    for fault in scenario.faults:
        if since <= fault.at < scenario.duration:
            moments.setdefault(fault.at, set()).add(fault.kind)
    for at, kinds in moments.items():
        panel.axvline(at / clock.size, color=style.GREY, linewidth=0.6, zorder=1)
        if len(moments) <= _MOST_NAMED_FAULTS:
            panel.annotate(
                ", ".join(sorted(kinds)),
                (at / clock.size, 1),
                xycoords=panel.get_xaxis_transform(),
                xytext=(0, 2),
                textcoords="offset points",
                rotation=35,
                rotation_mode="anchor",
                fontsize="small",
                color=style.GREY,
            )
