"""Text that is no table, known by how it begins. Its lines could otherwise pass for rows."""

import re

from netsync.core.errors import InputError
from netsync.formats.text import Document

NS2_MOVEMENT = re.compile(r"\$\S+[ \t]+(?:setdest\b|set[ \t]+[XYZ]_)")

_XML = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|graphml|simconf)")
_GML = re.compile(r'(?m)^[ \t]*(?:\w+ +"[^"\n]*" +)?graph\s*\[')
_JSON = re.compile(r'\s*(\[\s*[\[{]|\{\s*")')
_JSON_ABOVE_TABLE = re.compile(r'\s*\{".*\n\s*[^\s{}\[\]:][^{}\[\]:\n]*\n')  # as in a K7 trace
_COMPLEX = r"\(?[-+]?[\d.]+(?:[eE][-+]\d+)?[-+][\d.]+(?:[eE][-+]\d+)?[ij]\)?"
_AS_GRAPH = "Save it as GraphML, GML or an edge list."
_AS_TOPOLOGY = "If it is a network, give it as topology.path in a scenario."
_OTHERS = {
    r"(?im)^\*vertices\s": ("a Pajek file", _AS_GRAPH),
    r"(?im)^(strict )?(di)?graph\b.*\{": ("a Graphviz file", _AS_GRAPH),
    r"(?m)^p (edge|col|sp|max|min) \d+ \d+\s*$": ("a DIMACS file", _AS_GRAPH),
    r"(?m)^\[(topology|measurements|links|clocks|protocol|run|sweep\S*)\]\s*\n\S+ ?=": (
        "a scenario",
        "Give it to `netsync run` or `netsync sweep`.",
    ),
    rf"\A\s*({_COMPLEX}[,\s]+){{2}}": ("a complex matrix", "Save it as .npy, .mat or .mtx."),
    NS2_MOVEMENT.pattern: ("an ns-2 mobility trace", "Give it as mobility.path in a scenario."),
}


def is_xml(document: Document) -> bool:
    return bool(_XML.match(document.text))


def is_gml(document: Document) -> bool:
    return bool(_GML.search(document.text, 0, 100_000))


def is_json(document: Document) -> bool:
    return bool(_JSON.match(document.text)) and not _JSON_ABOVE_TABLE.match(document.text)


def require_table(document: Document) -> None:
    """Say what a file is, where a message about its header or its columns would mislead."""
    kinds = [kind for start, kind in _OTHERS.items() if re.search(start, document.text[:1000])]
    if is_xml(document):
        kinds = [("XML", _AS_TOPOLOGY)]
    elif is_json(document) and document.text[-1000:].rstrip().endswith(("}", "]")):
        kinds = [("JSON", f"{_AS_TOPOLOGY} Otherwise save it as CSV.")]
    elif is_gml(document):
        kinds = [("a GML file", _AS_TOPOLOGY)]
    for kind, cure in kinds:
        raise InputError(f"{document.name} is {kind}, not a table. {cure}")
