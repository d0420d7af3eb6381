"""Errors of running clocks, gathered over the time after the warm-up."""

import math
from statistics import median
from typing import Any

import numpy as np

from netsync.core.types import Floats, Indices
from netsync.experiment.clocks.live_network import LiveNetwork
from netsync.experiment.sampling import rms_of_rows


class ErrorStatistics:
    """RMS, 99th percentile and worst of a stream, exactly, from its largest hundredth alone."""

    def __init__(self, most: int) -> None:
        self._keeps = most // 100 + 2
        self._largest: list[Floats] = []
        self._held = self._count = 0
        self._squares = 0.0

    def add(self, errors: Floats) -> None:
        self._count += len(errors)
        self._squares += float(errors @ errors)
        self._largest.append(np.abs(errors))
        self._held += len(errors)
        if self._held > 4 * self._keeps:
            held = np.partition(np.concatenate(self._largest), -self._keeps)
            self._largest, self._held = [held[-self._keeps :].copy()], self._keeps

    def figures(self) -> dict[str, float | None]:
        """The percentile is the least error that at most one in a hundred exceeds."""
        if not self._count:
            return dict.fromkeys(("rms", "p99", "max"))
        falling = np.sort(np.concatenate(self._largest))[::-1]
        return {
            "rms": math.sqrt(self._squares / self._count),
            "p99": float(falling[self._count // 100]),
            "max": float(falling[0]),
        }


class ErrorLog:
    """One answer's errors: against the network's mean, across links, and against the root."""

    def __init__(self, node_count: int, most_links: int, moments: int) -> None:
        self._network = ErrorStatistics(moments * node_count)
        self._neighbors = ErrorStatistics(moments * most_links)
        self._samples_by_hops, self._squares_by_hops = np.zeros((2, node_count))
        self._rms_at_each_moment: list[float] = []

    def add(self, errors: Floats, live: LiveNetwork, counted: Indices | slice) -> None:
        """A row for each moment. The errors against the mean are over the `counted` nodes."""
        own = errors[:, counted]
        self._network.add(own.ravel())
        self._rms_at_each_moment += rms_of_rows(own).tolist()
        self._neighbors.add(live.across_links(errors).ravel())
        size, from_root = len(self._samples_by_hops), errors - errors[:, live.root]
        self._samples_by_hops += len(errors) * np.bincount(live.hops, minlength=size)
        self._squares_by_hops += np.bincount(live.hops, np.square(from_root).sum(axis=0), size)

    def figures(self, period: float) -> dict[str, Any]:
        """The `*_error` fields in radians, and their twins in seconds."""
        fields: dict[str, float | None] = {}
        network = {name: seconds or 0.0 for name, seconds in self._network.figures().items()}
        network["median_rms"] = median(self._rms_at_each_moment or [0.0])
        for prefix, figures in (("", network), ("neighbor_", self._neighbors.figures())):
            for name, seconds in figures.items():
                fields[f"{prefix}{name}_error"] = seconds and 2 * math.pi * seconds / period
                fields[f"{prefix}{name}_error_seconds"] = seconds
        return fields

    def rms_by_hops(self) -> Floats:
        """From one hop on."""
        reached = slice(1, np.count_nonzero(self._samples_by_hops))
        return np.sqrt(self._squares_by_hops[reached] / self._samples_by_hops[reached])
