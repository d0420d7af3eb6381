"""The bound where timestamps flow evenly: one small Riccati equation for each mode of the graph.

A filter's error is convex in the information that it gets, so spreading each link's timestamps
evenly over time can only lower its mean. The result is therefore a lower bound, and a close one
when several beacons fall within the filter's memory.
"""

import math
from dataclasses import dataclass

import numpy as np

from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats
from netsync.solvers.clocks.laplacian import Laplacian
from netsync.solvers.clocks.noise import ClockNoise
from netsync.solvers.clocks.rounding import equivalent_variances
from netsync.solvers.clocks.spectrum import spectral_sum

_OLDEST = 0.6  # gaps; timestamps that come in pairs, or at random, are half a gap old
_INSTANTS = 6
_POINTS_A_DECADE = 6


@dataclass(frozen=True, eq=False)
class Flow:
    """The timestamps a second on each link: from `i` to `j` in one row, and back in the other."""

    graph: IndexedGraph
    rates: Floats
    age: float  # of a link's latest timestamp, in the mean over the samples
    is_bursty: bool  # single directions are silent for longer than chance would have it

    @property
    def gap(self) -> float:
        """The seconds between two timestamps in one direction of a typical link."""
        return float(np.median(2 / self.rates.sum(axis=0)))

    @property
    def is_regular(self) -> bool:
        """False where timestamps come in bursts, with long silences between."""
        return self.age <= _OLDEST * self.gap and not self.is_bursty


class ModalBound:
    def __init__(self, flow: Flow, noise: ClockNoise) -> None:
        self._noise, self._laplacian = noise, Laplacian.of(flow.graph)
        size, rate = len(flow.graph.nodes), flow.rates.ravel()
        sender = np.concatenate([flow.graph.i, flow.graph.j])
        broadcasts = np.full(size, 1e-300)  # a second; as many as the best link delivers
        np.maximum.at(broadcasts, sender, rate)
        share = rate / broadcasts[sender]
        receivers = np.maximum(np.bincount(sender, share, size), 1.0)
        own, shared = equivalent_variances(noise, receivers)

        # The information of a broadcast is that of its links, less a term of rank one for the
        # rounding that they share. The sum of those is a multiple of L² on a regular graph.
        discount = shared / (own * (own + receivers * shared))
        directed = rate * (1 / own[sender] - discount[sender] * (1 - share))
        self._weight = directed.reshape(2, -1).sum(axis=0)
        self._degree = self._laplacian.degree(self._weight)
        lengths = np.bincount(sender, share**2, size) + receivers**2
        square = self._degree @ self._degree + 2 * self._weight @ self._weight
        self._curvature = float((broadcasts * discount) @ lengths / square)
        self._gap = max(flow.gap, 2 * flow.age)

    @property
    def looseness(self) -> float:
        """The time between a link's beacons, over the memory of a typical node's filter."""
        return self._gap * float(bandwidth(self._noise, np.median(self._degree)))

    def total_variance(self, times: Floats) -> float:
        """The sum over nodes, and the mean over these times since the start."""
        instants = np.quantile(times, (np.arange(_INSTANTS) + 0.5) / _INSTANTS)

        def variance(eigenvalues: Floats) -> Floats:
            information = eigenvalues * np.maximum(1 - self._curvature * eigenvalues, 0.25)
            low, high = information.min() / 1.01, information.max() * 1.01
            grid = np.geomspace(low, high, 2 + int(_POINTS_A_DECADE * math.log10(high / low)))
            solved = _riccati(self._noise, grid[:, None], instants).mean(axis=1)
            return np.asarray(np.exp(np.interp(np.log(information), np.log(grid), np.log(solved))))

        return spectral_sum(self._laplacian, self._weight, variance)


def bandwidth(noise: ClockNoise, information: Floats | float) -> Floats:
    """Of the optimal filter for one clock, in radians a second, given this information a second."""
    of_wander = (noise.wander**2 * information) ** 0.25
    return np.asarray(np.maximum(of_wander, noise.white * information**0.5))


def _riccati(noise: ClockNoise, information: Floats, time: Floats) -> Floats:
    """The offset's variance after `time`, by the doubling algorithm. The arguments broadcast.

    A span takes the covariance P to `Q + A (P⁻¹ + G)⁻¹ Aᵀ`, and two spans make one of that form.
    The unit of time is `time`, and that of variance what all the information would leave.
    """
    unit = 1 / (information * time)
    white, wander = noise.white**2 * time / unit, noise.wander**2 * time**3 / unit
    doublings = 10 + math.ceil(math.log2(1 + float((bandwidth(noise, information) * time).max())))
    step = 2.0**-doublings
    a, g, q = np.zeros((3, *unit.shape, 2, 2))
    a[:] = [[1, step], [0, 1]]
    g[..., 0, 0] = step
    q[..., 0, 0], q[..., 1, 1] = white * step, wander * step
    for _ in range(doublings):
        damped = np.linalg.inv(np.eye(2) + q @ g)
        moved = a @ damped
        a, g, q = moved @ a, g + a.mT @ g @ damped @ a, q + moved @ q @ a.mT
    g[..., 1, 1] += unit / np.maximum((noise.skew * time) ** 2, 1e-12 * unit)  # the rate's prior
    return np.asarray(unit * (q + a @ np.linalg.solve(g, a.mT))[..., 0, 0])
