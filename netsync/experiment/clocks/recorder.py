"""The trace of a run with running clocks, and its errors after the warm-up."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsync.core.graph import Topology
from netsync.core.phases import rms
from netsync.core.types import Floats
from netsync.experiment.clocks.errors import ErrorLog
from netsync.experiment.clocks.live_network import LiveNetwork
from netsync.experiment.clocks.reference import ClockFit
from netsync.experiment.replay import ReplayRecorder
from netsync.solvers.certificate import Certificate, certify
from netsync.solvers.clocks.laplacian import centred
from netsync.world.mobility import MovingTopology

_CERTIFIED_ROWS = 16  # evenly spread, and the last is one of them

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
    """Each row is measured on what is alive at its time. Rows with no node alive stay NaN."""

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

    def record(self, row: int, broadcasts: int, sample: Sample | None) -> None:
        self._broadcasts[row] = broadcasts
        if sample is None:
            return
        graph, fit, columns = sample.live.graph, sample.fit, self._columns
        errors, best = (
            centred(sample.estimates, graph.component),
            centred(fit.times, graph.component),
        )
        columns["rms_error_seconds"][row] = rms(errors)
        columns["max_error_seconds"][row] = np.abs(errors).max()
        if len(graph.i):
            columns["neighbor_rms_error_seconds"][row] = rms(errors[graph.i] - errors[graph.j])
        columns["distance_to_centralized_seconds"][row] = rms(errors - best)
        columns["centralized_rms_error_seconds"][row] = rms(best)
        columns["components"][row] = graph.component_count
        self.replay.record(row, sample.live.kept, graph, errors)
        if self._after_warmup[row]:
            self.network.add(errors, sample.live)
            self.reference.add(best, sample.live)
        if (len(self._times) - 1 - row) % math.ceil(len(self._times) / _CERTIFIED_ROWS) == 0:
            phases = fit.phases(fit.times, self._period)
            self.certificate = certify(fit.measurements(self._period), phases)
            columns["centralized_gap_bound"][row] = self.certificate.gap_bound
            columns["centralized_certified"][row] = self.certificate.verdict == "certified"

    def trace(self) -> dict[str, Floats]:
        per_second = 2 * math.pi / self._period
        radians = {name: per_second * self._columns[f"{name}_seconds"] for name in _ALSO_IN_RADIANS}
        return {"time": self._times, "broadcasts": self._broadcasts, **radians, **self._columns}

    def distance(self) -> float:
        """The RMS seconds between the two answers, after the warm-up."""
        distances = self._columns["distance_to_centralized_seconds"][self._after_warmup]
        return rms(distances[~np.isnan(distances)])

    def hops(self, at_the_end: LiveNetwork) -> dict[str, Any]:
        errors = self.network.rms_by_hops()
        return {
            "hops": np.arange(1, len(errors) + 1),
            "nodes": np.bincount(at_the_end.hops, minlength=len(errors) + 1)[1:],
            "rms_error_seconds": errors,
            "centralized_rms_error_seconds": self.reference.rms_by_hops(),
        }
