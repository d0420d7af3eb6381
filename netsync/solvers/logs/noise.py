"""The noise of a pair of clocks, as three levels, and fitting them to mean squares."""

from typing import NamedTuple

import numpy as np

from netsync.core.types import Floats, Indices
from netsync.solvers.logs.series import Series

MAD_TO_SIGMA = 1.4826
_MOST_TRIPLETS = 1000  # at each lag
_OUTLYING = 4.0**2  # squared standard deviations


class Noise(NamedTuple):
    """Variances: white phase noise, white frequency noise and a random walk of frequency."""

    phase: float  # s² a row
    white: float  # s² of offset gained each second
    wander: float  # of the rate, gained each second

    def drift(self, span: Floats) -> Floats:
        """The variance that the offset gains in `span` seconds, from a known offset and rate."""
        return self.white * span + self.wander * span**3 / 3

    def covariance(self, time: Floats, variance: Floats) -> Floats:
        """Of rows at these times (the last axis), given the offset and rate at time 0."""
        one, other = time[..., :, None], time[..., None, :]
        near, far = np.minimum(abs(one), abs(other)), np.maximum(abs(one), abs(other))
        shared = (one * other > 0) * near * (self.white + self.wander * near * (3 * far - near) / 6)
        return np.asarray(shared + self.phase * variance[..., None] * np.eye(time.shape[-1]))


def fit_variances(terms: Floats, squares: Floats, count: Floats, expected: Floats) -> Floats:
    """Levels, none negative, so that `terms @ levels` is near `squares`: one round of reweighting.

    Each square is a mean of `count` independent ones, and so errs in proportion to what is
    `expected` of it. Repeated with its own result, this maximizes the likelihood.
    """
    from scipy.optimize import nnls

    root = np.sqrt(count) / expected
    design = terms * root[:, None]
    size = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    return np.asarray(nnls(design / size, squares * root, maxiter=100)[0] / size)


def robust_noise(series: Series, piece: Indices, least: float) -> Noise:
    """The levels, from how far rows lie off the chord between two others of the same `piece`.

    Wild rows are ignored, and the phase noise is at least `least` seconds.
    """
    lags = 2 ** np.arange(max(len(series) // 4, 1).bit_length())
    parts = [(lag, *chords(series, piece, lag)) for lag in lags[:7].tolist()]
    parts = [part for part in parts if len(part[2])]
    if not parts:
        return Noise(least**2, 0.0, 0.0)
    terms, squares = (np.concatenate([part[column] for part in parts]) for column in (1, 2))
    count = np.concatenate([np.full(len(each), 1 / lag) for lag, _, each in parts])
    floor = least**2 * terms[:, 0]
    expected = floor + np.concatenate(
        [own[:, 0] * MAD_TO_SIGMA**2 * np.median(each / own[:, 0]) for _, own, each in parts]
    )
    for _ in range(4):
        usual = squares <= _OUTLYING * expected
        if not usual.any():
            return Noise(least**2, 0.0, 0.0)
        levels = fit_variances(terms[usual], squares[usual], count[usual], expected[usual])
        fitted = terms @ levels
        expected = fitted + floor + 0.01 * np.median(fitted / terms[:, 0]) * terms[:, 0]
    phase, white, wander = levels.tolist()
    gap = series.typical_gap
    # Neither a little phase noise under the wander, nor wander too slow for the log, would show.
    phase = max(phase, least**2, 0.02 * (white * gap + wander * gap**3))
    return Noise(phase, white, max(wander, 10 * phase / (gap * min(len(series), 256)) ** 3))


def chords(series: Series, piece: Indices, lag: int) -> tuple[Floats, Floats]:
    """What each level adds to the squared distance from the chord, and that square itself."""
    stride = max((len(series) - 2 * lag) // _MOST_TRIPLETS, 1)
    middle = np.arange(lag, len(series) - lag, stride)
    first, last = middle - lag, middle + lag
    usable = (piece[first] == piece[last]) & (series.time[last] > series.time[first])
    first, middle, last = first[usable], middle[usable], last[usable]
    before, after = (
        series.time[middle] - series.time[first],
        series.time[last] - series.time[middle],
    )
    share, variance = before / (before + after), series.variance
    distance = series.offset.change(first, middle) - share * series.offset.change(first, last)
    terms = (
        variance[middle] + (1 - share) ** 2 * variance[first] + share**2 * variance[last],
        share * after,
        share * after * before * after / 3,
    )
    return np.column_stack(terms), distance**2
