"""From the rows of any graph file to a topology in which each link stands once."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph, Topology, distinct_pairs
from netsync.core.types import Degrees, Floats, Indices, Mask
from netsync.formats.wording import counted, listed, quoted

_ROUNDING = 1e-12  # the mean of 0.2 and 0.4 must reach 0.3


@dataclass(frozen=True)
class LinkRules:
    """The user's choices about which pairs are linked."""

    radio_range: float | None = None
    min_delivery: float | None = None
    one_way: bool = False  # keep the pairs that work in one direction only
    linked_by_radio: bool = False  # positions need no range, for the caller will link them

    def __post_init__(self) -> None:
        if self.radio_range is not None and not 0 < self.radio_range < math.inf:
            raise InputError(
                f"topology.range must be a distance above zero, not {self.radio_range}."
            )
        if self.min_delivery is not None and not 0 <= self.min_delivery <= 1:
            raise InputError(f"topology.min_delivery must be from 0 to 1, not {self.min_delivery}.")

    def require_reach(self, source: str) -> None:
        """Refuse a file of positions if nothing says which of them hear each other."""
        if not (self.radio_range or self.linked_by_radio):
            raise InputError(
                f"{source} holds positions. Set topology.range to the distance up to which "
                "nodes are linked."
            )


@dataclass(frozen=True)
class Edges:
    """Rows as a file lists them: repeated, reversed, or from a node to itself."""

    source: str  # the file, as messages name it
    nodes: Sequence[Hashable]
    i: Indices
    j: Indices
    sigma: Floats | None = None  # NaN where a row has none
    delivery: Floats | None = None
    directed: bool | None = None  # whether a row holds from i to j only; None: the file is silent
    positions: Floats | None = None
    notes: Sequence[str] = ()
    has_links: bool = True  # false for positions that the radio model is to link
    map_centre: Degrees | None = None

    @classmethod
    def unlinked(
        cls, source: str, nodes: Sequence[Hashable], positions: Floats, notes: Sequence[str]
    ) -> Self:
        none = np.empty(0, np.int64)
        return cls(source, nodes, none, none, None, None, False, positions, notes, has_links=False)


def build_topology(edges: Edges, rules: LinkRules) -> Topology:
    size = len(edges.nodes)
    if not size:
        raise InputError(f"{edges.source} has no nodes. Check that it is the right one.")
    limits.require_within(size, limits.MAX_NODES, "nodes", edges.source, "Use a part of it.")
    if not edges.has_links:
        read = f"Read the positions of {counted(size, 'node')} from {edges.source}."
        return Topology(
            edges.nodes,
            edges.i,
            edges.j,
            edges.positions,
            notes=(read, *edges.notes),
            map_centre=edges.map_centre,
        )
    _require_rules_apply(edges, rules)
    rows = edges.i != edges.j
    i, j, pair = distinct_pairs(edges.i[rows], edges.j[rows], size)
    limits.require_within(len(i), limits.MAX_LINKS, "links", edges.source, "Use a part of it.")
    notes = list(edges.notes)
    if not rows.all():
        notes.append(f"Left out {counted(int((~rows).sum()), 'link')} from a node to itself.")

    sigma = None
    if edges.sigma is not None and not np.isnan(edges.sigma[rows]).all():
        sigma = _sigma_by_link(edges, edges.sigma[rows], i, j, pair)
    delivery = None
    reverse = (edges.i > edges.j)[rows]
    if edges.delivery is not None or rules.one_way:
        by_row = np.ones(len(pair)) if edges.delivery is None else edges.delivery[rows]
        delivery = _delivery_by_link(by_row, pair, reverse, rules.one_way or edges.directed, notes)
        kept, delivery = _usable(delivery, rules, notes)
        i, j, delivery = i[kept], j[kept], delivery[kept]
        sigma = None if sigma is None else sigma[kept]
    else:
        distinct = len(np.unique(2 * pair + reverse)) if edges.directed else len(i)
        if edges.directed and (single := 2 * len(i) - distinct):
            notes.append(
                f"The graph is directed, and {counted(single, 'link')} without a reverse "
                f"{'is' if single == 1 else 'are'} taken to work both ways. With running clocks, "
                "topology.one_way = true keeps the directions."
            )
        if len(pair) > distinct:
            notes.append(f"Merged {counted(len(pair) - distinct, 'repeated or reversed link')}.")

    read = f"Read {counted(size, 'node')} and {counted(len(i), 'link')} from {edges.source}."
    notes = [read, *notes, *isolated_notes(IndexedGraph(edges.nodes, i, j))]
    return Topology(
        edges.nodes, i, j, edges.positions, sigma, delivery, tuple(notes), edges.map_centre
    )


def isolated_notes(graph: IndexedGraph) -> list[str]:
    alone = np.ones(len(graph.nodes), bool)
    alone[graph.i] = alone[graph.j] = False
    names = [graph.nodes[index] for index in np.flatnonzero(alone).tolist()]
    return [f"Kept {counted(len(names), 'node')} without a link: {listed(names)}."] if names else []


def _require_rules_apply(edges: Edges, rules: LinkRules) -> None:
    if rules.min_delivery is not None and edges.delivery is None:
        raise InputError(
            f"{edges.source} gives no delivery or loss for its links, so topology.min_delivery "
            "does not apply. Remove it."
        )
    if rules.one_way and edges.directed is False:
        raise InputError(
            f"{edges.source} gives its links no direction, so topology.one_way does not apply. "
            "Remove it."
        )


def _usable(delivery: Floats, rules: LinkRules, notes: list[str]) -> tuple[Mask, Floats]:
    """Which pairs are links, and their deliveries with zero for a direction that is too weak."""
    works = (delivery > 0) & (delivery >= (rules.min_delivery or 0) - _ROUNDING)
    kept = works.any(axis=1) if rules.one_way else works.all(axis=1)
    one_way = int((works.sum(axis=1) == 1).sum())
    if weak := int((delivery.any(axis=1) & ~kept).sum()):
        short = f"is under {rules.min_delivery:g}" if rules.min_delivery else "is zero"
        where = "both directions" if rules.one_way else "a direction"
        note = f"Left out {counted(weak, 'pair')} whose delivery {short} in {where}."
        if one_way and not rules.one_way:
            note += (
                f" With running clocks, topology.one_way = true keeps the {one_way:,} that "
                f"work{'s' * (one_way == 1)} one way."
            )
        notes.append(note)
    if one_way and rules.one_way:
        notes.append(f"Kept {counted(one_way, 'link')} in one direction only.")
    return np.asarray(kept), np.where(works, delivery, 0.0)


def _sigma_by_link(edges: Edges, sigma: Floats, i: Indices, j: Indices, pair: Indices) -> Floats:
    given = ~np.isnan(sigma)
    by_link = np.full(len(i), np.nan)
    by_link[pair[given]] = sigma[given]
    for row in np.flatnonzero(given & (by_link[pair] != sigma))[:1]:
        link = pair[row]
        raise InputError(
            f"{edges.source}: the link between {quoted(edges.nodes[i[link]])} and "
            f"{quoted(edges.nodes[j[link]])} has both sigma {sigma[row]:g} and {by_link[link]:g}. "
            "Give each link one."
        )
    return by_link


def _delivery_by_link(
    delivery: Floats, pair: Indices, reverse: Mask, directed: bool | None, notes: list[str]
) -> Floats:
    """The mean of each direction's rows; zero for a direction that has none."""
    slot, slots = 2 * pair + reverse, 2 * (pair.max(initial=-1) + 1)
    total = np.bincount(slot, delivery, slots).reshape(-1, 2)
    rows = np.bincount(slot, minlength=slots).reshape(-1, 2)
    if directed is None and not (directed := bool(rows.all(axis=1).any())):
        notes.append("No pair is listed both ways, so each delivery holds for both directions.")
    if not directed:
        total, rows = total + total[:, ::-1], rows + rows[:, ::-1]
    return np.asarray(total / np.maximum(rows, 1), np.float64)
