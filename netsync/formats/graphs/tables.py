"""Topologies that are tables: edge lists, delivery tables, K7 traces and positions."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.types import Floats, Mask
from netsync.formats.graphs.links import Edges
from netsync.formats.graphs.positions import in_space, on_map, pairs_within
from netsync.formats.table import units
from netsync.formats.table.header import Choices, Schema
from netsync.formats.table.reader import Table
from netsync.formats.text import Document
from netsync.formats.wording import counted, listed

_LINK_ROLES = ("i", "j", "sigma", "delivery", "loss", "phase", "offset")
_PLACE_ROLES = ("node", "x", "y", "z", "longitude", "latitude")
_EDGE_LIST = Schema(
    roles=_LINK_ROLES + _PLACE_ROLES,
    required=(("i", "j"), ("x", "y"), ("longitude", "latitude")),
    unnamed={2: ("i", "j")},
    cure_unnamed="Add a header; or set topology.range if they are positions (node x y), "
    "topology.min_delivery if they are deliveries (sender receiver probability), "
    'or topology.columns = {i = "1", j = "2"} for the links alone.',
)
_DELIVERIES = replace(
    _EDGE_LIST,
    unnamed={3: ("i", "j", "delivery")},
    cure_unnamed="With topology.min_delivery, give it a header that has i, j and delivery.",
)
_POSITIONS = replace(
    _EDGE_LIST,
    unnamed={3: ("node", "x", "y"), 4: ("node", "x", "y", "z")},
    cure_unnamed="With topology.range, give it a header that has node, x and y.",
)


def read_graph_table(
    sheets: Sequence[Document],
    columns: Choices | None,
    radio_range: float | None,
    wants_delivery: bool,
) -> Edges:
    if (trace := _k7_header(sheets[0])) is not None:
        _, newline, rows = sheets[0].text.lstrip().partition("\n")
        sheets = [replace(sheets[0], text=newline + rows)]
    schema = _POSITIONS if radio_range else _DELIVERIES if wants_delivery else _EDGE_LIST
    table = Table(sheets, schema, columns)
    has_places = any(all(role in table for role in roles) for roles in schema.required[1:])
    if radio_range is not None:
        if not has_places:
            raise InputError(
                f"{table.name} lists links, not positions, so topology.range does not apply. "
                "Remove it."
            )
        if "node" not in table and table.left_out and "node" not in (columns or {}):
            raise InputError(
                f"{table.name} has no column headed 'node'. Say which names the nodes, as in "
                f'topology.columns = {{node = "{table.left_out[0]}"}}, or number them from 0 '
                'with node = "".'
            )
        return _from_positions(table, radio_range)
    if "i" not in table or "j" not in table:
        raise InputError(
            f"{table.name} holds positions. Set topology.range to the distance up to which "
            "nodes are linked."
        )
    if not columns and _is_matrix(table):
        raise InputError(
            f"{table.name} looks like an adjacency matrix. Save it as an edge list or in Matrix "
            'Market format. If it is an edge list, set topology.columns = {i = "A", j = "B"}.'
        )
    edges = _from_links(table)
    return edges if trace is None else _as_trace(edges, trace)


def _is_matrix(table: Table) -> bool:
    """A square table over nodes A, B, C…, whose first two would pass for a link's ends."""
    others = [name.lower() for name in table.left_out]
    square = len(others) + len(table.headings) - len(table.lines) in (0, 1)
    return square and table.headings["i"].key == "a" and "c" in others


def _k7_header(document: Document) -> dict[str, object] | None:
    first = next((line[0] for _, line in document.lines()), "").strip()
    if not first.startswith('{"'):
        return None
    try:
        return dict(json.loads(first))
    except (ValueError, RecursionError):
        raise document.error(
            1, "a K7 trace begins with one whole line of JSON. Repair it, or save the links as CSV."
        ) from None


def _as_trace(edges: Edges, header: dict[str, object]) -> Edges:
    """A trace is directed, and its header also counts the nodes that were never heard."""
    nodes, count = list(edges.nodes), header.get("node_count")
    notes = list(edges.notes)
    if isinstance(count, int) and count > len(nodes):
        limits.require_within(count, limits.MAX_NODES, "nodes", edges.source, "Check node_count.")
        numbered, heard = list(map(str, range(count))), set(nodes)
        if heard.issubset(numbered):
            nodes += [node for node in numbered if node not in heard]
        else:
            notes.append(f"Left out {counted(count - len(nodes), 'node')} that no row names.")
    return replace(edges, nodes=nodes, directed=True, notes=notes)


def _from_links(table: Table) -> Edges:
    if "phase" in table or "offset" in table:
        table.leave_out("phase", "offset", "sigma")  # that sigma is a row's, not a link's
    table.leave_out(*_PLACE_ROLES)
    table.leave_out_if_empty("sigma")
    nodes, (i, j) = table.labels("i", "j")
    empty = (i < 0) | (j < 0)
    sigma = delivery = None
    notes = []
    if "sigma" in table:
        sigma = table.numbers("sigma") * table.size_of_unit("sigma", units.RADIANS, 1.0)
        table.refuse(sigma <= 0, "sigma", "is not a standard deviation, which must be above zero.")
        notes.append(f"Each link's sigma is {table.title('sigma')}.")
    if role := table.one_of("delivery", "loss"):
        share = table.numbers(role) / table.size_of_unit(role, units.PERCENT, 1.0)
        table.refuse(
            (share < 0) | (share > 1 + 1e-9),
            role,
            f"is not between 0 and 1. For percentages, head the column '{role} (%)'.",
        )
        delivery = np.clip(share if role == "delivery" else 1 - share, 0, 1)
        empty |= np.isnan(delivery)
        notes.append(
            f"The {role} from {table.title('i')} to {table.title('j')} is {table.title(role)}."
        )
    kept = table.skip(empty, "without a value")
    table.require_rows(kept)
    if not table.has_header and len(i) > 4 and j[0] >= 0 and nodes[j[0]] == str(len(i) - 1):
        notes.append(
            f"Warning: line {table.lines[0]} was read as a link, but could count the nodes and "
            "links. If it does, remove it."
        )
    return Edges(
        table.name,
        nodes,
        i[kept],
        j[kept],
        sigma=None if sigma is None else sigma[kept],
        delivery=None if delivery is None else delivery[kept],
        notes=notes + table.notes,
    )


def _from_positions(table: Table, radio_range: float) -> Edges:
    table.leave_out(*_LINK_ROLES)
    table.leave_out_if_empty("z")
    geographic = "x" not in table or "y" not in table
    table.leave_out(*(("x", "y") if geographic else ("longitude", "latitude")))
    axes = [role for role in ("x", "y", "longitude", "latitude", "z") if role in table]
    points = np.column_stack([_coordinate(table, role, axes) for role in axes])
    in_metres = geographic or any(table.headings[role].unit for role in axes)
    notes = [
        f"Linked the nodes at most {radio_range:g}{' m' * in_metres} apart in "
        f"{', '.join(map(table.title, axes))}."
    ]
    if "node" in table:
        names, (codes,) = table.labels("node")
    else:
        names, codes = list(map(str, range(len(points)))), np.arange(len(points))
        notes.append("No column names the nodes, so they are numbered from 0.")

    kept = table.skip((codes < 0) | np.isnan(points).any(axis=1), "without a value")
    table.require_rows(kept)
    placed, first = np.unique(codes[kept], return_index=True)
    places = np.full((len(names), len(axes)), np.nan)
    places[placed] = points[kept][first]
    moved: Mask = kept & (places[codes] != points).any(axis=1)
    table.refuse(moved, "node", "already stands elsewhere. Give each node one position.")
    if unplaced := [names[index] for index in np.flatnonzero(np.isnan(places[:, 0])).tolist()]:
        notes.append(f"Left out the nodes without a position: {listed(unplaced)}.")

    points = positions = places[placed]
    if geographic:
        points = in_space(*positions.T)
        positions = np.column_stack([on_map(*positions.T[:2]), positions[:, 2:]])
    i, j = pairs_within(points, radio_range, table.name)
    nodes = [names[index] for index in placed.tolist()]
    return Edges(table.name, nodes, i, j, positions=positions, notes=notes + table.notes)


def _coordinate(table: Table, role: str, axes: Sequence[str]) -> Floats:
    values = table.numbers(role)
    if role in ("longitude", "latitude"):
        degree = units.RADIANS["deg"]
        values *= table.size_of_unit(role, units.RADIANS, degree) / degree
        largest = 90 if role == "latitude" else 360
        table.refuse(np.abs(values) > largest, role, f"is not a {role} in degrees. Correct it.")
        return values
    table.refuse(np.abs(values) > 1e100, role, "is too large. Correct it.")
    # An axis without a unit shares that of the others.
    stated = (units.METRES.get(table.headings[axis].unit or "") for axis in axes)
    return values * table.size_of_unit(role, units.METRES, next(filter(None, stated), 1.0))
