"""GraphML graphs, by way of NetworkX."""

import warnings
from collections import Counter
from xml.etree.ElementTree import Element

from netsync.core.errors import InputError
from netsync.formats.graphs.links import Edges
from netsync.formats.graphs.markup import invalid, parse_xml
from netsync.formats.graphs.objects import edges_with_attributes, require_declared
from netsync.formats.text import Document
from netsync.formats.wording import listed


def read_graphml(document: Document) -> Edges:
    import networkx as nx

    if "<graphml" not in document.text:
        raise InputError(
            f"{document.name} is XML, but neither GraphML nor a Cooja simulation. "
            "Save it as GraphML, GML or CSV."
        )
    root = parse_xml(document, "GraphML")
    # NetworkX would read the first graph and drop the others without a word.
    if len(root.findall(".//{*}graph")) > 1:
        raise InputError(f"{document.name} holds several or nested graphs. Keep one flat graph.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys, neither of them used
            graph = nx.parse_graphml(document.text.lstrip(), node_type=_name, force_multigraph=True)
    except Exception as error:  # NetworkX passes on whatever the XML parser or a cast raises
        raise invalid(document, "GraphML", error) from error

    notes = list(document.notes)
    declared = Counter(node.get("id") for node in root.iterfind("{*}graph/{*}node"))
    if declared:
        require_declared(document.name, graph, declared)
    else:
        notes.append("No node is declared, so the nodes are the ends of the edges.")
    if repeated := [node for node, count in declared.items() if count > 1]:
        notes.append(f"Warning: merged the nodes that share an id: {listed(repeated)}.")
    node_default, edge_default = _defaults(root, "node"), _defaults(root, "edge")
    nodes = {node: node_default | data for node, data in graph.nodes(data=True)}
    links = [(one, other, edge_default | data) for one, other, data in graph.edges(data=True)]
    return edges_with_attributes(document.name, nodes, links, graph.is_directed(), notes)


def _defaults(root: Element, kind: str) -> dict[str | None, str]:
    """NetworkX drops the default of a key for "all", which is also what no `for` means."""
    return {
        key.get("attr.name"): default
        for scope in ("all", kind)
        for key in root.iterfind("{*}key")
        if key.get("for", "all") == scope and (default := key.findtext("{*}default", "").strip())
    }


def _name(identifier: str | None) -> str:
    if not identifier:
        raise ValueError("a node has no id, or an edge has no source or target")
    return identifier
