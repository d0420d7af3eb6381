"""The figures of the nodes that a run followed: their errors, and each field that changes."""

from collections.abc import Hashable
from functools import partial
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, SymmetricalLogLocator

from netsync.report import style
from netsync.report.content import Chart
from netsync.report.run import history
from netsync.report.run.view import RunView
from netsync.report.shared_axes import unit_along
from netsync.report.wording import RADIANS, SECONDS, shortened
from netsync.results.followed import (
    FIELD_PREFIX,
    LABEL_SUFFIX,
    Followed,
    by_node,
    error_column,
    single_fields,
)

_MOST_NAMED_ADDRESSES = 12


def followed_charts(view: RunView) -> list[Chart]:
    if (followed := view.result.followed) is None:
        return []
    everyone = by_node(followed)
    nodes = dict(islice(everyone.items(), len(style.COLORS)))
    if view.scenario.clocks:
        caption = "Each node's time less the mean of its component."
    else:
        known = view.result.truth is not None
        caption = f"Each node's phase less {'its true one' if known else 'the centralized one'}."
    caption += " A gap is a time when it was down or isolated."
    if len(nodes) < len(everyone):
        caption += f" These are the first {len(nodes)}: followed.csv has all."
    draw = partial(_draw_errors, view, nodes, error_column(followed))
    charts = [Chart("node-error", "Error of the followed nodes", caption, draw)]
    for name in single_fields(followed):
        if _changes(followed[name], len(everyone)) and name.replace(".", "_").isidentifier():
            field = name.removeprefix(FIELD_PREFIX)
            caption = "At each sample, in the protocol's own unit."
            draw = partial(_draw_field, view, nodes, name)
            charts.append(Chart(name, f"The field {field}", caption, draw, size=(5.6, 2.6)))
    return charts


def _changes(column: np.ndarray, node_count: int) -> bool:
    """Whether it holds numbers, and some node's differ from one sample to another."""
    if column.dtype.kind not in "if":
        return False
    values = np.ma.masked_invalid(column.astype(float).reshape(-1, node_count))
    return bool((values.max(axis=0) > values.min(axis=0)).filled(False).any())


def _draw_errors(view: RunView, nodes: dict[Hashable, Followed], name: str, panel: Axes) -> None:
    in_seconds = name == "error_seconds"
    unit = unit_along(panel, "y", SECONDS) if in_seconds else RADIANS
    nodes = {label: own | {name: own[name] / unit.size} for label, own in nodes.items()}
    _draw_curves(view, nodes, name, panel)
    panel.set_ylabel("Clock error" if in_seconds else "Error (rad)")
    sizes = np.abs(np.concatenate([own[name] for own in nodes.values()]))
    sizes = sizes[sizes > 0]
    if len(sizes) and sizes.max() > 100 * (usual := np.median(sizes)):
        # The start-up would flatten all else. This scale is linear around zero, and keeps signs.
        linear = 10.0 ** np.ceil(np.log10(usual))
        panel.set_yscale("symlog", linthresh=linear, linscale=2)
        ticks = SymmetricalLogLocator(linthresh=linear, base=10)
        ticks.set_params(numticks=9)
        panel.yaxis.set_major_locator(ticks)
        panel.autoscale_view()
        panel.set_ylabel(f"{panel.get_ylabel()}, logarithmic far from 0")
    if in_seconds:
        history.write_heights_as_times(panel, unit)


def _draw_field(view: RunView, nodes: dict[Hashable, Followed], name: str, panel: Axes) -> None:
    whole = all(
        (np.nan_to_num(own[name], posinf=0, neginf=0) % 1 == 0).all() for own in nodes.values()
    )
    shown = nodes
    if name + LABEL_SUFFIX in next(iter(nodes.values())):
        shown = _with_named_addresses(nodes, name, panel)
    elif whole:
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _draw_curves(view, shown, name, panel, drawstyle="steps-post" if whole else "default")
    panel.set_ylabel(name.removeprefix(FIELD_PREFIX), **style.LITERAL)


def _with_named_addresses(
    nodes: dict[Hashable, Followed], name: str, panel: Axes
) -> dict[Hashable, Followed]:
    """Each address that occurs gets a row of the figure, under its node's label."""
    labels = {
        address: label or "none"
        for own in nodes.values()
        for address, label in zip(own[name], own[name + LABEL_SUFFIX], strict=True)
        if address == address
    }
    addresses = sorted(labels)
    rows = range(0, len(addresses), -(-len(addresses) // _MOST_NAMED_ADDRESSES) or 1)
    panel.set_yticks(rows, [shortened(labels[addresses[row]], 16) for row in rows], **style.LITERAL)
    return {
        label: own | {name: np.where(own["alive"], np.searchsorted(addresses, own[name]), np.nan)}
        for label, own in nodes.items()
    }


def _draw_curves(
    view: RunView, nodes: dict[Hashable, Followed], name: str, panel: Axes, **look: str
) -> None:
    clock = history.time_unit(panel, view.scenario.duration)
    for place, (label, own) in enumerate(nodes.items()):
        times = own["time"] / clock.size
        # Each is thinner than the one before, so that all show where they coincide.
        width = 0.6 + 0.9 * (len(nodes) - 1 - place) / len(nodes)
        line = history.look(None, width, marker=history.dots(times), **look)
        panel.plot(times, own[name], label=f"Node {label}", **line)
    end = view.scenario.duration / clock.size
    panel.update_datalim([(0, 0), (end, 0)], updatey=False)
    panel.set(xlabel=f"Time ({clock.name})", xmargin=0.02)
    history.mark_faults(panel, view.scenario, clock)
    style.show_legend(panel)
