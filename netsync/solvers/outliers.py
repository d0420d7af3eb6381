"""Tells the outliers among the residuals of a robust fit."""

import numpy as np

from netsync.core.types import Floats, Mask


def distrusted_rows(
    residuals: Floats, weight: Floats, unknowns: int, spread: float, least_noise: float
) -> Mask:
    """Rows more likely drawn uniformly from a range of `spread` than from the others' noise.

    The noise level and the share of outliers are fitted by expectation-maximization, which unlike
    a median still works when most rows are outliers.
    """
    if len(residuals) <= unknowns or spread <= least_noise:
        return np.zeros(len(residuals), bool)
    least_noise = max(least_noise, _tick(np.abs(residuals), least_noise) / 2)
    root = np.sqrt(weight / np.median(weight))
    scaled = np.abs(residuals) * root
    # The fit passes through as many rows as it has unknowns, whatever the noise.
    informative = np.argsort(scaled, kind="stable")[unknowns:]
    low = float(np.quantile(scaled[informative], 0.1, method="higher"))
    noise, share = max(low, least_noise), 0.5
    for _ in range(200):
        density = np.exp(-(np.minimum(scaled / noise, 30) ** 2) / 2) / (noise * np.sqrt(2 * np.pi))
        posterior = share * root * density / (share * root * density + (1 - share) / spread)
        count, before = float(posterior[informative].sum()), noise
        share = (count + 1) / (len(informative) + 2)
        variance = posterior[informative] @ scaled[informative] ** 2 / count
        noise = max(float(np.sqrt(variance)), least_noise)
        if abs(noise - before) <= 1e-4 * noise:
            break
    return np.asarray((posterior < 0.5) & (scaled > 4 * noise))


def _tick(sizes: Floats, rounding: float) -> float:
    """Where readings come in whole ticks, most rows fit exactly and the next are one tick off."""
    least = np.sort(sizes[sizes > rounding])[:3]
    return float(least[0]) if len(least) == 3 and least[2] < 1.01 * least[0] else 0.0
