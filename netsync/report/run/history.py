"""What the figures of errors over time share: their axes, their curves' looks, and the faults."""

from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from matplotlib.typing import ColorType

from netsync.core.types import Floats
from netsync.core.units import format_time
from netsync.report import style
from netsync.report.shared_axes import heights_drawn, unit_along
from netsync.report.wording import SECONDS, Unit
from netsync.scenario.scenario import Scenario

_MOST_NAMED_FAULTS = 8


def look(color: Any, weight: float = 1.0, **more: Any) -> dict[str, Any]:
    """A line whose width is a multiple of the style's own. With no colour, it takes the next."""
    return {"color": color, "linewidth": weight * rcParams["lines.linewidth"], **more}


def reference_color(panel: Axes) -> ColorType:
    """For the run whose curve was drawn last. Beside another run's, it has that curve's colour."""
    return panel.lines[-1].get_color() if len(panel.lines) > 1 else style.ink()


def reference_look(color: ColorType) -> dict[str, Any]:
    """Thin and dashed, so that a curve which it covers still shows."""
    return look(color, 0.7, linestyle=style.DASHED, zorder=2.2)


def bound_look() -> dict[str, Any]:
    return look(style.GREY, linestyle=style.DOTTED, zorder=2.3)


def time_unit(panel: Axes, duration: float) -> Unit:
    """Of the horizontal axis."""
    long = Unit("h", 3600) if duration < 5 * 86400 else Unit("days", 86400)
    return unit_along(panel, "x", long if duration > 5 * 3600 else SECONDS)


def write_heights_as_times(panel: Axes, unit: Unit) -> None:
    """Each with a unit of its own, where errors run from seconds to nanoseconds."""
    panel.yaxis.set_major_formatter(FuncFormatter(lambda y, _: format_time(y * unit.size)))


def dots(times: Floats) -> str:
    """A marker, where the samples are too few to make a line."""
    return "o" if len(times) < 10 else ""


def whole_run_unit(panel: Axes, scenario: Scenario) -> Unit:
    if _is_calm(scenario):
        return unit_along(panel, "x", SECONDS)
    return time_unit(panel, scenario.duration)


def finish_whole_run(panel: Axes, scenario: Scenario, times: Floats, clock: Unit) -> None:
    """The axes and the faults of a figure that covers the whole run."""
    panel.set(xlabel=f"Time ({clock.name})", xmargin=0.02, ymargin=0.08)
    if _is_calm(scenario) and len(times) > 30:
        panel.set_xscale("log")  # or the start-up would be one stroke at the edge
        style.log_ticks(panel.xaxis)
    errors = heights_drawn(panel)
    sizes = errors[errors > 0]
    is_level = len(sizes) and sizes.max() < 2 * sizes.min()  # a logarithm would magnify the ripple
    if is_level and panel.get_yscale() == "linear":
        panel.set_ylim(0, 1.15 * sizes.max(), auto=None)
    elif len(sizes):
        panel.set_yscale("log", nonpositive="mask")
        style.log_ticks(panel.yaxis)
    mark_faults(panel, scenario, clock)


def _is_calm(scenario: Scenario) -> bool:
    """Whether most happens at the start."""
    return not (scenario.churn or any(fault.at < scenario.duration for fault in scenario.faults))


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
