"""Jumps and wild points in one series. After a jump the offset stays; a wild point returns."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.logs.jump_fit import fit_jumps
from netsync.solvers.logs.noise import MAD_TO_SIGMA, Noise, robust_noise
from netsync.solvers.logs.series import Series

FEWEST_TIMES = 6  # with fewer, nothing shows how large the noise is
LONGEST_EXCURSION = 4  # rows; an offset that returns within these was wild, and did not jump
_SUSPECT = 4.0  # standard deviations, as are the next two
_JUMP = 6.5
_WILD = 8.0
_RATE_ROWS = 11
_WIDE_VIEW = 32  # rows on each side
_NEARBY = np.arange(1, 17)
_WATCH_TICK = 2.0**-15  # of a 32.768 kHz crystal
_COARSEST_TICK = 0.02  # seconds; that of a slow system timer


class Jump(NamedTuple):
    """The offset jumps between two rows of a series, given by their places in it."""

    before: int
    after: int
    size: float
    stderr: float


@dataclass(frozen=True, eq=False)
class Scan:
    """Looks through a series by its innovations: each rise, less what the local rate explains."""

    series: Series

    @cached_property
    def rate(self) -> Floats:
        """Over each gap: a running median, which neither jumps nor wild points move."""
        from scipy.ndimage import median_filter

        series = self.series
        long = series.gap >= series.typical_gap / 2
        if not series.typical_gap:
            return np.zeros(len(long))
        slopes = series.rise[long] / series.gap[long]
        if len(slopes) <= _RATE_ROWS:
            return np.full(len(long), np.median(slopes))
        rates = median_filter(slopes, _RATE_ROWS, mode="mirror")
        return np.asarray(rates[np.maximum(np.cumsum(long) - 1, 0)])

    @cached_property
    def innovation(self) -> Floats:
        return self.series.rise - self.rate * self.series.gap

    @cached_property
    def scatter(self) -> Floats:
        """Each innovation's standard deviation, roughly."""
        return self._shape * max(self._usual, self._resolution)

    @cached_property
    def jumps(self) -> list[Jump]:
        places = self._lasting
        if not len(places):
            return []
        scale = self._local_scale(places)
        size, stderr, certain, misfit = fit_jumps(self.series, places, self._noise, scale)
        stderr = np.maximum(stderr, 0.5 * scale * self.scatter[places].clip(max=self._usual))
        # A short series shows its noise only roughly.
        found = np.flatnonzero(certain > (_JUMP + 12 / len(self.series)) * stderr)
        order = found[np.argsort(misfit[found], kind="stable")]
        columns = (column[order].tolist() for column in (places, places + 1, size, stderr))
        jumps = _one_for_each_place(list(map(Jump, *columns)))
        starts = [0, *(jump.after for jump in jumps)]
        ends = [*(jump.before + 1 for jump in jumps), len(self.series)]
        bounded = zip(jumps, starts, ends[1:], strict=False)
        return [jump for jump, start, end in bounded if not self._returns(jump, start, end)]

    @cached_property
    def wild(self) -> Mask:
        """The rows far from the median of their neighbours on the same side of every jump."""
        from scipy.ndimage import median_filter

        series, reach = self.series, LONGEST_EXCURSION
        wild = np.zeros(len(series), bool)
        if not len(self._suspects):
            return wild
        edges = [0, *(jump.after for jump in self.jumps), len(series)]
        distance = np.zeros(len(series))
        for start, end in pairwise(edges):
            level = np.concatenate([[0], np.cumsum(self.innovation[start : end - 1])])
            around = np.pad(level, reach, mode="reflect")
            distance[start:end] = level - median_filter(around, 2 * reach + 1)[reach:-reach]
        rows = np.flatnonzero(np.abs(distance) > _SUSPECT * self.scatter.min())
        ends = series.time[np.clip([rows - 2, rows + 2], 0, len(series) - 1)]
        span = np.abs(ends - series.time[rows]).max(axis=0)
        phase = series.variance[rows] + 0.1 * (span / series.typical_gap) ** 2
        spread = np.sqrt(self._noise.phase * phase + self._noise.drift(span))
        wild[rows] = np.abs(distance[rows]) > _WILD * spread * self._local_scale(rows)
        for jump in self.jumps:
            wild[jump.before + 1 : jump.after] = True
        return wild

    def shift(self, start: float, end: float) -> tuple[float, float] | None:
        """How far the offset moved from `start` to `end`, and its error; None if rows lack."""
        time = self.series.time
        first = int(np.searchsorted(time, start, "right")) - 1
        last = max(int(np.searchsorted(time, end, "left")), first + 1)
        if first < 0 or last >= len(time):
            return None
        lowest = max(first - 2, 0)
        level = np.concatenate([[0], np.cumsum(self.innovation[lowest : last + 2])])
        moved = np.median(level[last - lowest :]) - np.median(level[: first - lowest + 1])
        return float(moved), float(np.linalg.norm(self.scatter[first:last]))

    @cached_property
    def _shape(self) -> Floats:
        """Innovations are larger between noisy rows, and over long gaps since the rate errs."""
        variance, gaps = self.series.variance, self.series.gap / (self.series.typical_gap or 1)
        return np.asarray(np.sqrt((variance[1:] + variance[:-1]) / 2 + 0.1 * gaps**2))

    @cached_property
    def _sizes(self) -> Floats:
        return np.asarray(np.abs(self.innovation) / self._shape)

    @cached_property
    def _usual(self) -> float:
        return MAD_TO_SIGMA * float(np.median(self._sizes))

    @cached_property
    def _resolution(self) -> float:
        """Rounding; or half a tick, where most readings are alike and the rest one tick off."""
        series = self.series
        rounding = 1e-13 + min(4e-16 * float(np.abs(series.offset.whole).min()), 1e-9)
        rounding += 1e-9 * float(np.median(np.abs(series.rise)))
        large = np.flatnonzero(self._sizes > _SUSPECT * max(self._usual, rounding))
        if not len(large):
            return rounding
        sizes, is_exact = np.abs(self.innovation[large]), self._usual <= rounding
        for tick in (_WATCH_TICK, min(float(sizes.min()), _WATCH_TICK)):
            counts = series.rise / tick
            if is_exact and np.abs(counts - np.rint(counts)).max() < 0.02:
                return max(tick / 2, self._repeated(large, is_exact) / 2)
        return max(rounding, self._repeated(large, is_exact) / 2)

    def _repeated(self, large: Indices, is_exact: bool) -> float:
        """The size that most of these innovations share, if it is a tick; else 0."""
        sizes = np.abs(self.innovation[large])
        tick = float(np.sort(sizes)[len(sizes) // 4])
        ticks = large[np.abs(sizes - tick) < 0.1 * tick + 3 * self._usual]
        if len(ticks) < max(3, len(large) / 2):
            return 0.0
        # A clock that is set every so often also jumps evenly, but it drifts in between.
        drift = np.median(np.abs(self.rate)) * np.median(np.diff(self.series.time[ticks]))
        stands_still = 8 * self._usual < tick <= _COARSEST_TICK and drift < tick / 2
        return tick if is_exact or stands_still else 0.0

    @cached_property
    def _suspects(self) -> Indices:
        """The gaps whose innovation stands out."""
        if self.series.time_count < FEWEST_TIMES:
            return np.empty(0, np.int64)
        return np.flatnonzero(np.abs(self.innovation) > _SUSPECT * self.scatter)

    @cached_property
    def _lasting(self) -> Indices:
        """The suspects after which most rows stay away."""
        places = self._suspects
        if not len(places):
            return places
        padded = np.pad(self.innovation, LONGEST_EXCURSION)
        centre, away = places[:, None] + LONGEST_EXCURSION, np.arange(LONGEST_EXCURSION + 1)
        ahead = np.median(np.cumsum(padded[centre + away], axis=1), axis=1)
        behind = np.median(np.cumsum(padded[centre - away], axis=1), axis=1)
        moved = (ahead + behind - self.innovation[places]) * np.sign(self.innovation[places])
        return np.asarray(places[moved > 3 * self.scatter[places]])

    @cached_property
    def _noise(self) -> Noise:
        piece = np.searchsorted(self._lasting, np.arange(len(self.series)))
        return robust_noise(self.series, piece, max(self._resolution, self._usual / 10))

    def _returns(self, jump: Jump, start: int, end: int) -> bool:
        """Whether a wider view, within these rows, shows no jump: a run of outliers made it."""
        rows = min(jump.before + 1 - start, end - jump.after, _WIDE_VIEW)
        if rows < _WIDE_VIEW // 2:
            return False
        sides = np.array([[jump.before + 1 - rows], [jump.after]]) + np.arange(rows)
        time = self.series.time[sides] - self.series.time[jump.before]
        offset, lag = self.series.offset.change(sides[:1, :1], sides), rows // 2
        spans = time[:, lag:] - time[:, :-lag]
        if not (spans > 0).all():
            return False
        rate = np.median((offset[:, lag:] - offset[:, :-lag]) / spans)
        early, late = np.median(offset - rate * time, axis=1)
        variance = self._noise.phase + self._noise.drift(np.ptp(time) / 2)
        return bool(abs(late - early) + 2 * np.sqrt(variance) < 0.6 * abs(jump.size))

    def _local_scale(self, places: Indices) -> Floats:
        """How much noisier than usual the series is on the noisier side of each place."""
        reach = len(_NEARBY)
        sizes = np.pad(self._sizes, reach + 1, mode="reflect")
        sides = [sizes[places[:, None] + reach + 1 + way * _NEARBY] for way in (-1, 1)]
        local = MAD_TO_SIGMA * np.median(sides, axis=2).max(axis=0)
        return np.asarray(np.maximum(local / max(self._usual, self._resolution) / 1.5, 1))


def _one_for_each_place(best_first: list[Jump]) -> list[Jump]:
    """Beside a jump, a wild point looks like it; and an excursion looks like two, which cancel."""
    jumps: list[Jump] = []
    owner: dict[int, int] = {}
    for jump in best_first:
        if (index := owner.get(jump.before)) is None:
            near = range(jump.before - LONGEST_EXCURSION, jump.after + LONGEST_EXCURSION)
            owner |= dict.fromkeys(near, len(jumps))
            jumps.append(jump)
        elif (kept := jumps[index]).size * jump.size < 0 and kept.after == kept.before + 1:
            span = min(kept.before, jump.before), max(kept.after, jump.after)
            jumps[index] = Jump(*span, kept.size + jump.size, kept.stderr + jump.stderr)
    return sorted(jump for jump in jumps if abs(jump.size) > _SUSPECT * jump.stderr)
