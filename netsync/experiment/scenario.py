"""What a scenario can say. The reference page and the JSON Schema are made from these models."""

from collections.abc import Hashable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from netsync.core.limits import MAX_INTERVALS, require_within
from netsync.experiment.clock_tables import ClocksTable
from netsync.experiment.fields import (
    Count,
    File,
    NonNegative,
    Number,
    Positive,
    Share,
    Span,
    Table,
    Time,
    Whole,
)
from netsync.world.faults import FaultKind
from netsync.world.topology import Shape

FORMAT = 1

TopologyKind = Literal[
    "complete",
    "path",
    "ring",
    "star",
    "barbell",
    "tree",
    "grid",
    "torus",
    "geometric",
    "erdos-renyi",
    "regular",
    "small-world",
    "scale-free",
    "file",
    "graph",
]


class TopologyTable(Table):
    """Who hears whom. A generated kind ignores the sizes that it has no use for."""

    kind: TopologyKind = "geometric"
    """`file` reads `path`, and is implied by it. `graph` is a NetworkX graph given in Python."""
    nodes: Annotated[Count, Field(ge=2)] = 100
    """How many nodes to generate."""
    degree: Positive | None = None
    """Mean degree of the random kinds. By default 8, or less in a smaller network."""
    rows: Count | None = None
    """Rows of a grid or torus. By default it is as square as it can be."""
    rewiring: Share = 0.1
    """Share of a small world's links that lead to a random node."""
    largest_component: bool = False
    """Keep the largest component, instead of drawing again until the graph is connected."""
    path: File | None = None
    """A graph, an edge list, positions, a delivery table or a link trace."""
    range: Positive | None = None
    """For positions: nodes at most this far apart are linked."""
    min_delivery: Share | None = None
    """For traces and delivery tables: a link must reach this in both directions."""
    columns: dict[str, str] | None = None
    """The file's column for each role, where its header does not tell."""

    @model_validator(mode="before")
    @classmethod
    def _path_implies_file(cls, keys: Any) -> Any:
        return {"kind": "file", **keys} if isinstance(keys, dict) and "path" in keys else keys

    @model_validator(mode="after")
    def _file_keys_go_with_a_file(self) -> Self:
        if self.kind == "file" and self.path is None:
            raise ValueError('kind = "file" needs a file. Set topology.path.')
        for key in ("path", "range", "min_delivery", "columns"):
            if self.kind != "file" and getattr(self, key) is not None:
                raise ValueError(
                    f"{key} is for a topology from a file, but the kind is '{self.kind}'. "
                    f'Remove topology.{key}, or set kind = "file" and a path.'
                )
        if self.kind not in ("file", "graph"):
            self.shape.check()
        return self

    @property
    def shape(self) -> Shape:
        return Shape(self.kind, self.nodes, self.degree, self.rows, self.rewiring)


class MeasurementsTable(Table):
    """Fixed phases, with each link measured once."""

    noise: Literal["wrapped-normal", "von-mises", "complex-gaussian"] = "wrapped-normal"
    """The noise model."""
    sigma: NonNegative | None = None
    """Noise in radians. By default 0.2. A graph's own `sigma` on a link is used as it is."""
    sigma_over_sqrt_n: NonNegative | None = None
    """Noise as a multiple of √nodes, in place of `sigma`."""
    sigma_exponent: Number = 0.0
    """A link's sigma grows with (length / mean length) to this power."""
    outliers: Share = 0.0
    """The chance that a link reports a uniformly random phase."""
    path: File | None = None
    """Real measurements instead. They bring their own topology, and no truth."""
    columns: dict[str, str] | None = None
    """The file's column for each role, where its header does not tell."""
    unit: str | None = None
    """The unit of the file's values, such as `deg`, where its header does not tell."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.sigma is not None and self.sigma_over_sqrt_n is not None:
            raise ValueError("sigma and sigma_over_sqrt_n are both set. Remove one of them.")
        for key, field in type(self).model_fields.items():
            for_a_file = key in ("path", "columns", "unit")
            if getattr(self, key) != field.default and for_a_file != (self.path is not None):
                raise ValueError(
                    f"{key} is for measurements from a file. Remove it, or set measurements.path."
                    if for_a_file
                    else f"{key} is for simulated noise, but path gives real measurements. "
                    "Remove one of them."
                )
        return self

    def sigma_for(self, nodes: int) -> float:
        if self.sigma_over_sqrt_n is not None:
            return float(self.sigma_over_sqrt_n * nodes**0.5)
        return 0.2 if self.sigma is None else self.sigma


class BurstTable(Table):
    """Gilbert–Elliott loss: each direction of a link is now good, now bad."""

    good: Span
    """Mean stay in the good state, where the link has its usual loss."""
    bad: Span
    """Mean stay in the bad state."""
    loss: Share = 1.0
    """Loss in the bad state, where that is more than the usual loss."""


class LinksTable(Table):
    """What happens to messages. By default links are perfect."""

    delay: Time = 0.0
    """The time that every message takes."""
    jitter: Time = 0.0
    """Mean of an exponential wait added to the delay."""
    asymmetry: Time = 0.0
    """Further delay in one direction: from a link's earlier node to its later one."""
    loss: Share = 0.0
    """The chance that a neighbour misses a message, on top of a trace's own loss."""
    frame_bytes: Count | None = None
    """Split messages into frames of this size. Each is lost on its own, and all are needed."""
    burst: BurstTable | None = None


class RadioTable(Table):
    """What energy is worked out from. The defaults are a CC2420 on IEEE 802.15.4."""

    byte_time: Span = 32e-6
    """Time on the air for one byte."""
    frame_overhead: Whole = 17
    """Bytes of preamble, header and checksum in each frame."""
    send_mw: NonNegative = 57.4
    """Power while sending, in milliwatts."""
    receive_mw: NonNegative = 62.0
    """Power while receiving, in milliwatts."""


class ProtocolTable(Table):
    """What each node does. A key that the chosen protocol has no use for is an error."""

    name: str = "gpm"
    """`gpm`, `gpm-plain`, `howard`, `tree`, or `none` for no simulation. With `[clocks]`: `gpm`,
    `ftsp`, `pulsesync` or `gtsp`. Or the name of an installed plug-in."""
    interval: Span = 1.0
    """Time between one node's broadcasts."""
    start: Literal["random", "spectral"] = "random"
    """Starting phases. `spectral` hands nodes the centralized eigenvector estimate for free."""
    robust: bool = False
    """`gpm`: nodes reweight their links against outliers, and the reference becomes `lud`."""
    lock_step: bool = False
    """`gpm-plain`: all nodes update at the same instants."""
    inertia: NonNegative = 1.0
    """`gpm-plain` and `howard`: α, as a multiple of the node's weighted degree."""
    power_rounds: Whole = 200
    """`howard`: broadcasts in the first stage."""
    rate_correction: bool = True
    """With `[clocks]`: correct each clock's rate too, and not its offset alone."""
    two_way: bool = True
    """`gpm` with `[clocks]`: both ends share their view of a link, so that its delay cancels.
    Without it, messages are shorter and nodes rely on `clocks.nominal_delay`."""
    options: dict[str, Any] = {}  # noqa: RUF012 (Pydantic copies defaults)
    """Settings of your own protocol, by name."""


class CentralizedTable(Table):
    """The reference that sees every measurement."""

    method: Literal["auto", "eig", "gpm", "rtr", "sdp", "lud"] = "auto"
    """As `netsync solve --method`."""
    start: Literal["spectral", "random"] = "spectral"
    """Where an iterative method begins."""
    paper: bool = False
    """Use Boumal's inertia and stopping rules, and report his looser test too."""


class FaultTable(Table):
    """One timed fault. It needs exactly one of `nodes`, `links`, `around` and `share`."""

    at: Time
    """When it strikes."""
    kind: FaultKind
    """A restart wipes a node's memory, whether it had crashed or not."""
    nodes: list[Hashable] | None = None
    """For `crash` and `restart`: node labels."""
    links: list[tuple[Hashable, Hashable]] | None = None
    """For `cut` and `heal`: pairs of labels."""
    around: list[Hashable] | None = None
    """For `cut` and `heal`: every link between these nodes and the rest."""
    share: Share | None = None
    """A random share: of the living nodes for `crash`, the crashed ones for `restart` (all nodes,
    if none has crashed), the uncut links for `cut`, and the cut ones for `heal`."""

    @model_validator(mode="after")
    def _one_way_to_choose(self) -> Self:
        on_nodes = self.kind in ("crash", "restart")
        allowed = ("nodes", "share") if on_nodes else ("links", "around", "share")
        given = [k for k in ("nodes", "links", "around", "share") if getattr(self, k) is not None]
        if len(given) != 1 or given[0] not in allowed:
            raise ValueError(f"a {self.kind} takes exactly one of: {', '.join(allowed)}.")
        return self


class ChurnTable(Table):
    """Nodes crash and restart at random, after exponential stays."""

    uptime: Span
    """Mean time from a start to the next crash."""
    downtime: Span
    """Mean time from a crash to the restart."""
    until: Time | None = None
    """No node crashes after this. By default churn lasts to the end."""


class SweepTable(Table):
    """A study for `netsync sweep`. `netsync run` leaves it aside."""

    trials: Count = 1
    """Runs of each setting, each with a seed of its own."""
    vary: dict[str, Any] = {}  # noqa: RUF012
    """A list of values for any scenario keys. The full product is run."""


class Scenario(Table):
    """One simulation."""

    format: Literal[1] = 1
    """The version of the scenario format."""
    netsync_version: str | None = None
    """The release that saved this file, in a result folder. It changes nothing."""
    title: str | None = None
    """A name for listings and reports."""
    seed: Whole = 1
    """Fixes every random draw."""
    duration: Span = 600.0
    """Simulated time."""
    warmup: Time | None = None
    """With `[clocks]`: error figures cover the time after this. By default half the duration."""
    topology: TopologyTable = TopologyTable()
    measurements: MeasurementsTable = MeasurementsTable()
    clocks: ClocksTable | None = None
    links: LinksTable = LinksTable()
    radio: RadioTable = RadioTable()
    protocol: ProtocolTable = ProtocolTable()
    centralized: CentralizedTable = CentralizedTable()
    faults: tuple[FaultTable, ...] = ()
    churn: ChurnTable | None = None
    sweep: SweepTable | None = None

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        cure = "Shorten duration, or lengthen protocol.interval."
        require_within(self.intervals, MAX_INTERVALS, "intervals", "duration", cure)
        if self.churn:
            cycles = self.duration / (self.churn.uptime + self.churn.downtime)
            require_within(cycles, MAX_INTERVALS, "crashes a node", "churn", "Lengthen uptime.")
        if self.measurements.path and self.topology.model_fields_set:
            raise ValueError(
                "measurements.path brings its own topology. Remove the [topology] table."
            )
        if self.clocks:
            self.clocks.check_run(self.duration, self.protocol.interval)
            self._check_clocks_stand_alone()
        elif self.warmup:
            raise ValueError("warmup is for running clocks. Remove it, or add a [clocks] table.")
        return self

    def _check_clocks_stand_alone(self) -> None:
        if self.measured_from >= self.duration:
            raise ValueError("warmup leaves no time to measure. Shorten it, or raise duration.")
        if self.protocol.name == "none":
            raise ValueError(
                'protocol.name = "none" sends no message, so [clocks] would have no timestamps. '
                "Choose a protocol."
            )
        for key, is_set in (
            ("[measurements]", self.measurements.model_dump(exclude_defaults=True)),
            ("[centralized]", self.centralized.model_dump(exclude_defaults=True)),
            ("protocol.start", self.protocol.start != "random"),
        ):
            if is_set:
                raise ValueError(f"{key} is for fixed phases. Remove it, or remove [clocks].")

    @property
    def measured_from(self) -> float:
        """When the warm-up of running clocks ends."""
        return self.duration / 2 if self.warmup is None else self.warmup

    @property
    def files(self) -> list[Path]:
        """Every file that it reads."""
        tables = (self.topology, self.measurements, self.clocks and self.clocks.temperature)
        return [table.path for table in tables if table and table.path]

    @property
    def intervals(self) -> float:
        return self.duration / self.protocol.interval
