"""Mobility traces that are tables: `time,node,x,y`, and Cooja's `index time x y`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.trajectories import Trajectories
from netsync.core.types import Degrees, Floats, Mask
from netsync.formats.graphs.positions import middle_of, on_map, read_coordinates
from netsync.formats.mobility.waypoints import back_in_time, height_note
from netsync.formats.table.header import Choices, Schema
from netsync.formats.table.labels import drop_unused
from netsync.formats.table.reader import Table
from netsync.formats.text import Document
from netsync.formats.wording import listed

_ADD_HEADER = "Add a header with time, node, x and y."
_SCHEMA = Schema(
    roles=("time", "node", "x", "y", "z", "longitude", "latitude"),
    required=(("time", "node", "x", "y"), ("time", "node", "longitude", "latitude")),
    unnamed={4: ("node", "time", "x", "y")},
    cure_unnamed=_ADD_HEADER,
)
_UNIX_TIME = 1e8  # seconds; no simulation starts three years in


def read_waypoint_table(
    sheets: Sequence[Document], columns: Choices | None, map_centre: Degrees | None
) -> Trajectories:
    table = Table(sheets, _SCHEMA, columns)
    is_cooja = not table.has_header and not columns
    if is_cooja:
        _require_cooja(table)
    names, (codes,) = table.labels("node")
    axes, points = read_coordinates(table)
    stamps = table.times("time")
    empty = (codes < 0) | np.isnan(stamps.fraction) | np.isnan(points[:, :2]).any(axis=1)
    kept = table.skip(empty, "without a value")
    table.require_rows(kept)
    nodes, node, unplaced = drop_unused(names, codes[kept])
    points = points[kept]
    notes: list[str] = []
    time = _from_start(stamps.whole[kept], stamps.fraction[kept], table.holds_dates("time"), notes)

    order = np.argsort(node, kind="stable")
    backwards: Mask = (np.diff(node[order]) == 0) & (np.diff(time[order]) < 0)
    if backwards.any():
        row, before = min(zip(order[1:][backwards], order[:-1][backwards], strict=True))
        problem = back_in_time(nodes[node[row]], time[row], time[before])
        raise InputError(f"{table.name}, line {table.lines[kept][row]}: {problem}")

    heights = points[:, 2:]
    notes += height_note(heights[~np.isnan(heights)])
    if unplaced:
        notes.append(f"Left out the nodes without a position: {listed(unplaced)}.")
    plane, centre = points[:, :2], None
    if "longitude" in axes:
        centre = map_centre or middle_of(points[:, 0], points[:, 1])
        plane = on_map(points[:, 0], points[:, 1], centre)
    x, y = plane[order].T.copy()
    first = np.searchsorted(node[order], np.arange(len(nodes) + 1))
    form = (
        "It is in Cooja's format, 'index time x y', in which nodes jump. Cooja repeats a trace; "
        "here each node stays at its last position."
        if is_cooja
        else f"Each node moves in a straight line between its rows of "
        f"{', '.join(map(table.title, axes[:2]))}."
    )
    trace = Trajectories(
        nodes, first, time[order], x, y, (form, *notes, *table.notes), centre, is_cooja
    )
    return _jumping(trace) if is_cooja else trace


def _require_cooja(table: Table) -> None:
    """Refuse what could as well be `time node x y`, or the positions `node x y z`."""
    indices, times = ([cell.strip() for cell in table.cells(role)] for role in ("node", "time"))
    doubt = "so this is not Cooja's 'index time x y'"
    is_index = np.array([cell.isdecimal() for cell in indices])
    table.refuse(~is_index, "node", f"is no index, {doubt}. {_ADD_HEADER}")
    if len(set(indices)) == len(indices) and len(set(times)) > 1:
        raise InputError(
            f"{table.name} has no header and one row a node, {doubt}. For nodes that stand "
            "still, give the file as topology.path."
        )
    if not all(map(str.isdecimal, times)):
        return
    # Whole numbers could be the names of nodes, unless they rise as Cooja's times must.
    table.refuse(
        np.diff(table.numbers("time"), prepend=0) < 0,
        "time",
        "goes back in time, if this is Cooja's 'index time x y'. Sort the rows by time, or add "
        "a header with time, node, x and y.",
    )


def _from_start(whole: Floats, fraction: Floats, are_dates: bool, notes: list[str]) -> Floats:
    """Seconds into the run, which dates and Unix times count from their earliest."""
    if not are_dates and whole.min() < _UNIX_TIME:
        return whole + fraction
    notes.append("Its times count from the earliest row.")
    seconds = (whole - whole.min()) + fraction
    return np.asarray(seconds - seconds.min())


def _jumping(trace: Trajectories) -> Trajectories:
    """Each node waits at a waypoint until the time of its next."""
    rows = np.arange(len(trace.time))
    previous = rows - 1
    previous[trace.first[:-1]] += 1
    places = np.column_stack([previous, rows]).ravel()
    time = np.repeat(trace.time, 2)
    return replace(trace, first=2 * trace.first, time=time, x=trace.x[places], y=trace.y[places])
