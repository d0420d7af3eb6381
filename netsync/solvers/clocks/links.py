"""A filter for each pair of nodes that has exchanged a timestamp."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, fields
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.clocks.link_filter import LinkFilter, observe_all
from netsync.solvers.clocks.noise import ClockNoise, Timestamps

Compiler: TypeAlias = Callable[[Callable[..., None]], Callable[..., None]]

_RECORD = np.dtype([(field.name, field.type) for field in fields(LinkFilter)])
_BLANK = np.array([astuple(LinkFilter())], _RECORD)
_as_row = attrgetter(*(field.name for field in fields(LinkFilter)))
_MOST_DENSE = 1500  # nodes
_CONFIRMED = 4  # samples; fewer may fit a line although one of them is late


class LinkTable:
    """Numbers the pairs of nodes in the order in which they appear. `near` is the lower index."""

    def __init__(self, node_count: int) -> None:
        self.node_count = node_count
        # Looking up is several times quicker than searching. An entry is a number plus one.
        self._by_pair = np.zeros(node_count**2, np.int32) if node_count <= _MOST_DENSE else None
        self._set(np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self._keys)

    def find(self, one: Indices, other: Indices) -> Indices:
        """The number of each pair, or −1."""
        if self._by_pair is not None:
            return np.asarray(self._by_pair[one * self.node_count + other] - 1, np.int64)
        keys = self._key(one, other)
        place = np.searchsorted(self._sorted, keys)
        return np.where(self._sorted[place] == keys, self._order[place], -1)

    def add(self, one: Indices, other: Indices) -> Indices:
        """The number of each pair, which is given one if it is new."""
        link = self.find(one, other)
        if np.count_nonzero(new := link < 0):
            # By first appearance, so that sums do not depend on how the batches were cut.
            keys = self._key(one[new], other[new])
            first = np.sort(np.unique(keys, return_index=True)[1])
            self._set(np.concatenate([self._keys, keys[first]]))
            link = self.find(one, other)
        return link

    def keep(self, kept: Mask | Indices) -> None:
        self._enter(0)
        self._set(self._keys[kept])

    def _key(self, one: Indices, other: Indices) -> Indices:
        return np.minimum(one, other).astype(np.int64) * self.node_count + np.maximum(one, other)

    def _set(self, keys: Indices) -> None:
        self._keys = keys
        self.near, self.far = np.divmod(keys, self.node_count)
        self._enter(np.arange(1, len(keys) + 1))
        if self._by_pair is None:
            padded = np.append(keys, self.node_count**2)  # so that every search ends on an entry
            self._order = np.argsort(padded, kind="stable")
            self._sorted = padded[self._order]

    def _enter(self, entries: Indices | int) -> None:
        if self._by_pair is not None:
            self._by_pair[self._keys] = entries
            self._by_pair[self.far * self.node_count + self.near] = entries


@dataclass(frozen=True, eq=False)
class LinkEstimates:
    """Each link's far clock minus its near one at one instant, and its rate."""

    offset: Floats
    rate: Floats
    variance: Floats
    covariance: Floats
    rate_variance: Floats


class LinkFilters:
    """Filters each batch of timestamps as it comes, so no log grows."""

    def __init__(self, noise: ClockNoise, delay: Floats, compiler: Compiler | None) -> None:
        """`delay` is half a link's mean round trip, as each node's clock measures it."""
        self.noise, self._delay, self.table = noise, delay, LinkTable(len(delay))
        self.clocks = 2.0  # a link's process noise, as a multiple of one clock's
        self._filters = _BLANK[:0]
        self._compiled = compiler and compiler(observe_all)

    @property
    def inflation(self) -> Floats:
        return self._filters["inflation"]

    def take(self, stamps: Timestamps) -> None:
        link = self.table.add(stamps["sender"], stamps["receiver"])
        if added := len(self.table) - len(self._filters):
            self._filters = np.concatenate([self._filters, _BLANK.repeat(added)])
        if self._compiled:
            self._compiled(self.noise, self.clocks, self._filters, self._delay, link, stamps)
            return
        # Python reads objects and lists far more quickly than NumPy's records.
        used, link = np.unique(link, return_inverse=True)
        filters = [LinkFilter(*row) for row in self._filters[used].tolist()]
        columns = self._delay.tolist(), link.tolist(), stamps.tolist()
        observe_all(self.noise, self.clocks, filters, *columns)
        self._filters[used] = np.array(list(map(_as_row, filters)), _RECORD)

    def keep(self, kept: Mask | Indices) -> None:
        self.table.keep(kept)
        self._filters = self._filters[kept]

    def age(self, readings: Floats) -> Floats:
        """The seconds since each link's latest timestamp."""
        return np.asarray(readings[self.table.near] - self._filters["at"])

    def predict(self, readings: Floats, links: Indices | slice = slice(None)) -> LinkEstimates:
        """At the instant when the clocks show `readings`."""
        noise, filters = self.noise, self._filters[links]
        span = readings[self.table.near[links]] - filters["at"]
        variance, slope, rate = filters["variance"], filters["slope"], filters["rate"].copy()
        wander = self.clocks * noise.wander**2 * (filters["inflation"] if noise.adaptive else 1.0)

        # As `shifted` and `diffused` would have it, in half the operations: no factors are needed.
        lever, wandered = 1 + slope * span, wander * np.abs(span)
        carried, rate_variance = variance * lever, filters["rate_variance"]
        covariance = carried * slope + (rate_variance + wandered / 2) * span
        offset_variance = carried * lever + (rate_variance + wandered / 3) * span * span
        rate_variance = variance * slope * slope + rate_variance + wandered
        if noise.white:
            offset_variance += self.clocks * noise.white**2 * np.abs(span)
        if noise.late_share:
            doubt = 2 * noise.late_share * noise.late_delay**2 * (filters["samples"] < _CONFIRMED)
            offset_variance += doubt
            rate_variance += doubt / noise.interval**2
        offset = filters["offset"] + rate * span
        return LinkEstimates(offset, rate, offset_variance, covariance, rate_variance)
