"""Fitting around steps: each stretch of a clock between them counts as a clock of its own."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from netsync.core.offsets import Offsets
from netsync.core.types import Indices, Mask
from netsync.solvers.logs.steps import ClockStep
from netsync.solvers.logs.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Segments:
    """A log whose nodes are segments, in order of clock and then of time."""

    log: Offsets
    clock: Indices  # each segment's
    held: Mask  # the segments that are held at zero
    last: Indices  # each clock's last segment
    reaches_end: Mask  # whether each clock is seen in the last session

    @classmethod
    def whole(cls, log: Offsets, held: Mask) -> Self:
        """One segment for each clock."""
        clocks = np.arange(len(log.nodes))
        return cls(log, clocks, held, clocks, np.ones(len(clocks), bool))

    @classmethod
    def cut(cls, log: Offsets, timeline: Timeline, steps: list[ClockStep], held: Mask) -> Self:
        """Cut each clock at its own steps, and all of them where the log's time restarts."""
        if not steps and not timeline.session.any():
            return cls.whole(log, held)
        size, sessions = len(log.nodes), int(timeline.session.max()) + 1
        ends, time = np.concatenate([log.i, log.j]), np.tile(timeline.elapsed, 2)
        step_times: dict[int, list[float]] = defaultdict(list)
        for step in steps:
            step_times[step.node].append(timeline.elapsed[step.after])
        passed = np.zeros(len(ends), np.int64)
        for node, times in step_times.items():
            own = ends == node
            passed[own] = np.searchsorted(sorted(times), time[own], "right")

        shape = size, sessions, int(passed.max()) + 1
        seen = np.ravel_multi_index((ends, np.tile(timeline.session, 2), passed), shape)
        without_rows = np.flatnonzero(np.bincount(ends, minlength=size) == 0)
        unseen = np.ravel_multi_index((without_rows, sessions - 1, 0), shape)
        keys, segment = np.unique(np.concatenate([seen, unseen]), return_inverse=True)
        clock, session, _ = np.unravel_index(keys, shape)
        i, j = segment[: len(ends)].reshape(2, -1)
        last = np.searchsorted(clock, np.arange(size), "right") - 1

        # A reference that stepped is zero as it ends; or as it begins, if others share its zero.
        begins = np.diff(clock * sessions + session, prepend=-1) > 0
        is_shared = (np.bincount(log.component, held) > 1)[log.component[clock]]
        zero = held[clock] & np.where(is_shared, begins, np.append(begins[1:], True))
        cut = Offsets(range(len(keys)), i, j, log.offset, log.weight, log.time)
        return cls(cut, clock, zero, last, session[last] == sessions - 1)
