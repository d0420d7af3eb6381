"""The bound on a small network: the covariance of one Kalman filter over all its clocks.

It follows every timestamp at its own time, so it holds however they come and go.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf

from netsync.core.types import Floats, Indices
from netsync.solvers.clocks.noise import ClockNoise, Timestamps
from netsync.solvers.clocks.rounding import equivalent_variances

_BLOCK = 64  # timestamps taken in at once
_VAGUE = 1e3  # timestamp noises. As a prior it is soon forgotten, yet leaves the sums their digits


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
        covariance.advance(np.concatenate(sample.batches), sample.time)
        if sample.time > after and len(sample.nodes):
            total += covariance.total_variance(sample.nodes, sample.component)
            count += int(np.count_nonzero(np.bincount(sample.component)[sample.component] > 1))
    return total / max(count, 1)


class _JointCovariance:
    """Of all offsets, then all rates."""

    def __init__(self, node_count: int, noise: ClockNoise, start: float) -> None:
        """A `start` after time 0 takes the clocks as known then, which can only lower the bound."""
        self._noise, self._size, self._time = noise, node_count, start
        offset = 0.0 if start else _VAGUE * noise.timestamp
        prior = np.repeat([offset, min(noise.skew, offset / noise.interval)], node_count)
        self._covariance = np.diag(prior**2)

    def advance(self, stamps: Timestamps, until: float) -> None:
        """Take in the timestamps, which are in order of time and no later than `until`."""
        if not len(stamps):
            self._predict(until - self._time)
        else:
            names = stamps["sent_at"] + 1j * stamps["sender"]
            _, broadcast, receivers = np.unique(names, return_inverse=True, return_counts=True)
            own, shared = equivalent_variances(self._noise, receivers[broadcast].astype(float))
            for rows in np.array_split(np.arange(len(stamps)), 1 + len(stamps) // _BLOCK):
                noise = shared[rows] * (broadcast[rows, None] == broadcast[rows])
                end = until if rows[-1] == len(stamps) - 1 else stamps["time"][rows[-1]]
                self._update(stamps[rows], noise + np.diag(own[rows]), end)
        self._time = until
        # No timestamp reveals the mean of the clocks, and its variance would swamp the rest.
        blocks = self._covariance.reshape(2, self._size, 2, self._size)
        blocks -= blocks.mean(axis=1, keepdims=True)
        blocks -= blocks.mean(axis=3, keepdims=True)
        self._covariance = (self._covariance + self._covariance.T) / 2

    def total_variance(self, nodes: Indices, component: Indices) -> float:
        """The sum over these nodes, each against the mean of its component."""
        offsets = self._covariance[np.ix_(nodes, nodes)]
        together = (component[:, None] == component) / np.bincount(component)[component]
        return float(np.trace(offsets) - np.vdot(offsets, together))

    def _update(self, stamps: Timestamps, noise: Floats, end: float) -> None:
        """Condition the clocks at `end` on comparisons made on the way there."""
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
        factor, failed = dpotrf(innovation, lower=True)
        if failed:
            raise np.linalg.LinAlgError
        whitened = dtrsm(1.0, factor, cross.T, side=1, lower=True, trans_a=True)
        self._predict(span)
        self._covariance -= whitened @ whitened.T
        self._time = end

    def _predict(self, span: float) -> None:
        size, covariance, wander = self._size, self._covariance, self._noise.wander**2
        covariance[:size] += span * covariance[size:]
        covariance[:, :size] += span * covariance[:, size:]
        offsets, rates = np.arange(size), size + np.arange(size)
        covariance[offsets, offsets] += self._process_covariance(span, span)
        covariance[offsets, rates] += wander * span**2 / 2
        covariance[rates, offsets] += wander * span**2 / 2
        covariance[rates, rates] += wander * span

    def _process_covariance(self, one: Floats | float, other: Floats | float) -> Floats:
        """Of the time that a clock's noise adds in two spans from the same start."""
        shorter, longer = np.minimum(one, other), np.maximum(one, other)
        wandered = self._noise.wander**2 * shorter * (3 * longer - shorter) / 6
        return np.asarray(shorter * (self._noise.white**2 + wandered))
