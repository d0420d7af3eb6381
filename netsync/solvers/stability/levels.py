"""White phase noise, white frequency noise and a random walk of frequency, fitted to a record.

The statistic is that of the modified Allan variance: the second difference of three neighbouring
means of m rows, at octaves of m. Averaging takes the phase noise down much faster than the plain
Allan variance does, so it uncovers the other two sooner. What each level adds to a second
difference is worked out from the rows' own times, so gaps and uneven rows bias nothing.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from netsync.core.types import Floats, Indices
from netsync.solvers.logs.noise import Noise, fit_variances
from netsync.solvers.stability.allan import Stretch

_POINTS = 8  # a mean of more rows is taken as one of this many points
_MOST_DIFFERENCES = 20_000  # at each octave
_OVERLAP = 0.7  # neighbouring octaves share data, so each counts for less than it holds
# The scatter of each fitted level, and of flicker noise, over what independent octaves would give.
# It is measured on simulated clocks, and is largest where the noise is slowest.
_EXCESS_SCATTER = np.array([1.25, 1.1, 1.8, 1.5])
_CLEAR = 3.0  # standard errors
_EVEN_COUNT = 30.0  # degrees of freedom at which an octave is known about as well as a poor model
_TINY = 1e-40  # s²


class Levels(NamedTuple):
    """Variances for the pair, each in the order of `Noise`."""

    noise: Noise
    stderrs: Noise
    upper: Noise  # two standard errors above, or less where the record rules that out
    determined: list[bool]
    flicker_floor: float  # the Allan deviation of flicker frequency noise, if that is clear
    beside_flicker: Noise  # the three levels when flicker noise is fitted beside them


class _Differences(NamedTuple):
    terms: Floats  # a row a second difference: its variance for each level at 1
    squares: Floats
    degrees: Floats  # of freedom, that each is worth
    octave: Indices


def fit_levels(stretches: Sequence[Stretch], evenly: bool = False) -> Levels:
    """With `evenly`, short times do not outweigh long ones: the best choice for a poor model."""
    total = sum(len(stretch.time) for stretch in stretches)
    parts = [part for stretch in stretches for part in _differences(stretch, total)]
    terms, squares, degrees, octave = map(np.concatenate, zip(*parts, strict=True))
    freedom = np.bincount(octave, degrees)
    if evenly:
        degrees = degrees / (1 + freedom / _EVEN_COUNT)[octave]
    data = _Differences(terms, squares, degrees, octave)
    levels, errors = _fit(data)

    # No level can be larger than would alone explain some octave.
    seen = freedom > 0
    alone = np.array([np.bincount(octave, degrees * squares / term) for term in terms.T])[:, seen]
    own = np.bincount(octave, degrees)[seen]
    upper = np.minimum(levels + 2 * errors, (alone / np.maximum(chdtri(own, 0.95), _TINY)).min(1))

    # The Allan variance of flicker noise is flat: in proportion to the geometric mean of the
    # falling one of white noise and the rising one of a random walk.
    flicker = np.sqrt(terms[:, 1] * terms[:, 2])
    four, four_errors = _fit(data._replace(terms=np.column_stack([terms, flicker])))
    floor = float(np.sqrt(four[3] / np.sqrt(3))) if four[3] > _CLEAR * four_errors[3] else 0.0
    return Levels(
        Noise(*levels.tolist()),
        Noise(*errors.tolist()),
        Noise(*np.maximum(upper, levels).tolist()),
        (levels > _CLEAR * errors).tolist(),
        floor,
        Noise(*four[:3].tolist()),
    )


def _fit(data: _Differences) -> tuple[Floats, Floats]:
    """The levels of greatest likelihood, and their standard errors."""
    terms, squares, degrees, octave = data
    expected = (np.bincount(octave, squares) / np.maximum(np.bincount(octave), 1))[octave] + _TINY
    for _ in range(8):
        levels = fit_variances(terms, squares, degrees, expected)
        expected = np.sqrt(expected * (terms @ levels + _TINY))  # damped, since it can oscillate
    design = terms * (np.sqrt(degrees / 2) / expected)[:, None]
    size = np.linalg.norm(design, axis=0)
    information = (design / size).T @ (design / size) + 1e-12 * np.eye(len(size))
    errors = np.sqrt(np.diag(np.linalg.inv(information))) / size
    return levels, errors * _EXCESS_SCATTER[: len(size)]


def _differences(stretch: Stretch, total_rows: int) -> Iterator[_Differences]:
    time, phase = stretch.time - stretch.time[0], stretch.phase
    points, rows_per_point, octave = 1, 1, 0
    while 3 * points <= len(time):
        stride = max(points // 4, total_rows // rows_per_point // _MOST_DIFFERENCES, 1)
        window = np.arange(0, len(time) - 3 * points + 1, stride)[:, None] + np.arange(3 * points)
        terms, squares = _second_differences(time[window], phase[window])
        terms[:, 0] /= rows_per_point
        degrees = np.full(len(squares), _OVERLAP * min(stride / points, 1))
        degrees[:1] = _OVERLAP
        yield _Differences(terms, squares, degrees, np.full(len(squares), octave))
        octave += 1
        if points < _POINTS:
            points *= 2
        else:
            even = len(time) // 2 * 2
            time, phase = (each[:even].reshape(-1, 2).mean(axis=1) for each in (time, phase))
            rows_per_point *= 2


def _second_differences(time: Floats, phase: Floats) -> tuple[Floats, Floats]:
    """For each window, how far the mean of its middle third lies off the chord of the other two."""
    points = time.shape[1] // 3
    first, middle, last = time.reshape(len(time), 3, points).mean(axis=2).T
    usable = (first < middle) & (middle < last)
    time, phase = time[usable], phase[usable]
    share = (middle - first)[usable] / (last - first)[usable]
    weight = np.column_stack([share - 1, np.ones(len(share)), -share]).repeat(points, 1) / points
    # Between two rows, a change of offset moves the sum by `by_offset`, and one of rate by an
    # amount that runs in a straight line from `start` to `end`.
    gap = np.diff(time, axis=1)
    by_offset = np.cumsum(weight, axis=1)[:, :-1]
    end = np.cumsum(by_offset * gap, axis=1)
    start = end - by_offset * gap
    terms = (
        (weight**2).sum(axis=1),
        (by_offset**2 * gap).sum(axis=1),
        ((start**2 + start * end + end**2) * gap).sum(axis=1) / 3,
    )
    usable = np.min(terms, axis=0) > 0
    return np.column_stack(terms)[usable], (weight * phase).sum(axis=1)[usable] ** 2
