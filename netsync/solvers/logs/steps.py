"""Which clock stepped: from the jumps that links show, to steps of the clocks at their ends."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from netsync.core.graph import IndexedGraph
from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.logs.jumps import FEWEST_TIMES, Scan
from netsync.solvers.logs.least_squares import NormalEquations
from netsync.solvers.logs.series import Series, link_rows, link_series
from netsync.solvers.logs.timeline import Timeline
from netsync.solvers.references import reference_mask

_ENOUGH_ALONE = 12  # rows; a link with fewer may hide a step that its clock's other links show


class ClockStep(NamedTuple):
    """A clock steps between the times of two rows of the log."""

    node: int
    before: int
    after: int
    size: float


class LinkJump(NamedTuple):
    """Clock `i` minus clock `j` jumps between two rows of the log."""

    i: int
    j: int
    before: int
    after: int
    size: float
    stderr: float


@dataclass
class Breaks:
    """All that interrupts the clocks' lines."""

    wild: Mask  # rows that are far off, or on neither side of a step for certain
    steps: list[ClockStep] = field(default_factory=list)
    path_changes: list[LinkJump] = field(default_factory=list)  # jumps that no clock explains


class Link:
    """One link's series, scanned in parts between restarts and the steps that the log states."""

    def __init__(self, log: Offsets, rows: Indices, timeline: Timeline, period: float | None):
        self.series = series = link_series(log, rows, timeline.elapsed, period)
        stated = np.isin(rows[:-1], log.origin.stepped_rows)
        cuts = np.flatnonzero(stated | (np.diff(timeline.session[rows]) > 0))
        self.scans = [Scan(part) for part in series.split(cuts + 1)]
        self.jumps = [
            self._jump(scan.series.rows[jump.before], scan.series.rows[jump.after], *jump[2:])
            for scan in self.scans
            for jump in scan.jumps
        ]
        for cut, (early, late) in zip(cuts.tolist(), pairwise(self.scans), strict=True):
            rate = early.rate[-1] if len(early.rate) else 0.0
            size, drift = series.rise[cut], rate * series.gap[cut]
            scatters = [np.median(scan.scatter) for scan in (early, late) if len(scan.rate)]
            # A restart hides how long the clocks drifted, which may well be as long as the jump.
            stderr = max([1e-13, *scatters]) + (0 if stated[cut] else abs(drift) + 2e-5 * abs(size))
            size -= drift * stated[cut]
            if abs(size) > (3 if stated[cut] else 10) * stderr:
                self.jumps.append(self._jump(rows[cut], rows[cut + 1], size, stderr))

    @property
    def wild_rows(self) -> Indices:
        return np.concatenate([scan.series.rows[scan.wild] for scan in self.scans])

    def shift(self, start: float, end: float) -> tuple[float, float] | None:
        """How far the offset moved in this time, with its error, where one part spans it."""
        long = (scan for scan in self.scans if scan.series.time_count >= FEWEST_TIMES)
        return next(filter(None, (scan.shift(start, end) for scan in long)), None)

    def _jump(self, before: int, after: int, size: float, stderr: float) -> LinkJump:
        ends = self.series.i, self.series.j
        return LinkJump(*ends, int(before), int(after), float(size), float(stderr))


def find_breaks(log: Offsets, timeline: Timeline, held: Mask, period: float | None) -> Breaks:
    """Scan every link, and give each jump to the fewest clocks that explain it."""
    fewest = 2 if timeline.session.any() or log.origin.stepped_rows else FEWEST_TIMES
    links = [Link(log, rows, timeline, period) for rows in link_rows(log, timeline.elapsed, fewest)]
    breaks = Breaks(np.zeros(len(log.i), bool))
    for link in links:
        breaks.wild[link.wild_rows] = True
    if any(link.jumps for link in links):
        _Attribution(log, timeline, held, links, breaks).explain_all()
    return breaks


def step_in_residuals(log: Offsets, timeline: Timeline, residuals: Floats) -> ClockStep | None:
    """The clearest step of a clock whose links have too few rows each to show it alone."""
    ends, other_ends = np.concatenate([log.i, log.j]), np.concatenate([log.j, log.i])
    rows_of = np.bincount(ends)
    if log.link_count < 2 or rows_of.max() < _ENOUGH_ALONE:
        return None
    degree = np.bincount(np.unique(ends * len(log.nodes) + other_ends) // len(log.nodes))
    sparse = (rows_of >= _ENOUGH_ALONE) & (rows_of < _ENOUGH_ALONE * degree)
    entries = np.flatnonzero(sparse[ends] & np.isfinite(np.tile(residuals, 2)))
    entries = entries[np.lexsort((timeline.elapsed[entries % len(log.i)], ends[entries]))]
    best, clearest = None, 0.0
    for own in np.split(entries, np.flatnonzero(np.diff(ends[entries])) + 1):
        rows = own % len(log.i)
        if len(rows) < _ENOUGH_ALONE or np.ptp(timeline.session[rows]):
            continue
        ahead = Seconds.from_sum(
            np.zeros(len(rows)), np.where(own == rows, -1, 1) * residuals[rows]
        )
        variance = np.median(log.weight[rows]) / log.weight[rows]
        series = Series(int(ends[own[0]]), -1, rows, timeline.elapsed[rows], ahead, variance)
        for jump in Scan(series).jumps:
            if abs(jump.size) / jump.stderr > clearest and series.gap[jump.before] > 0:
                clearest = abs(jump.size) / jump.stderr
                best = ClockStep(series.i, int(rows[jump.before]), int(rows[jump.after]), jump.size)
    return best


class _Attribution:
    """Takes the links' jumps, clearest first, and gathers those of one moment into steps."""

    def __init__(
        self, log: Offsets, timeline: Timeline, held: Mask, links: list[Link], breaks: Breaks
    ) -> None:
        self.log, self.timeline, self.held = log, timeline, held
        self.links, self.breaks, self.time = links, breaks, timeline.elapsed
        self.open = [set(link.jumps) for link in links]
        self.stated = set(log.origin.stepped_rows)
        self.ends = np.array([(link.series.i, link.series.j) for link in links]).T
        self.spans = np.array([link.series.time[[0, -1]] for link in links]).T
        self.at_node: dict[int, list[int]] = defaultdict(list)
        for index, link in enumerate(links):
            self.at_node[link.series.i].append(index)
            self.at_node[link.series.j].append(index)

    def explain_all(self) -> None:
        jumps = [(index, jump) for index, link in enumerate(self.links) for jump in link.jumps]
        for index, jump in sorted(jumps, key=lambda each: -abs(each[1].size) / each[1].stderr):
            if jump in self.open[index]:
                self.open[index].remove(jump)
                self._explain(*self._gather(index, jump))
        self.breaks.steps.sort(key=lambda step: (self.time[step.after], step.node))

    def _gather(self, first: int, seed: LinkJump) -> tuple[dict[int, LinkJump], Mask]:
        """The jumps that adjoin `seed` at its time, and the links that held steady then."""
        start, end = self.time[[seed.before, seed.after]]
        steady = (self.spans[0] <= start) & (self.spans[1] >= end)
        jumps, examined, nodes = {first: seed}, {first}, [seed.i, seed.j]
        while nodes:
            for index in set(self.at_node[nodes.pop()]) - examined:
                examined.add(index)
                series, jump = self.links[index].series, self._take(index, seed)
                if jump is None and (shift := self.links[index].shift(start, end)):
                    if abs(shift[0]) > max(abs(seed.size) / 2, 3 * shift[1]):
                        jump = LinkJump(series.i, series.j, seed.before, seed.after, *shift)
                    steady[index] &= abs(shift[0]) < abs(seed.size) - 3 * shift[1]
                if jump is not None:
                    jumps[index] = jump
                    nodes += [series.i, series.j]
        steady[list(jumps)] = False
        return jumps, steady

    def _take(self, index: int, seed: LinkJump) -> LinkJump | None:
        """The link's own jump at that time; or one as large a row away, which noise misplaced."""
        start, end = self.time[[seed.before, seed.after]]
        reach = 1.5 * self.links[index].series.typical_gap
        for jump in sorted(self.open[index]):
            apart = max(self.time[jump.before] - end, start - self.time[jump.after])
            if apart < 0 or (apart < reach and 0.7 < abs(jump.size / seed.size) < 1.4):
                self.open[index].remove(jump)
                return jump
        return None

    def _explain(self, jumps: dict[int, LinkJump], steady: Mask) -> None:
        # Clocks that steady links join moved together, or not at all.
        group = IndexedGraph(self.log.nodes, *self.ends[:, steady]).component
        between = [jump for jump in jumps.values() if group[jump.i] != group[jump.j]]
        if not between:
            self.breaks.path_changes += jumps.values()
            return
        before, after = self._moment(between)
        groups, moved = _group_shifts(between, group)
        tolerance = 5 * float(np.median([jump.stderr for jump in between]))
        moved -= moved[self._steady_group(between[0], group, groups, moved, tolerance)]
        is_stepped = np.abs(moved) > min(tolerance, np.abs(moved).max() / 2)
        for number, size in zip(groups[is_stepped], moved[is_stepped].tolist(), strict=True):
            nodes = np.flatnonzero(group == number).tolist()
            self.breaks.steps += [ClockStep(node, before, after, size) for node in nodes]
        for index, jump in jumps.items():
            series = self.links[index].series
            start = min(self.time[before], self.time[jump.before])
            end = max(self.time[after], self.time[jump.after])
            unsure = slice(
                np.searchsorted(series.time, start, "right"), np.searchsorted(series.time, end)
            )
            self.breaks.wild[series.rows[unsure]] = True

    def _moment(self, jumps: list[LinkJump]) -> tuple[int, int]:
        """The closest two rows that the jumps agree to stand on either side."""
        time, before, after = self.time, jumps[0].before, jumps[0].after
        for jump in jumps[1:]:
            if time[jump.before] < time[after] and time[jump.after] > time[before]:
                before = max(before, jump.before, key=time.__getitem__)
                after = min(after, jump.after, key=time.__getitem__)
        return before, after

    def _steady_group(
        self, seed: LinkJump, group: Indices, groups: Indices, moved: Floats, tolerance: float
    ) -> int:
        """Which group stood still, since links show only differences."""
        if seed.before in self.stated:
            return int(np.argmax(groups == group[self.log.j[seed.before]]))
        fall = -self.timeline.stated.change(np.array(seed.before), np.array(seed.after))
        if 0 < fall < 4 * np.ptp(moved):  # clocks that restart with the log's time fall back
            return int(np.argmax(moved))
        # The most clocks; in a tie, those that no servo steers, and then those with a reference.
        steered = np.bincount(group, reference_mask(self.log, self.log.origin.steered)) > 0
        held = np.bincount(group, self.held) > 0
        votes = (np.bincount(group) - 0.5 * steered + 0.25 * held)[groups]
        order = np.argsort(moved)
        total = np.concatenate([[0], np.cumsum(votes[order])])
        reach = min(tolerance, np.ptp(moved) / 4)
        low, high = np.searchsorted(moved[order], [moved - reach, moved + reach])
        return int(np.argmax(total[high] - total[low] + 1e-3 * votes / votes.max()))


def _group_shifts(jumps: list[LinkJump], group: Indices) -> tuple[Indices, Floats]:
    """The groups that these jumps join, and by least squares each one's shift against the first."""
    groups, ends = np.unique([group[[jump.i, jump.j]] for jump in jumps], return_inverse=True)
    sizes, stderrs = np.array([(jump.size, jump.stderr) for jump in jumps]).T
    rows = np.arange(len(jumps)).repeat(2)
    incidence = coo_array((np.tile([1.0, -1.0], len(jumps)), (rows, ends.ravel()))).tocsr()
    weight = (stderrs.min() / stderrs).clip(min=1e-3) ** 2
    return groups, np.concatenate([[0], NormalEquations(incidence[:, 1:], weight).fit(sizes)])
