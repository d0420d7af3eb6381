"""Giving each mode of the network the filter bandwidth that is best for it.

Along an eigenvector of the Laplacian with eigenvalue λ, timestamps say λ times as much as they do
about one link, while the clocks wander just the same. So the optimal filter is a link's filter with
the process noise of λ clocks: the smoother the mode, the longer its memory. The link filters suit
the roughest modes. Here their fit is filtered again at a series of longer memories, and low-pass
filters on the graph take each mode from the band that suits it.
"""

import math

import numpy as np

from netsync.core.types import Floats, Indices
from netsync.solvers.clocks.covariance import diffused, shifted
from netsync.solvers.clocks.laplacian import Laplacian, component_means
from netsync.solvers.clocks.noise import ClockNoise
from netsync.solvers.krylov import Operator

_STEP = 8.0  # between the eigenvalues of two bands; their bandwidths differ by its fourth root
_CROSSOVER = 0.35  # the share of a band's eigenvalue at which the next slower band takes over


class ModeFilters:
    """Band 0 is the links' fit itself. Each other band is kept as its lead over that fit."""

    def __init__(self, node_count: int, noise: ClockNoise) -> None:
        self._noise = noise
        bands = 2 + int(2 * math.log(node_count, _STEP))  # a chain's eigenvalues span n²
        self._shares = [_STEP**-band for band in range(bands)]  # of the links' process noise
        self._lead, self._rate_lead = np.zeros((2, bands - 1, node_count))
        self._factors: list[tuple[float, float, float]] = []  # of each band's covariance
        self._low_passes: list[tuple[float, Operator]] = []
        self.smallest_eigenvalue = 2.0

    @property
    def rate_variance(self) -> float:
        """Of a typical link's rate, once it has settled."""
        if len(self._factors) == 0:
            return 0.0
        variance, slope, rate_variance = self._factors[0]
        return rate_variance + slope * slope * variance

    def set_graph(self, laplacian: Laplacian, weight: Floats, clocks: float) -> None:
        """`weight` is 1 for a typical link, and band 0 suits the eigenvalue `clocks`."""
        self.smallest_eigenvalue = smallest = laplacian.smallest_eigenvalue(weight)
        crossovers = _CROSSOVER * clocks * np.array(self._shares[:-1])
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
        white: float,
        wander: float,
    ) -> None:
        """Follow the corrections that the last `span` seconds made to the links' fit.

        `white` and `wander` are the link filters' process noise, as variances a second.
        """
        noise = self._noise
        if not self._factors:
            self._factors = [(noise.timestamp**2, 0.0, 2 * noise.skew**2)] * len(self._shares)
            return
        of_stamps = noise.timestamp**2 / stamps_a_link if stamps_a_link else math.inf
        gains = []
        for band, share in enumerate(self._shares):
            variance, slope, rate_variance = diffused(
                *shifted(*self._factors[band], span), share * white, share * wander, span
            )
            # Where the fit forgets more quickly than it is looked at, it is all that others see.
            measurement_variance = max(of_stamps, fit_variance) if band else of_stamps
            gains.append((variance / (variance + measurement_variance), slope))
            variance /= 1 + variance / measurement_variance
            self._factors[band] = variance, slope, rate_variance

        self._lead += span * self._rate_lead
        if stamps_a_link:
            # The fit's innovation is its correction over its gain.
            gain, slopes = np.array(gains[1:]).T[..., None]
            step = gain * (correction / gains[0][0] - self._lead)
            self._lead += step - correction
            self._rate_lead += slopes * step - rate_correction

    def forget_between(self, group: Indices) -> None:
        """The fit has jumped between these groups. To keep a lead there would count it twice."""
        for lead in (*self._lead, *self._rate_lead):
            lead -= component_means(lead, group)

    def lead(self) -> Floats | float:
        """What to add to the links' fit."""
        if not self._low_passes:
            return 0.0
        blend: Floats = self._lead[len(self._low_passes) - 1]
        for band, (shift, solve) in reversed(list(enumerate(self._low_passes))):
            quicker = self._lead[band - 1] if band else 0.0
            blend = quicker + shift * solve(blend - quicker)
        return blend
