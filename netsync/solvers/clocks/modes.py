"""Giving each mode of the network the filter bandwidth that is best for it.

Along an eigenvector of the Laplacian with eigenvalue λ, timestamps say λ times as much as they do
about one link, while the clocks wander just the same. So the optimal filter is a link's filter with
the process noise of λ clocks: the smoother the mode, the longer its memory. The link filters suit
the roughest modes. Here their fit is filtered again at a ladder of longer memories, and low-pass
filters on the graph take each mode from the rung that suits it.
"""

import math

import numpy as np

from netsync.core.types import Floats
from netsync.solvers.clocks.covariance import diffused, shifted
from netsync.solvers.clocks.laplacian import Laplacian
from netsync.solvers.clocks.noise import ClockNoise
from netsync.solvers.krylov import Operator

_STEP = 8.0  # between the eigenvalues of two rungs; their bandwidths differ by its fourth root
_CROSSOVER = 0.35  # the share of a rung's eigenvalue at which the next slower rung takes over


class ModeFilters:
    """Rung 0 is the links' fit itself. Each other rung is kept as its lead over that fit."""

    def __init__(self, node_count: int, noise: ClockNoise) -> None:
        self._noise = noise
        rungs = 2 + int(2 * math.log(node_count, _STEP))  # a chain's eigenvalues span n²
        self._share = _STEP ** -np.arange(rungs)
        self._lead, self._rate_lead = np.zeros((2, rungs, node_count))
        self._factors: tuple[Floats, Floats, Floats] | None = None  # of each rung's covariance
        self._low_passes: list[tuple[float, Operator]] = []

    @property
    def in_use(self) -> bool:
        return bool(self._low_passes)

    def set_graph(self, laplacian: Laplacian, weight: Floats, clocks: float) -> None:
        """`weight` is 1 for a typical link, and rung 0 suits the eigenvalue `clocks`."""
        smallest = laplacian.smallest_eigenvalue(weight)
        crossovers = _CROSSOVER * clocks * self._share[:-1]
        self._low_passes = []  # let the old factorizations go first
        for shift in crossovers[crossovers > smallest / 2].tolist():
            self._low_passes.append((shift, laplacian.inverse(weight, shift)))

    def update(
        self,
        span: float,
        correction: Floats,
        rate_correction: Floats,
        *,
        stamps_a_link: float,
        fit_variance: float,
        clocks: float,
        inflation: float,
    ) -> None:
        """Follow the corrections that the last `span` seconds made to the links' fit."""
        noise, ones = self._noise, np.ones(len(self._share))
        if self._factors is None:
            self._factors = noise.timestamp**2 * ones, 0 * ones, 2 * noise.skew**2 * ones
            return
        white = clocks * noise.white**2 * self._share
        wander = clocks * noise.wander**2 * inflation * self._share
        spans = span * ones
        factors = diffused(*shifted(*self._factors, spans), white, wander, spans)
        self._lead += span * self._rate_lead
        if not stamps_a_link:
            self._factors = factors
            return
        variance, slope, rate_variance = factors
        measurement_variance = noise.timestamp**2 / stamps_a_link * ones
        # Where the fit forgets more quickly than it is looked at, it is all that the others see.
        measurement_variance[1:] = max(measurement_variance[0], fit_variance)
        gain = variance / (variance + measurement_variance)
        self._factors = gain * measurement_variance, slope, rate_variance

        step = gain[1:, None] * (correction / gain[0] - self._lead[1:])
        self._lead[1:] += step - correction
        self._rate_lead[1:] += slope[1:, None] * step - rate_correction

    def lead(self) -> Floats:
        """What to add to the links' fit."""
        blend: Floats = self._lead[len(self._low_passes)]
        for rung, (shift, solve) in reversed(list(enumerate(self._low_passes))):
            blend = self._lead[rung] + shift * solve(blend - self._lead[rung])
        return blend
