"""From the rows of any graph file to a topology in which each link stands once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph, Topology, distinct_pairs
from netsync.core.types import Floats, Indices, Mask
from netsync.formats.wording import counted, listed, quoted

_ROUNDING = 1e-12  # the mean of 0.2 and 0.4 must reach 0.3


@dataclass(frozen=True)
class Edges:
    """Rows as a file lists them: repeated, reversed, or from a node to itself."""

    source: str  # the file, as messages name it
    nodes: Sequence[Hashable]
    i: Indices
    j: Indices
    sigma: Floats | None = None  # NaN where a row has none
    delivery: Floats | None = None
    directed: bool | None = None  # of `delivery`; None: if any pair is listed both ways
    positions: Floats | None = None
    notes: Sequence[str] = ()


def build_topology(edges: Edges, min_delivery: float | None = None) -> Topology:
    size = len(edges.nodes)
    if not size:
        raise InputError(f"{edges.source} has no nodes. Check that it is the right one.")
    limits.require_within(size, limits.MAX_NODES, "nodes", edges.source, "Use a part of it.")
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
    if edges.delivery is not None:
        reverse = (edges.i > edges.j)[rows]
        delivery = _delivery_by_link(edges.delivery[rows], pair, reverse, edges.directed, notes)
        weaker = delivery.min(axis=1)
        kept = (weaker > 0) & (weaker >= (min_delivery or 0) - _ROUNDING)
        if weak := int(((delivery.max(axis=1) > 0) & ~kept).sum()):
            short = f"is under {min_delivery:g}" if min_delivery else "is zero"
            notes.append(f"Left out {counted(weak, 'pair')} whose delivery {short} in a direction.")
        i, j, delivery = i[kept], j[kept], delivery[kept]
        sigma = None if sigma is None else sigma[kept]
    elif min_delivery is not None:
        raise InputError(
            f"{edges.source} gives no delivery or loss for its links, so topology.min_delivery "
            "does not apply. Remove it."
        )
    elif len(pair) > len(i):
        notes.append(f"Merged {counted(len(pair) - len(i), 'repeated or reversed link')}.")

    read = f"Read {counted(size, 'node')} and {counted(len(i), 'link')} from {edges.source}."
    notes = [read, *notes, *isolated_notes(IndexedGraph(edges.nodes, i, j))]
    return Topology(edges.nodes, i, j, edges.positions, sigma, delivery, tuple(notes))


def isolated_notes(graph: IndexedGraph) -> list[str]:
    alone = np.ones(len(graph.nodes), bool)
    alone[graph.i] = alone[graph.j] = False
    names = [graph.nodes[index] for index in np.flatnonzero(alone).tolist()]
    return [f"Kept {counted(len(names), 'node')} without a link: {listed(names)}."] if names else []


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
