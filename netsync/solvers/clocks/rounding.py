"""What the timestamps of one broadcast say, when ticks round them.

Each receiver adds noise and rounding of its own, and all share the sender's rounding. A rounding
error is uniform, and its sharp edges say more than a Gaussian of the same variance would. So the
bound uses the Gaussian noise that has the same Fisher information.
"""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from netsync.core.types import Floats
from netsync.solvers.clocks.noise import ClockNoise

_GAUSSIAN = 0.5  # noise of this many ticks hides the edges
# Sharper edges would tell an estimator more only if it knew the clocks this well already, and then
# its error would be next to nothing beside the tick of the reading.
_SHARPEST = 0.02
_MOST_RECEIVERS = 256
_DRAWS = 16_000


def equivalent_variances(noise: ClockNoise, receivers: Floats) -> tuple[Floats, Floats]:
    """For broadcasts heard by so many: each receiver's own variance, and the one that all share."""
    rounding, ones = noise.tick**2 / 12, np.ones(len(receivers))
    jitter = math.sqrt(max(noise.timestamp**2 - 2 * rounding, 0.0))
    if jitter >= _GAUSSIAN * noise.tick:
        return (jitter**2 + rounding) * ones, rounding * ones
    counts = 2 ** np.arange(1 + math.ceil(math.log2(min(receivers.max(), _MOST_RECEIVERS))))
    blur = max(round(jitter / noise.tick, 4), _SHARPEST)
    contrast, common = np.array([_information(blur, int(count)) for count in counts]).T
    own = noise.tick**2 / np.interp(receivers, counts, contrast)
    return own, noise.tick**2 * np.interp(receivers, counts, (1 / common - 1 / contrast) / counts)


@cache
def _information(blur: float, receivers: int) -> tuple[float, float]:
    """The two eigenvalues of the Fisher information on the receivers' leads over the sender.

    The first is along differences between receivers, and the second along their mean. Everything
    is in ticks, and `blur` is the noise before rounding.
    """
    cells = math.ceil(2 / blur)  # of a tick
    reach = 2 * cells + 12
    error = np.arange(-reach, reach + 1) / cells
    inner, outer = (0.5 - np.abs(error)) / blur, (-0.5 - np.abs(error)) / blur
    density = np.maximum(ndtr(inner) - ndtr(outer), 1e-300)  # of one receiver's error
    slope = np.sign(error) * (np.exp(-(outer**2) / 2) - np.exp(-(inner**2) / 2))
    score = slope / (blur * math.sqrt(2 * math.pi) * density)

    # Draw broadcasts. The score of each is its mean over the sender's rounding, which is not seen.
    random, broadcasts = np.random.default_rng(0), _DRAWS // receivers
    own = random.choice(len(error), (broadcasts, receivers), p=density / density.sum())
    first = own - random.integers(cells, size=(broadcasts, 1))
    likelihood = sliding_window_view(np.log(density), cells)[first].sum(axis=1)
    posterior = np.exp(likelihood - likelihood.max(axis=1, keepdims=True))
    posterior /= posterior.sum(axis=1, keepdims=True)
    scores = np.einsum("brc,bc->br", sliding_window_view(score, cells)[first], posterior)
    common = float(np.mean(scores.sum(axis=1) ** 2)) / receivers
    return (float(scores.var(axis=1, ddof=1).mean()) if receivers > 1 else common), common
