"""Every field of a run's summary, with its label and unit. None means "does not apply"."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, TypeAlias

from netsync.core.display import Table, notebook_html
from netsync.results.radio import RadioReport
from netsync.results.schema import Quantity, quantities
from netsync.scenario.scenario import Scenario

FORMAT = 1

Ending: TypeAlias = Literal["settled", "unsettled", "twisted"]
Weights: TypeAlias = Literal["given-weights", "final-weights"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Accuracy:
    """How good one answer is: against the truth, and by the certificate."""

    rms_error: Annotated[float | None, Quantity("RMS error", "rad")]
    max_error: Annotated[float | None, Quantity("Worst error", "rad")]
    neighbor_rms_error: Annotated[float | None, Quantity("Neighbour RMS", "rad")]
    cost: Annotated[float, Quantity("Cost", digits=8)]
    verdict: Annotated[str | None, Quantity("Verdict")]
    gap_bound: Annotated[float, Quantity("Gap to optimum, at most", digits=2)]
    proof: Annotated[str | None, Quantity("Proof", tabled=False)]
    judged_under: Annotated[Weights, Quantity("Judged under", tabled=False)] = "given-weights"

    _leading: ClassVar[tuple[str, ...]] = ("rms_error", "cost", "verdict")

    @property
    def is_robust_optimum(self) -> bool:
        """Certified under its own final weights. Two such answers seldom coincide."""
        return self.judged_under == "final-weights" and self.verdict == "certified"

    def __repr__(self) -> str:
        values = ((name, getattr(self, name)) for name in self._leading)
        shown = (f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in values)
        return f"{type(self).__name__}({', '.join(shown)}, ...)"

    def _repr_html_(self) -> str:
        known = quantities(type(self))
        rows = [
            [name, known[name].title, known[name].text(value)]
            for name in sorted(known, key=self._is_secondary)
            if (value := getattr(self, name)) is not None
        ]
        table = Table("", ["field", "meaning", "value"], rows, labels=2)
        return notebook_html(type(self).__name__, table)

    def _is_secondary(self, name: str) -> bool:
        return False


@dataclass(frozen=True, kw_only=True, repr=False)
class Centralized(Accuracy):
    """The reference answer, found with every measurement in one place."""

    method: Annotated[str, Quantity("Method")]
    iterations: Annotated[int, Quantity("Iterations")]
    inner_iterations: Annotated[int, Quantity("Inner iterations")]
    stop_reason: Annotated[str, Quantity("Reason for stopping")]
    paper_test: Annotated[bool | None, Quantity("Passes the paper's test")] = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Decentralized(RadioReport, Accuracy):
    """The answer that the nodes reached by their own messages, and what it cost them."""

    protocol: Annotated[str, Quantity("Protocol")]
    distance_to_centralized: Annotated[float, Quantity("Distance to centralized", "rad")]
    ending: Annotated[Ending | None, Quantity("Ending")]
    settle_time: Annotated[float | None, Quantity("Time until settled", "s")]
    settle_broadcasts: Annotated[float | None, Quantity("Broadcasts per node until settled")]
    # What to divide the radio's totals by.
    mean_living_nodes: Annotated[float, Quantity("Living nodes, mean over the run")]

    __repr__ = Accuracy.__repr__


@dataclass(frozen=True, kw_only=True, repr=False)
class ClockAccuracy:
    """What running clocks add. Their errors cover the time after the warm-up, and do not wrap.

    Each error in seconds has a twin in radians, where one `clocks.period` is a whole turn.
    """

    rms_error_seconds: Annotated[float, Quantity("Network error, RMS", "s")]
    # A short spike does not count in the median.
    median_rms_error_seconds: Annotated[float, Quantity("Network error, median RMS", "s")]
    p99_error_seconds: Annotated[float, Quantity("Network error, 99th percentile", "s")]
    max_error_seconds: Annotated[float, Quantity("Network error, worst", "s")]
    neighbor_rms_error_seconds: Annotated[float | None, Quantity("Neighbour error, RMS", "s")]
    neighbor_p99_error_seconds: Annotated[
        float | None, Quantity("Neighbour error, 99th percentile", "s")
    ]
    neighbor_max_error_seconds: Annotated[float | None, Quantity("Neighbour error, worst", "s")]
    median_rms_error: Annotated[float, Quantity("Network error, median RMS", "rad", tabled=False)]
    p99_error: Annotated[float, Quantity("Network error, 99th percentile", "rad", tabled=False)]
    neighbor_p99_error: Annotated[
        float | None, Quantity("Neighbour error, 99th percentile", "rad", tabled=False)
    ]
    neighbor_max_error: Annotated[
        float | None, Quantity("Neighbour error, worst", "rad", tabled=False)
    ]

    _leading: ClassVar[tuple[str, ...]] = ("rms_error_seconds", "max_error_seconds")

    def _is_secondary(self, name: str) -> bool:
        return not name.endswith("_seconds")


@dataclass(frozen=True, kw_only=True, repr=False)
class ClockCentralized(ClockAccuracy, Centralized):
    """The figures of the reference, which has every measurement in one place.

    Only running clocks have the errors in seconds, the medians, percentiles and neighbours' worst.
    """


@dataclass(frozen=True, kw_only=True, repr=False)
class ClockDecentralized(ClockAccuracy, Decentralized):
    """The figures of the nodes' own answer, and what it cost them. None means "does not apply".

    With running clocks, read the errors in seconds: their twins are in radians of `clocks.period`.
    Fixed phases lack those, and the medians, percentiles, neighbours' worst, `starting_up` and
    `isolated_share`.
    """

    distance_to_centralized_seconds: Annotated[float, Quantity("Distance to centralized", "s")]
    # Whether the errors include the start-up, and so are not those of the steady state.
    starting_up: Annotated[bool | None, Quantity("Still starting up")] = None
    # Of the living nodes after the warm-up. The errors leave them out only if nodes move.
    isolated_share: Annotated[float | None, Quantity("Share of nodes isolated")] = None


@dataclass(frozen=True)
class Recovery:
    """A listed fault. `recovery_time` is None if the network had not settled by the next one."""

    at: Annotated[float, Quantity("At", "s")]
    kind: Annotated[str, Quantity("Fault")]
    recovery_time: Annotated[float | None, Quantity("Settled again within", "s")]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RunSummary:
    """A run's figures, without its arrays."""

    scenario: Scenario = field(repr=False)  # every key, as in `scenario.links.loss`
    cramer_rao_rms: Annotated[float | None, Quantity("Cramér–Rao bound", "rad")]
    cramer_rao_rms_seconds: Annotated[float | None, Quantity("Cramér–Rao bound", "s")] = None
    cramer_rao_estimated: Annotated[bool, Quantity("The bound is an estimate")] = False
    truth_cost: Annotated[float | None, Quantity("Cost of the true phases", digits=8)] = None
    centralized: Centralized  # the figures of the reference
    decentralized: Decentralized | None = None  # those of the nodes; None with no protocol
    faults: tuple[Recovery, ...] = ()  # the listed faults that struck
    notes: tuple[str, ...] = ()  # every remark on the run
    warnings: tuple[str, ...] = ()  # those of the notes that bear on how far to trust the figures
    engine: str | None = None  # `simpy` or `compiled`
    wall_seconds: float = 0.0  # how long the run took


def quantity(name: str) -> Quantity | None:
    """The label and unit of a summary's field, named as in "decentralized.rms_error"."""
    records = {"": RunSummary, "decentralized": ClockDecentralized, "centralized": ClockCentralized}
    part, _, last = name.rpartition(".")
    return quantities(records[part]).get(last) if part in records else None
