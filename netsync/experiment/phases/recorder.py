"""The trace of a fixed-phase run, and a few moments of it node by node."""

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Floats, Indices
from netsync.experiment.phases.reference import Reference
from netsync.experiment.replay import ReplayRecorder
from netsync.experiment.sampling import rms_of_rows
from netsync.results.replay import Replay

_BATCH = 8000  # phases measured together; row by row, NumPy's overhead would rival the simulation


class Recorder:
    """Each row is measured on what is alive at its time. Rows with no node alive stay NaN."""

    def __init__(self, times: list[float], node_count: int) -> None:
        self._times = np.array(times)
        self._broadcasts = np.zeros(len(times), np.int64)
        self._error, self._distance, self._centralized_error = np.full((3, len(times)), np.nan)
        self._replay = ReplayRecorder(times, node_count)
        self._row = 0
        self._waiting: list[Floats] = []  # the latest rows, which share one reference
        self._reference: Reference | None = None
        self._mean_alive = np.zeros(len(times))
        self.close = np.zeros(len(times), bool)  # near enough to the centralized answer

    def record(
        self, broadcasts: int, mean_alive: float, estimates: Floats, reference: Reference | None
    ) -> None:
        row = self._row
        self._row += 1
        self._broadcasts[row], self._mean_alive[row] = broadcasts, mean_alive
        if reference is not self._reference:
            self._measure_waiting(row)
            self._reference = reference
        if reference is None:
            return
        phases = estimates if len(reference.kept) == len(estimates) else estimates[reference.kept]
        if phases.dtype.kind not in "fi" or not np.isfinite(phases).all():
            raise InputError(
                f"protocol: a node's estimate is not a finite angle at {self._times[row]:g} s. "
                "Have `estimate` return a real number, and check the handlers for overflow."
            )
        self._waiting.append(phases)
        if len(self._waiting) * len(phases) >= _BATCH or self._row == len(self._times):
            self._measure_waiting(self._row)

    def _measure_waiting(self, end: int) -> None:
        reference = self._reference
        if reference is None or not self._waiting:
            return
        phases, self._waiting = np.array(self._waiting), []
        rows, phasors = slice(end - len(phases), end), np.exp(1j * phases)
        errors = reference.to_solution.errors(phases, phasors)
        self._distance[rows] = rms_of_rows(errors)
        self.close[rows] = self._distance[rows] < reference.settled_within
        if reference.to_truth:
            errors = reference.to_truth.errors(phases, phasors)
            self._error[rows] = rms_of_rows(errors)
            self._centralized_error[rows] = reference.rms_error
        for row, own in enumerate(errors, rows.start):
            self._replay.record(row, reference.kept, reference.measurements, own)

    def broadcasts_per_node(self, row: int) -> float:
        return float(self._broadcasts[row] / self._mean_alive[row])

    @property
    def moving(self) -> bool:
        """Whether the distance to the centralized answer changed over the run's last tenth."""
        last = self._distance[max(0, np.searchsorted(self._times, 0.9 * self._times[-1]) - 1) :]
        return len(last) < 2 or not np.ptp(last) <= 1e-4 * last[-1]

    def trace(self) -> dict[str, Floats]:
        return {
            "time": self._times,
            "broadcasts": self._broadcasts,
            "rms_error": self._error,
            "distance_to_centralized": self._distance,
            "centralized_rms_error": self._centralized_error,
        }

    def replay(self, kept: Indices) -> Replay | None:
        return self._replay.finish(kept)
