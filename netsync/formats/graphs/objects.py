"""Nodes and edges that carry attributes, as NetworkX, GraphML and GML have them."""

import math
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.core.types import Degrees, Floats
from netsync.formats.graphs.links import Edges, LinkRules, build_topology
from netsync.formats.graphs.positions import middle_of, on_map
from netsync.formats.wording import counted, listed, quoted

Attributes: TypeAlias = Mapping[Any, Any]
_Link: TypeAlias = tuple[Hashable, Hashable, Attributes]

_RANGES = {
    "sigma": (math.ulp(0), 1e100, "a number above zero"),
    "delivery": (0.0, 1.0, "a number from 0 to 1"),
    "loss": (0.0, 1.0, "a number from 0 to 1"),
}


def from_networkx(graph: Any, *, one_way: bool = False) -> Topology:
    """The topology of any NetworkX graph, with its `sigma` and `pos` attributes.

    The nodes are sorted, so that a graph built from a set gives the same run in every process.
    """
    source, cure = "the NetworkX graph", "Use a part of it."
    limits.require_within(len(graph), limits.MAX_NODES, "nodes", source, cure)
    nodes = {node: graph.nodes[node] for node in sorted(graph, key=_order)}
    links = list(graph.edges(data=True))
    edges = edges_with_attributes(source, nodes, links, graph.is_directed())
    return build_topology(edges, LinkRules(one_way=one_way))


def edges_with_attributes(
    source: str,
    nodes: Mapping[Hashable, Attributes],
    links: Sequence[_Link],
    directed: bool,
    notes: Iterable[str] = (),
) -> Edges:
    index = {node: position for position, node in enumerate(nodes)}
    i, j = (np.fromiter((index[link[end]] for link in links), np.int64) for end in (0, 1))
    present = {key for _, _, attributes in links for key in attributes}
    used = {
        str(key).lower(): key for key in sorted(present, key=str) if str(key).lower() in _RANGES
    }
    values = {name: _link_values(source, links, name, key) for name, key in used.items()}
    notes = list(notes)
    if unused := sorted(map(str, present - set(used.values()) - {"id", "key"})):
        notes.append(f"Left out the links' attributes {listed(unused)}.")

    delivery = values.get("delivery", 1 - values["loss"] if "loss" in values else None)
    if "delivery" in values and "loss" in values:
        raise InputError(f"{source}: the links have both a delivery and a loss. Keep one.")
    if delivery is not None and np.isnan(delivery).any():
        raise InputError(
            f"{source}: {_named(links[int(np.argmax(np.isnan(delivery)))])} has no delivery or "
            "loss, but others have. Give it to all links or to none."
        )
    positions, centre = _positions(list(nodes.values()), notes)
    return Edges(
        source,
        list(nodes),
        i,
        j,
        values.get("sigma"),
        delivery,
        directed,
        positions,
        notes,
        map_centre=centre,
    )


def require_declared(source: str, ends: Iterable[Hashable], declared: Container[Any]) -> None:
    """Refuse a link to a node that the file does not list, which is most often a typing error."""
    for end in (end for end in ends if end not in declared):
        raise InputError(
            f"{source}: a link ends at {quoted(end)}, but no node has that id. "
            "Correct the link, or add the node."
        )


def _link_values(source: str, links: Sequence[_Link], name: str, key: object) -> Floats:
    lowest, highest, meaning = _RANGES[name]
    values = np.full(len(links), np.nan)
    for row, link in enumerate(links):
        if (given := link[2].get(key)) is not None:
            values[row] = _number(given)
            if not lowest <= values[row] <= highest:
                raise InputError(
                    f"{source}: {_named(link)} has the {name} {quoted(given)}. Give {meaning}."
                )
    return values


def _named(link: _Link) -> str:
    return f"the link between {quoted(link[0])} and {quoted(link[1])}"


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _positions(
    nodes: Sequence[Attributes], notes: list[str]
) -> tuple[Floats | None, Degrees | None]:
    """Positions, if every node has one in the same form, and the map's centre for degrees."""
    lowered = [{str(key).lower(): value for key, value in node.items()} for node in nodes]
    placed = 0
    for read in (_pos, _xyz, _degrees):
        places = [list(map(_number, read(node))) for node in lowered]
        good = [p for p in places if len(p) in (2, 3) and all(abs(value) < 1e100 for value in p)]
        if good and len(good) == len(nodes) and len(set(map(len, good))) == 1:
            points = np.array(good)
            if read is not _degrees:
                return points, None
            centre = middle_of(points[:, 0], points[:, 1])
            return on_map(points[:, 0], points[:, 1], centre), centre
        placed = max(placed, len(good))
    if 0 < placed < len(nodes):
        notes.append(f"Left out the positions: {counted(len(nodes) - placed, 'node')} had none.")
    return None, None


def _pos(node: Attributes) -> Iterable[Any]:
    pos = node.get("pos", ())
    if isinstance(pos, str):
        return pos.strip("()[]!").replace(",", " ").split()
    return pos if isinstance(pos, list | tuple | np.ndarray) and np.iterable(pos) else ()


def _xyz(node: Attributes) -> Iterable[Any]:
    return [node.get(axis) for axis in ("xyz" if "z" in node else "xy")]


def _degrees(node: Attributes) -> Iterable[Any]:
    latitude = node.get("latitude", node.get("lat"))
    return (
        [node.get("longitude", node.get("lon")), latitude] if abs(_number(latitude)) <= 90 else []
    )


def _order(label: object) -> tuple[Any, ...]:
    """A sort key for labels of mixed types that depends on no hash and no address."""
    if isinstance(label, Real):
        return 0, label
    if isinstance(label, str):
        return 1, label
    if isinstance(label, tuple):
        return 2, [_order(part) for part in label]
    if isinstance(label, frozenset):
        return 3, sorted(map(_order, label))
    text = repr(label)
    return 4, type(label).__qualname__, "" if " at 0x" in text else text
