"""The linear model of a clock log, and which of its unknowns the log can determine.

A clock is a line: its offset at its own central time, and a slope. Centring each clock keeps the
two apart numerically, however far from zero the log's times are and however briefly it was seen.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, vstack

from netsync.core.graph import IndexedGraph, distinct_pairs
from netsync.core.offsets import Offsets
from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.component import pieces
from netsync.solvers.linear import Pattern, factorize
from netsync.solvers.logs.least_squares import NormalEquations

_PIVOTED = 4000  # unknowns; up to here a dense factorization finds the rank


class ClockModel:
    """The unknowns are the free clocks' offsets, followed by their slopes if rows have times."""

    def __init__(self, log: Offsets, references: Mask) -> None:
        self.log, self.size = log, len(log.nodes)
        self.timed = log.time is not None and len(log.i) > 0
        self.epoch, self.time = 0.0, np.zeros(len(log.i))
        if self.timed and log.time is not None:
            self.epoch = float(log.time.whole.min())
            self.time = (log.time.whole - self.epoch) + log.time.fraction
        self._span = float(np.ptp(self.time)) if self.timed else 0.0
        self.held = with_default_references(
            log, self.time if self.timed else np.empty(0), references
        )
        self.free = ~self.held
        # All held clocks read the same, so they are one node, the first.
        self.number: Indices = np.where(self.free, np.cumsum(self.free), 0)
        self.merged = IndexedGraph(range(self.free.sum() + 1), *self.number[[log.i, log.j]])
        self.centre = _centres(self.merged, self.time, log.weight)[self.number]
        self.design = self.offsets_at(log.i, self.time) - self.offsets_at(log.j, self.time)
        self.is_rank_known = True
        self._pins, self._null_lines = self._null_space()

    @property
    def unknowns(self) -> int:
        return int(self.design.shape[1])

    @property
    def undetermined_count(self) -> int:
        return int(self._pins.shape[0])

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.time) - self.unknowns + self.undetermined_count

    @cached_property
    def is_wide(self) -> bool:
        """Whether a factorization would fill in."""
        log = self.log
        return any(
            Pattern(len(nodes), i, j, log.weight[rows]).strategy == "iterative"
            for nodes, rows, i, j in pieces(log, np.bincount(log.component) > 2000)
        )

    def offsets_at(self, nodes: Indices, time: Floats | float) -> Any:
        """The matrix that takes the unknowns to these clocks' offsets, `time` after the epoch."""
        lever = time - self.centre[nodes] if self.timed else None
        return _lines(self.number[nodes], len(self.merged.nodes) - 1, 1.0, lever)

    def slopes(self) -> Any:
        """The matrix that takes the unknowns to every clock's slope."""
        return _lines(self.number, len(self.merged.nodes) - 1, 0.0, np.ones(self.size))

    def pack(self, offsets: Floats, slopes: Floats) -> Floats:
        """The unknowns, from each clock's offset at its centre and its slope."""
        return np.concatenate([offsets[self.free], slopes[self.free]][: 1 + self.timed])

    def equations(self, weight: Floats) -> NormalEquations:
        """The normal equations, with one more row to pin each undetermined direction."""
        pinned = vstack([self.design, self._pins], format="csr")
        typical = np.full(self.undetermined_count, np.median(weight) if len(weight) else 1)
        return NormalEquations(pinned, np.concatenate([weight, typical]), iterate=self.is_wide)

    def step(self, equations: NormalEquations, misfit: Floats) -> Floats:
        """The change of the unknowns that best explains each row's `misfit`."""
        return equations.fit(np.concatenate([misfit, np.zeros(self.undetermined_count)]))

    def has_skew(self) -> Mask:
        """Whose skew the log determines."""
        return np.asarray(np.abs(self._null_lines[1]).max(axis=1) <= self._rounding)

    def has_offset(self, time: float) -> Mask:
        """Whose offset at this time it determines: without a skew, only where it pivots."""
        at_zero, slope = self._null_lines
        then = np.abs(at_zero + slope * (time / (self._span or 1))).max(axis=1)
        midway = np.abs(at_zero + slope / 2).max(axis=1)
        pivots = then <= 1e-12 * np.abs(slope).max(axis=1)
        return np.asarray(np.where(self.has_skew(), midway <= self._rounding, pivots))

    @cached_property
    def _rounding(self) -> float:
        return max(1e-7, 1e-13 * float(np.abs(self._null_lines).max(initial=0)))

    def _null_space(self) -> tuple[Any, Floats]:
        """Rows that remove the model's null space, and two random members of that space.

        The members are lines, as (value at the epoch, rise over the log's span) × clock × 2.
        """
        nothing = csr_array((0, self.unknowns)), np.zeros((2, self.size, 2))
        if not self.timed or not (group := _rigid_groups(self.merged, self.time)).any():
            return nothing
        # A rigid group moves as one line, and group 0 not at all, so only rows between them count.
        count, span = int(group.max()), self._span or 1.0
        between = group[self.merged.i] != group[self.merged.j]
        i, j, time = (
            group[self.merged.i[between]],
            group[self.merged.j[between]],
            self.time[between],
        )
        centre = _centres(IndexedGraph(range(count + 1), i, j), time, np.ones(len(time)))
        design = _lines(i, count, 1.0, (time - centre[i]) / span)
        design -= _lines(j, count, 1.0, (time - centre[j]) / span)
        loose = _dependent_columns(design)
        if not len(loose):
            return nothing

        pins = csr_array(eye_array(2 * count))[loose]
        pinned = NormalEquations(vstack([design, pins], format="csr"), np.ones(len(i) + len(loose)))
        pushes = np.random.default_rng(0).uniform(1, 2, (len(loose), 2))
        motion = np.zeros((2 * count, 2))
        for _ in range(3):
            motion += pinned.solve(pins.T @ (pushes - pins @ motion) - design.T @ (design @ motion))
        self.is_rank_known = bool(np.abs(design @ motion).max(initial=0) <= 1e-8)
        value, rise = np.insert(motion.reshape(2, count, 2), 0, 0, axis=1)
        null_lines = np.stack([value - rise * centre[:, None] / span, rise])[:, group[self.number]]

        # The same pins, on one clock of each group.
        pinned_group, is_slope = loose % count + 1, loose >= count
        member = np.unique(group[self.number], return_index=True)[1][pinned_group]
        lever = np.where(is_slope, span, centre[pinned_group] - self.centre[member])
        free = len(self.merged.nodes) - 1
        return _lines(self.number[member], free, np.where(is_slope, 0.0, 1.0), lever), null_lines


def with_default_references(log: IndexedGraph, time: Floats, references: Mask) -> Mask:
    """Hold one clock in each component that has no reference.

    It is the first, or with times the first of the largest rigid group, so that a clock seen
    once does not take everyone else's skew with it.
    """
    if len(np.unique(log.component[references])) == log.component_count:
        return references
    size = len(log.nodes)
    merit = np.zeros(size)
    if len(time):
        group = _rigid_groups(log, time)
        rows = np.bincount(group[np.concatenate([log.i, log.j])], minlength=size)
        merit = (np.bincount(group)[group] + rows[group] / (2 * len(log.i) + 1)).astype(float)
    order = np.lexsort((-merit, ~references, log.component))
    held = references.copy()
    held[order[np.searchsorted(log.component[order], np.arange(log.component_count))]] = True
    return held


def _rigid_groups(graph: IndexedGraph, time: Floats) -> Indices:
    """Clocks joined by links that were measured at two times, which ties offset and skew."""
    low, high, pair = distinct_pairs(graph.i, graph.j, len(graph.nodes))
    first, last = _extremes(pair, time, len(low))
    rigid = last - first > 1e-4 * np.ptp(time)
    return IndexedGraph(graph.nodes, low[rigid], high[rigid]).component


def _lines(number: Indices, count: int, level: Floats | float, lever: Floats | None) -> Any:
    """A row for each line `number`: `level·offset + lever·slope`. Line 0 is held, and left out."""
    rows = np.flatnonzero(number)
    blocks = [np.broadcast_to(level, len(number))] + ([] if lever is None else [lever])
    values = np.concatenate([block[rows] for block in blocks])
    columns = np.concatenate([number[rows] - 1 + place * count for place in range(len(blocks))])
    shape = len(number), count * len(blocks)
    return csr_array(coo_array((values, (np.tile(rows, len(blocks)), columns)), shape=shape))


def _extremes(group: Indices, values: Floats, count: int) -> tuple[Floats, Floats]:
    least, greatest = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(least, group, values)
    np.maximum.at(greatest, group, values)
    return least, greatest


def _centres(graph: IndexedGraph, time: Floats, weight: Floats) -> Floats:
    """The mean time of each node's rows; exactly their time, if they share one."""
    ends, times, weights = np.concatenate([graph.i, graph.j]), np.tile(time, 2), np.tile(weight, 2)
    size = len(graph.nodes)
    total = np.bincount(ends, weights, size)
    mean = np.bincount(ends, weights * times, size) / np.where(total > 0, total, 1)
    return np.where(total > 0, np.clip(mean, *_extremes(ends, times, size)), 0)


def _dependent_columns(design: Any) -> Indices:
    """Columns that the others explain, and without which the rest are independent."""
    normal, size = design.T @ design, design.shape[1]
    scale = diags_array(1 / np.sqrt(np.where(normal.diagonal() > 0, normal.diagonal(), 1)))
    normal = scale @ normal @ scale
    # The pivot of such a column is all shift, and so grows with the shift.
    pivots = []
    for shift in (1e-14, 1e-13):
        lu = factorize(normal + shift * eye_array(size))
        pivots.append(lu.U.diagonal()[lu.perm_c])
    dependent = np.flatnonzero(pivots[1] > 1.5 * pivots[0])
    if not len(dependent) or size > _PIVOTED:
        return dependent
    # Choosing the largest pivot each time is surer, where that can be afforded.
    _, order, rank, _ = dpstrf(normal.toarray(order="F"), tol=1e-13, overwrite_a=True)
    return np.asarray(np.sort(order[rank:]) - 1, dtype=np.int64)
