"""What a run returns. Angles are radians, times are seconds, and None means "does not apply"."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.types import Floats
from netsync.results.radio import RadioUse
from netsync.scenario.scenario import Scenario

FORMAT = 1

Ending: TypeAlias = Literal["settled", "unsettled", "twisted"]


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """How good one answer is: against the truth, and by the certificate."""

    rms_error: float | None
    max_error: float | None
    neighbor_rms_error: float | None  # of the difference across a link
    cost: float
    verdict: str | None
    gap_bound: float
    proof: str | None
    judged_under: Literal["given-weights", "final-weights"] = "given-weights"


@dataclass(frozen=True, kw_only=True)
class Centralized(Accuracy):
    method: str
    iterations: int
    inner_iterations: int
    stop_reason: str
    paper_test: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Decentralized(RadioUse, Accuracy):
    protocol: str
    distance_to_centralized: float
    ending: Ending | None
    settle_time: float | None
    settle_broadcasts: float | None  # per living node
    mean_living_nodes: float  # over the run: what to divide the totals by


@dataclass(frozen=True, kw_only=True)
class ClockAccuracy:
    """What running clocks add. Their errors cover the time after the warm-up, and do not wrap."""

    median_rms_error: float  # over time, so that a brief spike does not count
    p99_error: float
    neighbor_p99_error: float | None
    neighbor_max_error: float | None
    rms_error_seconds: float
    median_rms_error_seconds: float
    p99_error_seconds: float
    max_error_seconds: float
    neighbor_rms_error_seconds: float | None
    neighbor_p99_error_seconds: float | None
    neighbor_max_error_seconds: float | None


@dataclass(frozen=True, kw_only=True)
class ClockCentralized(ClockAccuracy, Centralized):
    pass


@dataclass(frozen=True, kw_only=True)
class ClockDecentralized(ClockAccuracy, Decentralized):
    distance_to_centralized_seconds: float


@dataclass(frozen=True)
class Recovery:
    at: float
    kind: str
    recovery_time: float | None  # None if the network had not settled by the next fault or the end


@dataclass(frozen=True, eq=False)
class Replay:
    """A few moments of a small network: a row a moment, a column a node alive at the end."""

    times: Floats
    errors: Floats  # from the truth, or else from the centralized answer; NaN while a node is down


@dataclass(frozen=True, eq=False, kw_only=True)
class RunResult:
    """One run. After faults it describes the nodes and links that are alive at the end."""

    scenario: Scenario = field(repr=False)
    measurements: Measurements = field(repr=False)
    truth: Floats | None = field(repr=False)
    centralized_phases: Floats = field(repr=False)
    decentralized_phases: Floats | None = field(default=None, repr=False)
    positions: Floats | None = field(default=None, repr=False)
    trace: dict[str, Floats] | None = field(default=None, repr=False)  # the columns of trace.csv
    replay: Replay | None = field(default=None, repr=False)

    cramer_rao_rms: float | None
    cramer_rao_estimated: bool = False
    truth_cost: float | None = None
    centralized: Centralized
    decentralized: Decentralized | None = None
    faults: tuple[Recovery, ...] = ()
    notes: tuple[str, ...] = ()
    engine: str | None = None
    wall_seconds: float = 0.0

    @property
    def nodes(self) -> Sequence[Hashable]:
        """The labels, in the order of every array of phases."""
        return self.measurements.nodes

    def summary(self) -> dict[str, Any]:
        """What `netsync run --json` prints."""
        return {
            "format": FORMAT,
            "nodes": len(self.nodes),
            "links": self.measurements.link_count,
            "components": self.measurements.component_count,
            "cramer_rao_rms": self.cramer_rao_rms,
            "cramer_rao_estimated": self.cramer_rao_estimated,
            "truth_cost": self.truth_cost,
            "decentralized": self.decentralized and asdict(self.decentralized),
            "centralized": asdict(self.centralized),
            "faults": [asdict(fault) for fault in self.faults],
            "notes": list(self.notes),
            "engine": self.engine,
            "timing": {"wall_seconds": self.wall_seconds},
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the summary, the scenario and the tables. `netsync report` draws from them."""
        from netsync.results.run_files import save_run

        save_run(self, folder)


@dataclass(frozen=True, eq=False, kw_only=True)
class ClockResult(RunResult):
    """One run with running clocks. `measurements` are the reference's link estimates at the end."""

    centralized: ClockCentralized
    decentralized: ClockDecentralized = field()
    graph: IndexedGraph = field(repr=False)  # what is alive, with the links that were never heard
    hops: dict[str, NDArray[Any]] = field(repr=False)  # the columns of hops.csv

    def summary(self) -> dict[str, Any]:
        counts = {"links": len(self.graph.i), "components": self.graph.component_count}
        return super().summary() | counts
