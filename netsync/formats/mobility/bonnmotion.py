"""BonnMotion's own format: a line for each node, of waypoints `t x y`."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from netsync.core.errors import InputError
from netsync.core.trajectories import Trajectories
from netsync.core.types import Floats
from netsync.formats.mobility.waypoints import back_in_time, from_paths, height_note, parse_numbers
from netsync.formats.table.numbers import is_number
from netsync.formats.text import Document

_WITH_HEIGHTS = re.compile(r"(?m)^#3D\s*$")  # then a waypoint is `t x y z`
_SAMPLE_LINES = 100


def is_bonnmotion(document: Document) -> bool:
    """Lines of numbers that do not make the four columns of a Cooja trace."""
    rows = [words for _, words in islice(_rows(document), _SAMPLE_LINES)]
    if not rows or not all(is_number(word) for word in rows[0][:3]) or len(rows[0]) < 3:
        return False
    return _has_heights(document) or 2 * sum(len(row) != 4 for row in rows) > len(rows)


def read_bonnmotion(document: Document) -> Trajectories:
    form = "t x y z" if _has_heights(document) else "t x y"
    width = len(form.split())
    paths: list[Floats] = []
    for line, words in _rows(document):
        if len(words) % width:
            raise document.error(
                line,
                f"{len(words)} numbers do not make BonnMotion's waypoints of {form}. Correct the "
                "line, or if this is a table, add a header with time, node, x and y.",
            )
        path = np.reshape(parse_numbers(document, line, words), (-1, width))
        for k in np.flatnonzero(np.diff(path[:, 0]) < 0)[:1]:
            raise document.error(line, back_in_time(str(len(paths)), path[k + 1, 0], path[k, 0]))
        paths.append(path)
    # BonnMotion starts all nodes at one time. In a table, the first column varies.
    if len(set(map(len, paths))) == 1 and len({path[0, 0] for path in paths}) > 1:
        raise InputError(
            f"{document.name} has no header, and its lines do not start at one time as "
            "BonnMotion's do. Add a header with time, node, x and y. For nodes that stand still, "
            "give the file as topology.path."
        )
    notes = ["It is in BonnMotion's format: the nodes are its lines, numbered from 0."]
    notes += height_note(np.concatenate([path[:, 3:].ravel() for path in paths]))
    nodes = list(map(str, range(len(paths))))
    return from_paths(document, nodes, [path[:, :3] for path in paths], notes)


def _has_heights(document: Document) -> bool:
    return bool(_WITH_HEIGHTS.search(document.text, 0, 1000))


def _rows(document: Document) -> Iterator[tuple[int, list[str]]]:
    rows = ((number, line[0].partition("#")[0].split()) for number, line in document.lines())
    return ((number, words) for number, words in rows if words)
