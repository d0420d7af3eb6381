"""The bound on a small network: the covariance of one Kalman filter over all its clocks.

It follows every timestamp, so it holds however they come and go. Where clocks hardly move between
two samples, their timestamps are pooled at one instant, which is several times quicker.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.blas import dtrmm, dtrsm
from scipy.linalg.lapack import dpotrf, dpstrf

from netsync.core.types import Floats, Indices
from netsync.solvers.clocks.covariance import process_variance
from netsync.solvers.clocks.noise import ClockNoise, Timestamps
from netsync.solvers.clocks.rounding import equivalent_variances

_BLOCK = 64  # timestamps taken in at once
_VAGUE = 1e3  # timestamp noises. As a prior it is soon forgotten, yet leaves the sums their digits
# The variance that pooling may overlook, as a share of a link's own: in the mean, and at most.
# The bound then comes out within 0.5%.
_MEAN_OVERLOOKED, _MOST_OVERLOOKED = 0.02, 0.5
_RECENTRE_AFTER = 16  # pooled updates in a row, which add little to the mean's variance


def work(node_count: int, stamps: int) -> float:
    """What a batch costs, in floating-point operations or the time of as many."""
    return 2e6 * (1 + stamps // _BLOCK) + 12.0 * stamps * node_count**2


@dataclass(frozen=True, eq=False)
class Sample:
    """The timestamps from `begin` to `time`, and the living nodes and their components then."""

    begin: float
    time: float
    batches: list[Timestamps]
    nodes: Indices
    component: Indices
    work: float


def mean_variance(node_count: int, noise: ClockNoise, samples: list[Sample], after: float) -> float:
    """Over the living nodes that are not isolated, and the samples later than `after`."""
    covariance = _JointCovariance(node_count, noise, samples[0].begin)
    total, count = 0.0, 0
    for sample in samples:
        batches = sample.batches
        covariance.take(batches[0] if len(batches) == 1 else _joined(batches))
        if sample.time > after and len(sample.nodes):
            total += covariance.total_variance(sample.time, sample.nodes, sample.component)
            count += int(np.count_nonzero(np.bincount(sample.component)[sample.component] > 1))
    return total / max(count, 1)


def _joined(batches: list[Timestamps]) -> Timestamps:
    """As bytes, for NumPy is slow to match the fields of records."""
    return np.frombuffer(b"".join(batch.tobytes() for batch in batches), batches[0].dtype)


class _JointCovariance:
    """Of all offsets, then all rates."""

    def __init__(self, node_count: int, noise: ClockNoise, start: float) -> None:
        """A `start` after time 0 takes the clocks as known then, which can only lower the bound."""
        self._noise, self._size, self._time = noise, node_count, start
        offset = 0.0 if start else _VAGUE * noise.timestamp
        prior = np.repeat([offset, min(noise.skew, offset / noise.interval)], node_count)
        self._covariance = np.diag(prior**2)
        self._since_recentring = 0

    def take(self, stamps: Timestamps) -> None:
        """They are in order of time, and no earlier than those before."""
        if not len(stamps):
            return
        names = stamps["sent_at"] + 1j * stamps["sender"]
        _, broadcast, receivers = np.unique(names, return_inverse=True, return_counts=True)
        own, shared = equivalent_variances(self._noise, receivers.astype(float))
        parts = self._parts_to_pool(stamps)
        for rows in np.array_split(np.arange(len(stamps)), parts or 1 + len(stamps) // _BLOCK):
            part, of = stamps[rows[0] : rows[-1] + 1], broadcast[rows]
            if parts:
                self._predict(float(part["time"].mean()))
                self._update_pooled(self._information(part, of, own, shared))
            else:
                self._update(part, shared[of] * (of[:, None] == of) + np.diag(own[of]))
        self._since_recentring += parts or _RECENTRE_AFTER
        if self._since_recentring >= _RECENTRE_AFTER:
            self._recentre()

    def total_variance(self, time: float, nodes: Indices, component: Indices) -> float:
        """At `time`, the sum over these nodes, each against the mean of its component."""
        size, span, covariance = self._size, time - self._time, self._covariance
        moved = covariance[:size] + span * covariance[size:]
        offsets = (moved[:, :size] + span * moved[:, size:])[nodes][:, nodes]
        sizes = np.bincount(component)
        together = (component[:, None] == component) / sizes[component]
        drift = self._drift(span) * (len(nodes) - len(sizes))
        return float(np.trace(offsets) - np.vdot(offsets, together) + drift)

    def _recentre(self) -> None:
        """No timestamp reveals the mean of the clocks, and its variance would swamp the rest."""
        blocks = self._covariance.reshape(2, self._size, 2, self._size)
        blocks -= blocks.mean(axis=1, keepdims=True)
        blocks -= blocks.mean(axis=3, keepdims=True)
        self._covariance, self._since_recentring = (self._covariance + self._covariance.T) / 2, 0

    def _parts_to_pool(self, stamps: Timestamps) -> int:
        """Into how many instants they may be pooled, or 0 if that would save no work.

        Pooling overlooks what is unknown of a link's drift between a timestamp and that instant.
        """
        most = len(stamps) // max(_BLOCK, self._size)
        if not most:
            return 0
        time, covariance = stamps["time"], self._covariance
        one, other = (stamps[end] + [[0], [self._size]] for end in ("sender", "receiver"))
        offset, rate = covariance[one, one] + covariance[other, other] - 2 * covariance[one, other]
        rate += 2 * self._noise.wander**2 * (time - self._time)
        known = np.minimum(offset, self._noise.timestamp**2)
        shift = np.abs(time - time.mean())
        parts = 1
        while parts <= most:
            overlooked = rate * (shift / parts) ** 2 + 2 * self._drift(shift / parts)
            is_small = overlooked.sum() <= _MEAN_OVERLOOKED * known.sum()
            if is_small and (overlooked <= _MOST_OVERLOOKED * known).all():
                return parts
            parts += 1 + parts // 4
        return 0

    def _information(
        self, stamps: Timestamps, broadcast: Indices, own: Floats, shared: Floats
    ) -> Floats:
        """On the offsets: a Laplacian, less a term of rank one for each broadcast's rounding."""
        size, sender, receiver = self._size, stamps["sender"], stamps["receiver"]
        links = np.bincount(sender * size + receiver, 1 / own[broadcast], size * size)
        links = links.reshape(size, size) + links.reshape(size, size).T
        present, place, receivers = np.unique(broadcast, return_inverse=True, return_counts=True)
        first, cells = place * size, len(present) * size
        sums = np.bincount(first + receiver, None, cells) - np.bincount(first + sender, None, cells)
        sums, own, shared = sums.reshape(-1, size), own[present], shared[present]
        discount = shared / (own * (own + receivers * shared))
        return np.asarray(np.diag(links.sum(axis=0)) - links - (sums.T * discount) @ sums)

    def _update_pooled(self, information: Floats) -> None:
        """The columns of the information's root act as comparisons with a variance of 1."""
        root, order, rank, _ = dpstrf(information, lower=True)
        root[:, rank:], order = 0.0, order - 1
        cross = dtrmm(1.0, root, self._covariance[order].T, side=1, lower=True, overwrite_b=True)
        innovation = dtrmm(1.0, root, cross[order], lower=True, trans_a=True)
        innovation[np.diag_indices(self._size)] += 1
        self._condition(innovation, cross)

    def _update(self, stamps: Timestamps, noise: Floats) -> None:
        """Condition the clocks at the last of these comparisons on all of them."""
        end = max(self._time, float(stamps["time"][-1]))
        size, span = self._size, end - self._time
        sender, receiver, rows = stamps["sender"], stamps["receiver"], np.arange(len(stamps))
        at = np.clip(stamps["time"] - self._time, 0, span)[:, None]
        incidence = np.zeros((len(stamps), size))
        incidence[rows, receiver], incidence[rows, sender] = 1, -1

        def compared(matrix: Floats) -> Floats:
            rates = matrix[size + receiver] - matrix[size + sender]
            return np.asarray(matrix[receiver] - matrix[sender] + at * rates)

        cross = compared(self._covariance)
        overlap = incidence[:, receiver] - incidence[:, sender]
        innovation = compared(cross.T) + overlap * self._process_covariance(at, at.T) + noise
        innovation[rows, rows] *= 1 + 1e-13  # timestamps without noise can repeat one another
        cross[:, :size] += span * cross[:, size:] + incidence * self._process_covariance(at, span)
        cross[:, size:] += incidence * (self._noise.wander**2 * at**2 / 2)
        self._predict(end)
        self._condition(innovation, cross.T)

    def _condition(self, innovation: Floats, cross: Floats) -> None:
        """`cross` is the covariance of the state with the comparisons, and is overwritten."""
        factor, failed = dpotrf(innovation, lower=True)
        if failed:
            raise np.linalg.LinAlgError
        whitened = dtrsm(1.0, factor, cross, side=1, lower=True, trans_a=True, overwrite_b=True)
        self._covariance -= whitened @ whitened.T

    def _predict(self, time: float) -> None:
        span, self._time = time - self._time, time
        size, covariance, wander = self._size, self._covariance, self._noise.wander**2
        covariance[:size] += span * covariance[size:]
        covariance[:, :size] += span * covariance[:, size:]
        offsets, rates = np.arange(size), size + np.arange(size)
        covariance[offsets, offsets] += self._drift(span)
        covariance[offsets, rates] += wander * span**2 / 2
        covariance[rates, offsets] += wander * span**2 / 2
        covariance[rates, rates] += wander * span

    def _drift(self, span: Any) -> Any:
        return process_variance(self._noise.white**2, self._noise.wander**2, span)

    def _process_covariance(self, one: Floats | float, other: Floats | float) -> Floats:
        """Of the time that a clock's noise adds in two spans from the same start."""
        shorter, longer = np.minimum(one, other), np.maximum(one, other)
        wandered = self._noise.wander**2 * shorter * (3 * longer - shorter) / 6
        return np.asarray(shorter * (self._noise.white**2 + wandered))
