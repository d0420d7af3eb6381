"""The trace of a run with running clocks, and its errors after the warm-up."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsync.core.graph import Topology
from netsync.core.phases import rms
from netsync.core.types import Floats, Indices
from netsync.experiment.clocks.errors import ErrorLog
from netsync.experiment.clocks.live_network import LiveNetwork
from netsync.experiment.clocks.reference import ClockFit
from netsync.experiment.replay import ReplayRecorder
from netsync.experiment.sampling import rms_of_rows
from netsync.solvers.certificate import Certificate, certify
from netsync.world.mobility import MovingTopology

_CERTIFIED_ROWS = 16  # evenly spread, and the last is one of them
_BATCH = 20_000  # nodes and links, over the moments that are measured at once

_ALSO_IN_RADIANS = ("rms_error", "distance_to_centralized", "centralized_rms_error")
_MEASURED = (
    "rms_error_seconds",
    "max_error_seconds",
    "neighbor_rms_error_seconds",
    "distance_to_centralized_seconds",
    "centralized_rms_error_seconds",
    "centralized_gap_bound",
    "centralized_certified",
    "components",
)


@dataclass(frozen=True, eq=False)
class Sample:
    """Both answers at one true instant."""

    live: LiveNetwork
    fit: ClockFit
    estimates: Floats  # the nodes' own synchronized times, counted like `fit.times`


class ClockRecorder:
    """Each row is measured on what is alive at its time. Rows with no node alive stay NaN.

    Rows wait until several can be measured at once, which is much quicker on a small network.
    """

    certificate: Certificate  # the reference's latest

    def __init__(
        self, topology: Topology, times: list[float], warmup: float, period: float
    ) -> None:
        self._times, self._period = np.array(times), period
        self._after_warmup = self._times > warmup
        self._broadcasts = np.zeros(len(times), np.int64)
        self._columns = {name: np.full(len(times), np.nan) for name in _MEASURED}
        count, moving = len(topology.nodes), isinstance(topology, MovingTopology)
        sizes = count, math.comb(count, 2) if moving else len(topology.i)
        self.network = ErrorLog(*sizes, int(self._after_warmup.sum()))
        self.reference = ErrorLog(*sizes, int(self._after_warmup.sum()))
        self.replay = ReplayRecorder(times, count, period, moving=moving)
        self._moving = moving
        self._waiting: list[Sample] = []  # the latest rows, which share one network
        self._living = self._isolated = 0  # these and the next: after the warm-up
        self._squares_across_pieces = 0.0

    def record(self, row: int, broadcasts: int, sample: Sample | None) -> None:
        self._broadcasts[row] = broadcasts
        if self._waiting and (
            sample is None
            or sample.live is not self._waiting[0].live
            or self._after_warmup[row] != self._after_warmup[row - 1]
        ):
            self._measure_waiting(row)
        if sample is None:
            return
        self._waiting.append(sample)
        rows_left, size = len(self._times) - 1 - row, len(sample.live.kept)
        if not rows_left or len(self._waiting) * (size + len(sample.live.graph.i)) >= _BATCH:
            self._measure_waiting(row + 1)
        if rows_left % math.ceil(len(self._times) / _CERTIFIED_ROWS) == 0:
            fit, columns = sample.fit, self._columns
            phases = fit.phases(fit.times, self._period)
            self.certificate = certify(fit.measurements(self._period), phases)
            columns["centralized_gap_bound"][row] = self.certificate.gap_bound
            columns["centralized_certified"][row] = self.certificate.verdict == "certified"

    def _measure_waiting(self, end: int) -> None:
        samples, self._waiting = self._waiting, []
        live, rows = samples[0].live, slice(end - len(samples), end)
        estimates = np.array([sample.estimates for sample in samples])
        errors = live.errors(estimates)
        best = live.errors(np.array([sample.fit.times for sample in samples]))
        # An isolated node has nothing to agree with. With fixed links it counts as having no
        # error, as with fixed phases. Moving nodes are isolated too often for that.
        counted = live.linked if self._moving else slice(None)
        self._trace(rows, live, errors, best, counted)
        for row, own in enumerate(errors, rows.start):
            self.replay.record(row, live.kept, live.graph, own)
        if not self._after_warmup[rows.start]:
            return
        if len(live.linked) or not self._moving:
            self.network.add(errors, live, counted)
            self.reference.add(best, live, counted)
        self._living += errors.size
        self._isolated += errors.size - len(errors) * len(live.linked)
        self._squares_across_pieces += len(live.kept) * float(estimates.var(axis=1).sum())

    def _trace(
        self, rows: slice, live: LiveNetwork, errors: Floats, best: Floats, counted: Indices | slice
    ) -> None:
        columns = self._columns
        columns["components"][rows] = live.graph.component_count
        if len(live.graph.i):
            columns["neighbor_rms_error_seconds"][rows] = rms_of_rows(live.across_links(errors))
        errors, best = errors[:, counted], best[:, counted]
        if errors.size:
            columns["rms_error_seconds"][rows] = rms_of_rows(errors)
            columns["max_error_seconds"][rows] = np.abs(errors).max(axis=1)
            columns["distance_to_centralized_seconds"][rows] = rms_of_rows(errors - best)
            columns["centralized_rms_error_seconds"][rows] = rms_of_rows(best)

    def trace(self) -> dict[str, Floats]:
        per_second = 2 * math.pi / self._period
        radians = {name: per_second * self._columns[f"{name}_seconds"] for name in _ALSO_IN_RADIANS}
        return {"time": self._times, "broadcasts": self._broadcasts, **radians, **self._columns}

    def distance(self) -> float:
        """The RMS seconds between the two answers, after the warm-up."""
        distances = self._columns["distance_to_centralized_seconds"][self._after_warmup]
        return rms(distances[~np.isnan(distances)])

    def isolated_share(self) -> float:
        """Of the living nodes, over the moments after the warm-up."""
        return self._isolated / self._living

    def error_across_pieces(self) -> float:
        """The network's RMS seconds after the warm-up, against the mean of all living nodes."""
        return math.sqrt(self._squares_across_pieces / self._living)

    def hops(self, at_the_end: LiveNetwork) -> dict[str, Any]:
        errors = self.network.rms_by_hops()
        return {
            "hops": np.arange(1, len(errors) + 1),
            "nodes": np.bincount(at_the_end.hops, minlength=len(errors) + 1)[1:],
            "rms_error_seconds": errors,
            "centralized_rms_error_seconds": self.reference.rms_by_hops(),
        }
