"""GraphML graphs, by way of NetworkX."""

import re
import warnings

from netsync.core.errors import InputError
from netsync.formats.graphs.links import Edges
from netsync.formats.graphs.objects import edges_with_attributes
from netsync.formats.text import Document


def is_xml(document: Document) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|graphml|html)", document.text))


def read_graphml(document: Document) -> Edges:
    import networkx as nx

    if "<graphml" not in document.text:
        raise InputError(f"{document.name} is XML but not GraphML. Save it as GraphML, GML or CSV.")
    if "<!ENTITY" in document.text:  # entities can swell past any limit on the file's size
        raise InputError(f"{document.name} declares XML entities. Write their text in place.")
    # NetworkX would read the first graph and drop the others without a word.
    if len(re.findall(r"<graph[\s>/]", re.sub(r"(?s)<!--.*?(-->|\Z)", "", document.text))) > 1:
        raise InputError(f"{document.name} holds several or nested graphs. Keep one flat graph.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys, neither of them used
            graph = nx.parse_graphml(document.text.lstrip(), node_type=_name, force_multigraph=True)
    except Exception as error:  # NetworkX passes on whatever the XML parser or a cast raises
        raise InputError(
            f"{document.name} is not valid GraphML ({error}). Repair it, or export it again."
        ) from error
    node_default, edge_default = (
        default if isinstance(default := graph.graph.get(key), dict) else {}
        for key in ("node_default", "edge_default")
    )
    nodes = {node: node_default | data for node, data in graph.nodes(data=True)}
    links = [(one, other, edge_default | data) for one, other, data in graph.edges(data=True)]
    return edges_with_attributes(document.name, nodes, links, graph.is_directed(), document.notes)


def _name(identifier: str | None) -> str:
    if not identifier:
        raise ValueError("a node has no id, or an edge has no source or target")
    return identifier
