"""The running-clock model: at each sample the reference is fitted, and both answers measured."""

import math
from dataclasses import asdict

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Floats, Progress
from netsync.engines.deployment import Deployment
from netsync.engines.engine import Engine
from netsync.experiment.clocks.bound import ClockBound
from netsync.experiment.clocks.live_network import LiveNetwork
from netsync.experiment.clocks.notes import clock_warnings, is_starting_up, partition_warnings
from netsync.experiment.clocks.recorder import ClockRecorder, Sample
from netsync.experiment.clocks.reference import Reference, as_phase
from netsync.experiment.clocks.staging import (
    build_hardware,
    data_sheet,
    reference_delay,
    reference_noise,
    temperatures,
)
from netsync.experiment.inputs import Inputs
from netsync.experiment.model import Model
from netsync.experiment.network import build_network, mean_propagation
from netsync.experiment.notes import scenario_warnings
from netsync.experiment.obstacles import obstacles
from netsync.experiment.protocol import configure_protocol
from netsync.experiment.sampling import clock_sample_times
from netsync.protocols.interface import Protocol
from netsync.results.fields import ClockCentralized, ClockDecentralized, Recovery
from netsync.results.radio import RadioReport
from netsync.results.run import ClockResult
from netsync.scenario.scenario import Scenario
from netsync.solvers.certificate import certify
from netsync.solvers.clocks.laplacian import centred
from netsync.world.faults import find_nodes
from netsync.world.mobility import MovingTopology


class RunningClocks(Model):
    def __init__(self, scenario: Scenario, inputs: Inputs, progress: Progress) -> None:
        super().__init__(scenario, inputs, progress)
        assert scenario.clocks is not None
        self.table = scenario.clocks
        self.hardware = build_hardware(scenario, self.table, inputs, self.topology)
        root = scenario.protocol.root
        self._root = 0 if root is None else find_nodes(self.topology, [root], "protocol.root")[0]

    def deploy(self) -> Deployment:
        scenario = self.scenario
        sheet = data_sheet(scenario, self.table, mean_propagation(self.topology))
        return Deployment(
            build_network(scenario, self.topology, None),
            *configure_protocol(scenario, self.inputs, sheet, self.topology),
            start=np.zeros(len(self.topology.nodes)),
            seed=scenario.seed,
            hardware=self.hardware,
        )

    def prepare(self, engine_name: str) -> None:
        noise = reference_noise(self.scenario, self.table)
        self._reference = Reference(
            "kalman" if self.scenario.centralized.method == "kalman" else "joint",
            noise,
            reference_delay(self.scenario, self.table, self.hardware),
            compiled=engine_name == "compiled",
        )
        self._bound = ClockBound(self.scenario, noise, len(self.topology.nodes))
        self.sample_times = clock_sample_times(self.scenario, len(self.topology.nodes))
        self._recorder = ClockRecorder(
            self.topology, self.sample_times, self.scenario.measured_from, self.table.period
        )
        self._live = LiveNetwork(self.topology, self.health, self._root)
        self._latest: Sample | None = None

    def after_events(self, engine: Engine) -> None:
        stamps = engine.take_timestamps()
        self._reference.take(stamps)
        self._bound.take(stamps)

    def after_faults(self) -> None:
        self._live = LiveNetwork(self.topology, self.health, self._root)

    def sample(self, engine: Engine, row: int) -> None:
        time = self.sample_times[row]
        if isinstance(self.topology, MovingTopology):
            now = self.topology.at(time)
            assert now.positions is not None
            self._live = LiveNetwork(now, self.health, self._root)
            self._recorder.replay.record_positions(row, now.positions)
        live = self._live
        self._latest = _sample(engine, self._reference, time, live) if len(live.kept) else None
        self._recorder.record(row, engine.broadcasts, self._latest)
        self._bound.sample(time, live)
        if self._latest and row + 1 < len(self.sample_times):
            self._reference.plan_updates(time, self.sample_times[row + 1])

    def result(self, engine: Engine, radio: RadioReport) -> ClockResult:
        recorder, last = self._recorder, self._latest
        assert last is not None
        scenario, period, live, fit = self.scenario, self.table.period, last.live, last.fit
        network, trace = (
            self._decentralized(engine.deployment.protocol, radio, last),
            recorder.trace(),
        )
        if (celsius := temperatures(self.hardware, trace["time"])) is not None:
            trace["temperature"] = celsius
        rows, truth = fit.measurements(period), as_phase(fit.readings, period)
        positions = live.all_positions
        faults = sorted(scenario.faults, key=lambda fault: fault.at)
        bound = self._bound.result(recorder.isolated_share())
        pieces = trace["components"][trace["time"] > scenario.measured_from]
        return ClockResult(
            scenario=scenario,
            measurements=rows,
            graph=live.graph,
            truth=truth,
            centralized_phases=fit.phases(fit.times, period),
            decentralized_phases=fit.phases(last.estimates, period),
            positions=None if positions is None else positions[live.kept],
            trace=trace,
            replay=recorder.replay.finish(live.kept),
            hops=recorder.hops(live),
            decentralized_errors_seconds=centred(last.estimates, live.graph.component),
            centralized_errors_seconds=centred(fit.times, live.graph.component),
            cramer_rao_rms=bound.seconds and 2 * math.pi * bound.seconds / period,
            cramer_rao_rms_seconds=bound.seconds,
            cramer_rao_estimated=bound.estimated,
            truth_cost=rows.cost(truth),
            centralized=self._centralized(),
            decentralized=network,
            faults=tuple(Recovery(f.at, f.kind, None) for f in faults if f.at < scenario.duration),
            notes=(*self.topology.notes, *(bound.notes if network.deliveries else ())),
        ).with_remarks(
            warnings=scenario_warnings(scenario, self.topology, live.graph)
            + partition_warnings(scenario, network, pieces, recorder.error_across_pieces())
            + clock_warnings(scenario, network, trace, obstacles(scenario, engine, radio))
        )

    def errors(self, engine: Engine, time: float) -> Floats:
        if (last := self._latest) is None:
            return np.full(len(self.topology.nodes), np.nan)
        errors = centred(last.estimates, last.live.graph.component)
        return self._of_linked_nodes(last.live.kept, last.live.graph, errors)

    def _decentralized(
        self, protocol: Protocol, radio: RadioReport, last: Sample
    ) -> ClockDecentralized:
        recorder = self._recorder
        period, distance = self.table.period, recorder.distance()
        certificate = certify(
            last.fit.measurements(period), last.fit.phases(last.estimates, period)
        )
        return ClockDecentralized(
            **recorder.network.figures(period),
            **asdict(radio),
            cost=certificate.cost,
            verdict=None,
            gap_bound=certificate.gap_bound,
            proof=certificate.proof,
            protocol=protocol.name,
            distance_to_centralized=2 * math.pi * distance / period,
            distance_to_centralized_seconds=distance,
            starting_up=is_starting_up(self.scenario, recorder.trace()),
            isolated_share=recorder.isolated_share(),
            ending=None,
            settle_time=None,
            settle_broadcasts=None,
            mean_living_nodes=self.health.mean_alive(self.scenario.duration),
        )

    def _centralized(self) -> ClockCentralized:
        certificate = self._recorder.certificate
        return ClockCentralized(
            **self._recorder.reference.figures(self.table.period),
            cost=certificate.cost,
            verdict=certificate.verdict,
            gap_bound=certificate.gap_bound,
            proof=certificate.proof,
            method=self._reference.method,
            iterations=1,
            inner_iterations=0,
            stop_reason="converged",
        )


def _sample(engine: Engine, reference: Reference, time: float, live: LiveNetwork) -> Sample:
    readings, estimates = engine.observe(time)
    estimates = estimates[live.kept]
    if not np.isfinite(estimates).all():
        raise InputError(
            f"protocol: a node's estimate is not a finite number at {time:g} s. "
            "Check the protocol's handlers for overflow and division by zero."
        )
    fit = reference.fit(live, readings)
    return Sample(live, fit, estimates - fit.readings[0])
