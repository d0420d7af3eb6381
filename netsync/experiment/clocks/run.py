"""One run with running clocks: simulate, and along the way solve, certify and compare."""

import math
from dataclasses import asdict, replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Progress
from netsync.engines.base import ClockEngine, Deployment
from netsync.engines.choice import choose_engine, start_clock_engine
from netsync.experiment import staging
from netsync.experiment.clocks.notes import clock_notes
from netsync.experiment.clocks.recorder import ClockRecorder, Probe
from netsync.experiment.clocks.reference import ClockFit, Living, as_phase
from netsync.experiment.clocks.staging import build_hardware, data_sheet, temperatures
from netsync.experiment.inputs import Inputs
from netsync.experiment.notes import scenario_notes
from netsync.experiment.timeline import follow, probe_times
from netsync.results.run import (
    ClockCentralized,
    ClockDecentralized,
    ClockResult,
    RadioUse,
    Recovery,
)
from netsync.scenario.scenario import Scenario
from netsync.solvers.certificate import certify
from netsync.world.faults import Health

_COST_OF_A_DELIVERY = 4  # on SimPy, against one between fixed phases; a clock's step costs one


class ClockRun:
    def __init__(self, scenario: Scenario, inputs: Inputs, progress: Progress) -> None:
        assert scenario.clocks is not None
        self.scenario, self.table, self.progress = scenario, scenario.clocks, progress
        progress("Building the network", None)
        self.topology = staging.build_topology(scenario, inputs)
        self.faults = staging.fault_stream(scenario, self.topology)
        self.health = Health(self.topology)
        self.hardware = build_hardware(scenario, self.table, inputs, self.topology)
        self.deployment = Deployment(
            staging.build_network(scenario, self.topology, None),
            *staging.configure_protocol(scenario, inputs, data_sheet(scenario, self.table)),
            start=np.zeros(len(self.topology.nodes)),
            seed=scenario.seed,
            hardware=self.hardware,
        )

    def simulate(self, requested_engine: str) -> ClockResult:
        scenario, topology, nodes = self.scenario, self.topology, len(self.topology.nodes)
        work = _COST_OF_A_DELIVERY * scenario.intervals * (nodes + 2 * len(topology.i))
        work += nodes * scenario.duration / self.table.step
        engine_name = choose_engine(requested_engine, self.deployment.protocol, work)
        self.progress("Starting the engine", None)
        engine = start_clock_engine(engine_name, self.deployment)

        times, health = probe_times(scenario, nodes), self.health
        recorder = ClockRecorder(topology, times, scenario.measured_from, self.table.period)
        living = Living(topology, health)
        stops = follow(engine, times, self.faults, health, self.progress)
        for row, (time, struck) in enumerate(stops):
            if struck:
                living = Living(topology, health)
            probe = _probe(engine, time, living) if len(living.kept) else None
            recorder.record(row, engine.traffic.broadcasts, probe)
        if probe is None:
            raise InputError("faults: no node is alive at the end. Crash fewer, or restart some.")
        self.progress("Certifying the network's answer", None)
        return replace(self._result(engine, recorder, probe), engine=engine_name)

    def _result(self, engine: ClockEngine, recorder: ClockRecorder, last: Probe) -> ClockResult:
        scenario, period, living, fit = self.scenario, self.table.period, last.living, last.fit
        network, trace = self._decentralized(engine, recorder, last), recorder.trace()
        if (celsius := temperatures(self.hardware, trace["time"])) is not None:
            trace["temperature"] = celsius
        rows, truth = fit.measurements(period), as_phase(fit.readings, period)
        positions = self.topology.positions
        faults = sorted(scenario.faults, key=lambda fault: fault.at)
        return ClockResult(
            scenario=scenario,
            measurements=rows,
            graph=living.graph,
            truth=truth,
            centralized_phases=fit.phases(fit.times, period),
            decentralized_phases=fit.phases(last.shown, period),
            positions=None if positions is None else positions[living.kept],
            trace=trace,
            replay=recorder.replay.finish(living.kept),
            hops=recorder.hops(living),
            cramer_rao_rms=None,
            truth_cost=rows.cost(truth),
            centralized=self._centralized(recorder),
            decentralized=network,
            faults=tuple(Recovery(f.at, f.kind, None) for f in faults if f.at < scenario.duration),
            notes=(
                *scenario_notes(scenario, self.topology, living.graph),
                *clock_notes(scenario, network, trace),
            ),
        )

    def _decentralized(
        self, engine: ClockEngine, recorder: ClockRecorder, last: Probe
    ) -> ClockDecentralized:
        period, distance = self.table.period, recorder.distance()
        certificate = certify(last.fit.measurements(period), last.fit.phases(last.shown, period))
        return ClockDecentralized(
            **recorder.network.figures(period),
            **asdict(RadioUse.of(engine.traffic, self.scenario.radio)),
            cost=certificate.cost,
            verdict=None,
            gap_bound=certificate.gap_bound,
            proof=certificate.proof,
            protocol=self.deployment.protocol.name,
            distance_to_centralized=2 * math.pi * distance / period,
            distance_to_centralized_seconds=distance,
            ending=None,
            settle_time=None,
            settle_broadcasts=None,
            mean_living_nodes=self.health.mean_alive(self.scenario.duration),
        )

    def _centralized(self, recorder: ClockRecorder) -> ClockCentralized:
        certificate = recorder.certificate
        return ClockCentralized(
            **recorder.reference.figures(self.table.period),
            cost=certificate.cost,
            verdict=certificate.verdict,
            gap_bound=certificate.gap_bound,
            proof=certificate.proof,
            method="kalman",
            iterations=1,
            inner_iterations=0,
            stop_reason="converged",
        )


def _probe(engine: ClockEngine, time: float, living: Living) -> Probe:
    readings, shown = engine.readings(time), engine.estimates(time)[living.kept]
    if not np.isfinite(shown).all():
        raise InputError(
            f"protocol: a node's estimate is not a finite number at {time:g} s. "
            "Check the protocol's handlers for overflow and division by zero."
        )
    fit = ClockFit.of(living, readings, engine.testimonies(readings))
    return Probe(living, fit, shown - fit.readings[0])
