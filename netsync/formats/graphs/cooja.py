"""Simulations of Cooja, the simulator of Contiki: the motes, and the links of the radio medium."""

import math
from collections import Counter
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from netsync.core.errors import InputError
from netsync.formats.graphs.links import Edges, LinkRules
from netsync.formats.graphs.markup import parse_xml
from netsync.formats.graphs.objects import require_declared
from netsync.formats.graphs.positions import linked_within
from netsync.formats.text import Document
from netsync.formats.wording import quoted

_DEFAULT_RANGE = 50.0  # metres, in Cooja
_BOUNDS = {
    "a number": (-1e100, 1e100),
    "a distance above zero": (1e-100, 1e100),
    "a number from 0 to 1": (0.0, 1.0),
}


def is_cooja(document: Document) -> bool:
    return "<simconf" in document.text[:10_000]


def read_cooja(document: Document, rules: LinkRules) -> Edges:
    root = parse_xml(document, "XML")
    # Newer files put a mote inside its type. A plugin's <mote> is only a reference to one.
    motes = [mote for mote in root.iterfind("simulation//mote") if len(mote)]
    if not motes:
        raise InputError(f"{document.name} is a Cooja simulation without motes. Add some.")
    names = [
        mote.findtext("interface_config/id", str(number)).strip()
        for number, mote in enumerate(motes, 1)
    ]
    for name in (name for name, count in Counter(names).items() if count > 1):
        raise InputError(f"{document.name} has two motes {quoted(name)}. Give each its own id.")
    points = np.array([_position(document, *each) for each in zip(motes, names, strict=True)])
    notes = list(document.notes)
    if any(_class_of(plugin) == "Mobility" for plugin in root.iterfind("plugin")):
        notes.append(
            "Left out the Mobility plugin. To move the motes, give its file as mobility.path."
        )
    edges = Edges.unlinked(
        document.name, names, points if points[:, 2].any() else points[:, :2], notes
    )

    medium = next(root.iterfind("simulation/radiomedium"), Element("radiomedium"))
    kind = _class_of(medium)
    if kind in ("UDGM", "UDGMConstantLoss"):
        return _unit_disk(document, medium, edges, rules)
    if kind == "DirectedGraphMedium" and not rules.radio_range:
        return _listed_links(document, medium, edges)
    if not (rules.radio_range or rules.linked_by_radio):
        raise InputError(
            f"{document.name}: Cooja's radio medium {quoted(kind)} is not read, so only the "
            "positions are known. Set topology.range to the distance up to which motes are linked."
        )
    edges = replace(edges, notes=[*notes, f"Left out Cooja's radio medium {quoted(kind)}."])
    return linked_within(edges, rules.radio_range, points) if rules.radio_range else edges


def _unit_disk(document: Document, medium: Element, edges: Edges, rules: LinkRules) -> Edges:
    """Reception is `success_ratio_rx` at the range. In UDGM the loss grows as distance²."""

    def setting(name: str, default: float, meaning: str = "a number from 0 to 1") -> float:
        return _number(document, medium.findtext(name, str(default)), name, meaning)

    assert edges.positions is not None
    own = setting("transmitting_range", _DEFAULT_RANGE, "a distance above zero")
    reach = rules.radio_range or own
    edges = linked_within(edges, reach, points := edges.positions)
    whose = f"in place of Cooja's {own:g} m" if rules.radio_range else "which is Cooja's range"
    notes = [*edges.notes, f"Linked the motes at most {reach:g} m apart, {whose}."]
    sent = setting("success_ratio_tx", setting("success_ratio", 1))  # the second in old files
    received = setting("success_ratio_rx", 1)
    nearby = sent if _class_of(medium) == "UDGM" else sent * received
    if sent * received == 1 and rules.min_delivery is None:
        return replace(edges, notes=notes)
    squared = np.minimum(np.sum((points[edges.i] - points[edges.j]) ** 2, axis=1) / reach**2, 1)
    notes.append(
        f"As in Cooja, delivery is {nearby:g} at no distance and {sent * received:g} at the range."
    )
    return replace(edges, delivery=nearby + squared * (sent * received - nearby), notes=notes)


def _listed_links(document: Document, medium: Element, edges: Edges) -> Edges:
    index = {name: position for position, name in enumerate(edges.nodes)}
    links = medium.findall("edge")
    ends = [link.findtext(end, "").strip() for link in links for end in ("source", "dest/radio")]
    require_declared(document.name, ends, index)
    i, j = np.array([index[end] for end in ends], np.int64).reshape(-1, 2).T
    ratios = (link.findtext("dest/ratio", "1") for link in links)
    delivery = np.array([_number(document, r, "ratio", "a number from 0 to 1") for r in ratios])
    notes = [*edges.notes, "The links and their deliveries are those of Cooja's directed graph."]
    return replace(edges, i=i, j=j, delivery=delivery, directed=True, notes=notes, has_links=True)


def _position(document: Document, mote: Element, name: str) -> list[float]:
    for interface in mote.iterfind("interface_config"):
        if _class_of(interface) == "Position":
            given = {each.tag: each.text or "" for each in interface}
            given |= next(interface.iterfind("pos"), interface).attrib  # newer files
            return [
                _number(document, given.get(axis, default), f"{axis} of mote {quoted(name)}")
                for axis, default in (("x", ""), ("y", ""), ("z", "0"))
            ]
    raise InputError(f"{document.name}: mote {quoted(name)} has no position. Give it one.")


def _class_of(element: Element) -> str:
    """The Java class that an element names, without its package, which has changed over time."""
    return (element.text or "").strip().rpartition(".")[2]


def _number(document: Document, text: str, what: str, meaning: str = "a number") -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    lowest, highest = _BOUNDS[meaning]
    if not lowest <= value <= highest:
        raise InputError(f"{document.name}: the {what} is {quoted(text)}. Make it {meaning}.")
    return value
