"""A topology laid out for the engines: each node's outgoing links, side by side."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from netsync.core.graph import Topology
from netsync.core.types import Complexes, Floats, Indices
from netsync.world.links import LinkModel
from netsync.world.mobility import Motion
from netsync.world.radio.medium import Medium


@dataclass(frozen=True, eq=False)
class Network:
    """Node k sends on the directed links `first[k]` to `first[k + 1] − 1`.

    The other arrays have an entry for each directed link.
    """

    labels: Sequence[Hashable]
    first: Indices
    receiver: Indices
    back: Indices
    loss: Floats
    delay: Floats
    weight: Floats
    rotation: Complexes
    directions_of_link: Indices  # a row for each of the topology's links: its two directions
    model: LinkModel
    medium: Medium | None = None  # None: links are independent, and frames take no time
    motion: Motion | None = None  # with it there are no fixed links
    # The slots of each node's neighbour table, if it must fill that by hearing its neighbours.
    table_sizes: Indices | None = None

    @property
    def node_count(self) -> int:
        return len(self.first) - 1

    @property
    def sender(self) -> Indices:
        return np.repeat(np.arange(self.node_count), np.diff(self.first))


def lay_out(
    topology: Topology,
    model: LinkModel,
    *,
    loss: float = 0.0,
    delay: float = 0.0,
    asymmetry: float = 0.0,
    measured: Complexes | None = None,
) -> Network:
    """`measured` is each link's entry `C[i, j]` of the data matrix, if phases are measured.

    The way from a link's earlier node to its later one takes `asymmetry` longer.
    """
    sender = np.concatenate([topology.i, topology.j])
    receiver = np.concatenate([topology.j, topology.i])
    order = np.argsort(sender * len(topology.nodes) + receiver)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))

    losses = np.full(len(order), loss)
    if topology.delivery is not None:
        losses = 1 - (1 - losses) * topology.delivery.T.ravel()
    if measured is None:
        measured = np.ones(len(topology.i), complex)
    entries = np.concatenate([measured, measured.conj()])[order]
    weight = np.abs(entries)
    return Network(
        labels=topology.nodes,
        first=np.concatenate([[0], np.bincount(sender, minlength=len(topology.nodes)).cumsum()]),
        receiver=receiver[order],
        back=np.roll(place, len(topology.i))[order],
        loss=losses[order],
        delay=(delay + asymmetry * (sender < receiver))[order],
        weight=weight,
        rotation=np.divide(entries, weight, out=np.ones_like(entries), where=weight > 0),
        directions_of_link=place.reshape(2, -1).T,
        model=model,
    )
