"""Topologies that are tables: edge lists, delivery tables, K7 traces and positions."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Floats, Mask
from netsync.formats.graphs.adjacency import edges_of_matrix
from netsync.formats.graphs.k7 import TraceHeader, as_trace, missing_channel_warning, split_k7
from netsync.formats.graphs.links import Edges, LinkRules
from netsync.formats.graphs.positions import (
    in_space,
    linked_within,
    middle_of,
    on_map,
    read_coordinates,
)
from netsync.formats.kinds import require_table
from netsync.formats.matrices.matrix import Matrix
from netsync.formats.matrices.table import bare_matrix, labelled_matrix, read_grid
from netsync.formats.table import units
from netsync.formats.table.header import Choices, Roles, Schema
from netsync.formats.table.labels import looks_measured
from netsync.formats.table.layout import has_header
from netsync.formats.table.reader import Table
from netsync.formats.text import Document
from netsync.formats.wording import counted, listed

_LINK_ROLES = ("i", "j", "sigma", "delivery", "loss", "channel", "phase", "offset")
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
    sheets: Sequence[Document], columns: Choices | None, rules: LinkRules
) -> Edges:
    trace, rows = split_k7(sheets[0])
    if trace is not None:
        sheets = [rows]
    elif not (columns or rules.radio_range) and (matrix := _matrix_in(sheets, rules)):
        return edges_of_matrix(matrix, rules)
    elif positions := _positions_without_header(sheets, columns, rules):
        return positions
    schema = _EDGE_LIST if rules.min_delivery is None else _DELIVERIES
    table = Table(sheets, _POSITIONS if rules.radio_range else schema, columns)
    if rules.radio_range or "i" not in table or "j" not in table:
        return _from_positions(table, columns, rules)
    if not columns and _is_matrix(table):
        raise InputError(
            f"{table.name} looks like an adjacency matrix, but its rows do not match its columns. "
            'Name them alike. If it is an edge list, set topology.columns = {i = "A", j = "B"}.'
        )
    return _from_links(table, trace)


def _matrix_in(sheets: Sequence[Document], rules: LinkRules) -> Matrix | None:
    """The one adjacency matrix, unless another sheet has a table with a fitting header."""
    roles = Roles(_EDGE_LIST, None, sheets[0].name)
    matrices = [_as_matrix(sheet, roles, rules) for sheet in sheets]
    others = [sheet for sheet, matrix in zip(sheets, matrices, strict=True) if matrix is None]
    if len(others) != len(sheets) - 1 or any(has_header(sheet, roles) for sheet in others):
        return None
    matrix = next(filter(None, matrices))
    left_out = [f"Left out {counted(len(others), 'other sheet')}."] if others else []
    return replace(matrix, notes=(*matrix.notes, *left_out))


def _as_matrix(sheet: Document, roles: Roles, rules: LinkRules) -> Matrix | None:
    require_table(sheet)
    if (grid := read_grid(sheet)) is None:
        return None
    if matrix := labelled_matrix(grid):
        return matrix
    are_letters = [cell.lower() for cell in grid.rows[0][:3]] == ["a", "b", "c"]
    if has_header(sheet, roles) and not are_letters:
        return None
    names_two_nodes = not any(looks_measured(cell) for row in grid.rows for cell in row[:2])
    if rules.min_delivery is not None and len(grid.rows[0]) == 3 and names_two_nodes:
        return None  # i j delivery
    return bare_matrix(grid)


def _positions_without_header(
    sheets: Sequence[Document], columns: Choices | None, rules: LinkRules
) -> Edges | None:
    """Without a range to say that they are positions, the rows themselves must show it."""
    if rules.radio_range or not rules.linked_by_radio:
        return None
    with suppress(InputError):
        table = Table(sheets, _POSITIONS, columns)
        if table.has_header or "x" not in table or "y" not in table:
            return None
        x, y = table.numbers("x"), table.numbers("y")
        could_be_deliveries = not (x % 1).any() and y.min() >= 0 and 0 < y.max() <= 1
        if columns or not could_be_deliveries:
            return _from_positions(table, columns, rules)
    return None


def _is_matrix(table: Table) -> bool:
    """A square table over nodes A, B, C…, whose first two would pass for a link's ends."""
    others = [name.lower() for name in table.left_out]
    square = len(others) + len(table.headings) - len(table.lines) in (0, 1)
    return square and table.headings["i"].key == "a" and "c" in others


def _from_links(table: Table, trace: TraceHeader | None) -> Edges:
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
        share = table.shares(role)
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
    channel = None
    if delivery is not None and "channel" in table:
        channel = _channels(table, numbered=trace is not None)[kept]
    if channel is None or trace is None:
        table.leave_out("channel")
    edges = Edges(
        table.name,
        nodes,
        i[kept],
        j[kept],
        sigma=None if sigma is None else sigma[kept],
        delivery=None if delivery is None else delivery[kept],
        notes=notes + table.notes,
    )
    if trace is not None:
        return as_trace(edges, channel, trace)
    if channel is not None:
        return replace(edges, notes=[*edges.notes, *missing_channel_warning(edges, channel)])
    return edges


def _channels(table: Table, numbered: bool) -> Floats:
    """A number for each row's radio channel, or NaN. Outside K7 traces a channel may be a name."""
    if numbered:
        return table.numbers("channel")
    return np.unique(table.cells("channel"), return_inverse=True)[1].astype(np.float64)


def _from_positions(table: Table, columns: Choices | None, rules: LinkRules) -> Edges:
    if not any(all(role in table for role in roles) for roles in _POSITIONS.required[1:]):
        raise InputError(
            f"{table.name} lists links, not positions, so topology.range does not apply. Remove it."
        )
    rules.require_reach(table.name)
    if "node" not in table and table.left_out and "node" not in (columns or {}):
        raise InputError(
            f"{table.name} has no column headed 'node'. Say which names the nodes, as in "
            f'topology.columns = {{node = "{table.left_out[0]}"}}, or number them from 0 '
            'with node = "".'
        )
    table.leave_out(*_LINK_ROLES)
    axes, points = read_coordinates(table)
    geographic = "longitude" in axes
    in_metres = geographic or any(table.headings[role].unit for role in axes)
    titles = ", ".join(map(table.title, axes))
    notes = [
        f"Linked the nodes at most {rules.radio_range:g}{' m' * in_metres} apart in {titles}."
        if rules.radio_range
        else f"The positions are {titles}, {'converted to' if in_metres else 'in'} metres."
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
    cure = "Give each node one position, or give a trace of moving nodes as mobility.path."
    moved: Mask = kept & (places[codes] != points).any(axis=1)
    table.refuse(moved, "node", f"already stands elsewhere. {cure}")
    if unplaced := [names[index] for index in np.flatnonzero(np.isnan(places[:, 0])).tolist()]:
        notes.append(f"Left out the nodes without a position: {listed(unplaced)}.")

    points = positions = places[placed]
    centre = None
    if geographic:
        longitude, latitude = positions.T[:2]
        points, centre = in_space(*positions.T), middle_of(longitude, latitude)
        positions = np.column_stack([on_map(longitude, latitude, centre), positions[:, 2:]])
    nodes = [names[index] for index in placed.tolist()]
    edges = Edges.unlinked(table.name, nodes, positions, notes + table.notes)
    edges = replace(edges, map_centre=centre)
    return linked_within(edges, rules.radio_range, points) if rules.radio_range else edges
