"""Node-link JSON, as NetworkX, D3 and NetJSON write it."""

import json
from collections import Counter
from typing import Any

from netsync.core.errors import InputError
from netsync.formats.graphs.links import Edges
from netsync.formats.graphs.objects import edges_with_attributes, require_declared
from netsync.formats.table.labels import comparable
from netsync.formats.text import Document
from netsync.formats.wording import quoted

_ENDS = ("source", "target")
_FORM = '{"nodes": [{"id": "a"}, …], "links": [{"source": "a", "target": "b"}, …]}'


def read_node_link(document: Document) -> Edges:
    import networkx as nx

    content = _parse(document)
    nodes, links = content["nodes"], content["edges" if "edges" in content else "links"]
    ids = [node.get("id", node.get("name", index)) for index, node in enumerate(nodes)]
    names = list(map(_name, ids))
    for name in (name for name, count in Counter(names).items() if count > 1):
        raise InputError(f"{document.name} has two nodes {quoted(name)}. Give each its own id.")

    notes = list(document.notes)
    ends = [link[end] for link in links for end in _ENDS]
    are_places = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    if ends and are_places and not any(name.isdecimal() for name in names):
        notes.append("The links give their nodes by place in the list, counted from 0.")
        ends = [ids[end] for end in ends]
    named = iter(map(_name, ends))
    graph = nx.node_link_graph(
        {
            "directed": content.get("directed", False),
            "multigraph": True,  # else a repeated link would replace the one before
            "nodes": [{"id": name, "data": node} for name, node in zip(names, nodes, strict=True)],
            "edges": [
                {"source": next(named), "target": next(named), "data": _without_ends(link)}
                for link in links
            ],
        },
        edges="edges",
    )
    require_declared(document.name, graph, set(names))
    attributes, rows = dict(graph.nodes(data="data")), list(graph.edges(data="data"))
    return edges_with_attributes(document.name, attributes, rows, graph.is_directed(), notes)


def _parse(document: Document) -> dict[str, Any]:
    try:
        content = json.loads(document.text)
    except json.JSONDecodeError as error:
        raise document.error(
            error.lineno, f"this is not valid JSON ({error.msg}). Repair it, or export it again."
        ) from None
    except (RecursionError, ValueError):
        content = None
    if not (
        isinstance(content, dict)
        and _is_list_of_objects(content.get("nodes"))
        and _is_list_of_objects(links := content.get("edges", content.get("links")))
    ):
        raise InputError(
            f"{document.name} is JSON, but not a node-link graph. Write it as {_FORM}."
        )
    if not isinstance(content.get("directed", False), bool):
        raise InputError(f'{document.name}: make "directed" true or false, without quotes.')
    for number, link in enumerate(links or (), 1):
        for end in (end for end in _ENDS if link.get(end) is None):
            raise InputError(f'{document.name}: link {number} has no "{end}". Add it.')
    return content


def _is_list_of_objects(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _name(identifier: Any) -> str:
    """JSON has no tuples, so NetworkX writes the node (0, 1) as a list. D3 writes whole nodes."""
    if isinstance(identifier, dict):
        identifier = identifier.get("id", identifier.get("name"))
    return comparable(tuple(identifier) if isinstance(identifier, list) else identifier)


def _without_ends(link: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in link.items() if key not in _ENDS}
