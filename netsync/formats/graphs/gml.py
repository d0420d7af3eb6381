"""GML graphs.

NetworkX's parser is not used: it refuses repeated labels and undeclared parallel edges, both
common in the wild, and reads `sigma 1e-05` as 1.
"""

import html
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

from netsync.core.errors import InputError
from netsync.formats.graphs.links import Edges
from netsync.formats.graphs.objects import Attributes, edges_with_attributes
from netsync.formats.table.labels import comparable
from netsync.formats.text import Document
from netsync.formats.wording import quoted

_TOKEN = re.compile(r'#.*|("[^"]*"|[\[\]"]|[^\s\[\]"]+)')
_KEY = re.compile(r"[^\W\d][\w.:-]*")


class _Entry(NamedTuple):
    key: str
    value: "str | list[_Entry]"
    position: int


def read_gml(document: Document) -> Edges:
    graphs = [entry.value for entry in _parse(document) if entry.key == "graph"]
    if len(graphs) != 1 or isinstance(graphs[0], str):
        raise InputError(f"{document.name} must hold exactly one graph [ … ]. Keep one.")
    nodes: dict[str, Attributes] = {}
    for entry in (entry for entry in graphs[0] if entry.key == "node"):
        node = _attributes(entry)
        if not isinstance(node.get("id"), str) or node["id"] in nodes:
            raise _error(document, entry.position, "this node needs an id of its own. Give it one.")
        graphics = node.get("graphics")
        nodes[node["id"]] = {**graphics, **node} if isinstance(graphics, dict) else node

    labels = [node.get("label") for node in nodes.values()]
    names = [comparable(label) for label in labels if isinstance(label, str)]
    notes = list(document.notes)
    if len(set(names) - {""}) < len(nodes):
        if names:
            notes.append("Labels are repeated or missing, so the nodes are named by their ids.")
        names = list(nodes)
    name_of = dict(zip(nodes, names, strict=True))

    links = []
    for entry in (entry for entry in graphs[0] if entry.key == "edge"):
        edge = _attributes(entry)
        ends = [str(edge.pop(end, "")) for end in ("source", "target")]
        for end in (end for end in ends if end not in nodes):
            raise _error(
                document, entry.position, f"no node has the id {quoted(end)}. Correct this edge."
            )
        links.append((name_of[ends[0]], name_of[ends[1]], edge))
    directed = any(entry[:2] == ("directed", "1") for entry in graphs[0])
    named: dict[Hashable, Attributes] = dict(zip(names, nodes.values(), strict=True))
    return edges_with_attributes(document.name, named, links, directed, notes)


def _parse(document: Document) -> list[_Entry]:
    open_lists: list[list[_Entry]] = [[]]
    key = None
    for match in _TOKEN.finditer(document.text):
        if (token := match[1]) is None:
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            raise _error(document, match.start(), f"GML cannot have {quoted(token)} here. Mend it.")
        else:
            inner: list[_Entry] = []
            value = inner if token == "[" else _unquoted(token)
            open_lists[-1].append(_Entry(key, value, match.start()))
            if token == "[":
                open_lists.append(inner)
            key = None
    if key is not None or len(open_lists) > 1:
        raise InputError(f"{document.name} ends before its last ]. Check that it is whole.")
    return open_lists[0]


def _unquoted(token: str) -> str:
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), token.strip('"'))


def _attributes(entry: _Entry, depth: int = 1) -> dict[str, Any]:
    """A repeated key makes a list, which is how NetworkX writes `pos`."""
    found: dict[str, list[Any]] = {}
    for inner in () if isinstance(entry.value, str) else entry.value:
        if isinstance(inner.value, str):
            found.setdefault(inner.key, []).append(inner.value)
        elif depth:
            found.setdefault(inner.key, []).append(_attributes(inner, depth - 1))
    return {key: values[0] if len(values) == 1 else values for key, values in found.items()}


def _error(document: Document, position: int, problem: str) -> InputError:
    return document.error(document.text.count("\n", 0, position) + 1, problem)
