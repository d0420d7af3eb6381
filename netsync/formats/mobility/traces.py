"""Trajectories from any mobility trace, recognised by its content."""

from dataclasses import replace

from netsync.core.errors import InputError
from netsync.core.trajectories import Trajectories
from netsync.core.types import Degrees
from netsync.core.units import format_time
from netsync.formats.kinds import is_xml
from netsync.formats.mobility.bonnmotion import is_bonnmotion, read_bonnmotion
from netsync.formats.mobility.ns2 import is_ns2, read_ns2
from netsync.formats.mobility.tables import read_waypoint_table
from netsync.formats.table.header import Choices
from netsync.formats.text import PathLike, read_documents
from netsync.formats.wording import counted


def read_mobility(
    path: PathLike, columns: Choices | None = None, map_centre: Degrees | None = None
) -> Trajectories:
    """Read a trace in the format of ns-2, BonnMotion or Cooja, or a table of time, node, x and y.

    `columns` gives, by role, the heading or number of a column that is not recognised.
    Degrees become metres from `map_centre`, by default from the middle of the trace.
    """
    sheets = read_documents(path)
    if is_xml(sheets[0]):
        raise InputError(
            f"{path} is XML, which is not read as a mobility trace. Export it in ns-2's format, "
            "or as a table of time, node, x and y."
        )
    if is_ns2(sheets[0]):
        if columns:
            raise InputError(f"{path} is an ns-2 trace, which has no columns. Remove the option.")
        trace = read_ns2(sheets[0])
    elif not columns and is_bonnmotion(sheets[0]):
        trace = read_bonnmotion(sheets[0])
    else:
        trace = read_waypoint_table(sheets, columns, map_centre)
    read = (
        f"Read the paths of {counted(len(trace.nodes), 'node')} from {path}, from "
        f"{format_time(trace.time.min())} to {format_time(trace.time.max())}."
    )
    return replace(trace, notes=(read, *trace.notes))
