"""2D pose graphs in the formats of g2o, TORO and iSAM, whose headings are relative phases."""

import re
import sys
from array import array
from collections import Counter
from itertools import islice

import numpy as np

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.core.types import Floats, Mask
from netsync.formats.table.header import Choices
from netsync.formats.text import Document
from netsync.formats.wording import column_option, counted, quoted

_VERTICES = {"VERTEX_SE2", "VERTEX2", "VERTEX"}
_EDGES = {"EDGE_SE2", "EDGE2", "EDGE", "ODOMETRY"}
_TAG = re.compile(r"(?:VERTEX|EDGE|PARAMS)[\w:]*|FIX|EQUIV|LANDMARK|BR|POINT2?|ROBOTLASER\d")
_THREE_DIMENSIONAL = re.compile(r"SE3|SIM3|^(VERTEX|EDGE)3")
_FIRST_LINE = re.compile(r"\s*(?:(?:VERTEX|EDGE)[A-Z\d_:]*|ODOMETRY)\s+-?\d+(?:\s+[-+.,\deE]+){2}")
# Where xx, yy, θθ, xy, xθ and yθ stand among the six numbers of the information matrix,
# by the number of the field (the tag is field 1) that holds the heading's weight θθ.
_G2O, _TORO = 12, 10
_ORDERS = {_G2O: [0, 3, 5, 1, 2, 4], _TORO: [0, 2, 3, 1, 4, 5]}


def is_pose_graph(document: Document) -> bool:
    lines = (line[0] for _, line in document.lines() if not line[0].lstrip().startswith("#"))
    return any(_FIRST_LINE.match(line) for line in islice(lines, 100))


def read_pose_graph(
    document: Document, columns: Choices | None = None, *, weighted: bool = True
) -> tuple[Measurements, Floats | None]:
    """The headings, and the vertices' positions if every node has one."""
    ends, values, lines = array("q"), array("d"), array("q")
    tags: list[str] = []
    vertices: dict[int, tuple[float, float]] = {}
    others: Counter[str] = Counter()
    for number, line in document.lines():
        tag, *fields = line[0].partition("#")[0].split() or [""]
        try:
            if tag in _EDGES:
                if len(fields) != 11:
                    raise ValueError
                ends.extend((int(fields[1]), int(fields[0])))  # the heading of b minus that of a
                values.extend(map(float, fields[4:]))
                lines.append(number)
                tags.append(sys.intern(tag))
            elif tag in _VERTICES:
                node, x, y, _ = fields
                vertices[array("q", [int(node)])[0]] = float(x), float(y)
            elif tag:
                _check_other_tag(document, number, tag)
                others[tag] += 1
        except InputError:
            raise
        except (ValueError, OverflowError):
            form = "two ids, dx dy dθ and six more numbers" if tag in _EDGES else "an id and x y θ"
            raise document.error(
                number, f"{tag} needs {form}, with decimal points. Correct or remove the line."
            ) from None
    if not lines:
        raise InputError(f"{document.name} has no EDGE_SE2 or EDGE2 line. Check that it is whole.")
    limits.require_within(len(lines), limits.MAX_LINKS, "edges", document.name, "Use a part.")

    table = np.array(values).reshape(-1, 7)
    for row in np.flatnonzero(~np.isfinite(table).all(axis=1))[:1]:
        raise document.error(lines[row], "NaN or inf is not a number. Correct or remove the line.")
    notes = list(document.notes)
    weight = np.ones(len(table))
    if weighted:
        tag_of = np.array(tags, object)
        odometry = tag_of == "ODOMETRY"
        weight = _weights(document, table[:, 1:], (tag_of == "EDGE_SE2") | odometry, columns, notes)
        if odometry.any():
            weight[odometry] = _odometry_weights(document, weight[odometry], notes)
    for row in np.flatnonzero(weight <= 0)[:1]:
        raise document.error(
            lines[row], "the heading's weight must be above zero. Correct or remove the line."
        )

    ids = np.union1d(np.array(ends), np.array(list(vertices), np.int64))
    limits.require_within(len(ids), limits.MAX_NODES, "nodes", document.name, "Use a part.")
    i, j = np.searchsorted(ids, np.array(ends)).reshape(-1, 2).T
    kept = i != j
    if not kept.any():
        raise InputError(f"{document.name}: every edge joins a pose to itself. Check the file.")
    if not kept.all():
        notes.append(f"Left out {counted(int((~kept).sum()), 'edge')} from a pose to itself.")
    if others:
        kinds = ", ".join(counted(count, f"{tag} line") for tag, count in others.items())
        notes.append(f"Left out {kinds}: only headings between poses are used.")
    nodes = list(map(str, ids.tolist()))
    measurements = Measurements(nodes, i[kept], j[kept], table[kept, 0], weight[kept], tuple(notes))
    positions = np.array([vertices.get(node, (np.nan, np.nan)) for node in ids.tolist()])
    return measurements, positions if np.isfinite(positions).all() else None


def _check_other_tag(document: Document, number: int, tag: str) -> None:
    if not _TAG.fullmatch(tag):
        raise document.error(
            number, f"{quoted(tag)} begins no g2o or TORO line. Remove it, or begin it with #."
        )
    if _THREE_DIMENSIONAL.search(tag):
        raise document.error(
            number,
            f"{tag} belongs to a 3D pose graph, whose rotations are not phases. "
            "Use a 2D pose graph (EDGE_SE2 or EDGE2).",
        )


def _weights(
    document: Document,
    information: Floats,
    in_g2o_order: Mask,
    columns: Choices | None,
    notes: list[str],
) -> Floats:
    """EDGE2 lines come in two orders. The right one makes every matrix positive definite."""
    weight = information[:, _G2O - 7].copy()
    unsure = information[~in_g2o_order]
    chosen = {role: str(field) for role, field in (columns or {}).items()}
    if chosen and (not len(unsure) or chosen not in [{"weight": str(f)} for f in _ORDERS]):
        raise InputError(
            f"{document.name} is a pose graph, which has no columns to choose, except "
            f"weight={_TORO} or weight={_G2O} for EDGE2 lines. Remove the option."
        )
    if not len(unsure):
        return weight
    possible = [field for field, order in _ORDERS.items() if _is_definite(unsure[:, order])]
    if chosen:
        possible = [int(chosen["weight"])]
    if len(possible) != 1:
        raise InputError(
            f"{document.name}: the EDGE2 lines do not show whether the heading's weight is field "
            f"{_TORO} (TORO's order) or field {_G2O} (g2o's). "
            f"Say which, as in {column_option('weight', _TORO)}."
        )
    origin = "TORO" if possible[0] == _TORO else "g2o"
    notes.append(f"The EDGE2 lines are in {origin}'s order: the weight is field {possible[0]}.")
    weight[~in_g2o_order] = unsure[:, possible[0] - 7]
    return weight


def _odometry_weights(document: Document, last: Floats, notes: list[str]) -> Floats:
    """The last number of an ODOMETRY line is a variance for GTSAM, and 1/σ for iSAM.

    A heading is known to better than a radian, so the one is below 1 and the other above.
    """
    if ((last > 1e-100) & (last < 1)).all():
        notes.append("The ODOMETRY lines end in the heading's variance, as GTSAM reads them.")
        return 1 / last
    if ((last >= 1) & (last < 1e100)).all():
        notes.append("The ODOMETRY lines end in the heading's 1/σ, as iSAM reads them.")
        return last**2
    raise InputError(
        f"{document.name}: the last numbers of the ODOMETRY lines are not all variances (below 1, "
        "GTSAM's format) nor all 1/σ (from 1 up, iSAM's). Write the lines as g2o's EDGE_SE2."
    )


def _is_definite(entries: Floats) -> bool:
    """Whether every diagonal is positive and no correlation passes 1, rounding allowed for."""
    if (entries[:, :3] <= 0).any():
        return False
    x, y, heading = np.sqrt(entries[:, :3]).T
    bounds = np.column_stack([x * y, x * heading, y * heading])
    return bool((np.abs(entries[:, 3:]) / 1.001 <= bounds).all())
