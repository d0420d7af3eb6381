"""One run with running clocks: simulate, and along the way solve, certify and compare."""

import math
from dataclasses import asdict

import numpy as np

from netsync.core.errors import InputError
from netsync.core.phases import rms, wrap
from netsync.core.types import Floats, Progress
from netsync.engines.base import ClockEngine, Deployment, Hardware
from netsync.engines.choice import choose_engine, start_clock_engine
from netsync.experiment import staging
from netsync.experiment.clock_errors import Depths, ErrorLog
from netsync.experiment.clock_notes import clock_notes
from netsync.experiment.clock_reference import ClockFit, Living, as_phase, centred
from netsync.experiment.clock_staging import build_hardware, data_sheet, temperatures
from netsync.experiment.inputs import Inputs
from netsync.experiment.notes import scenario_notes
from netsync.experiment.replay import ReplayRecorder
from netsync.experiment.results import (
    ClockCentralized,
    ClockDecentralized,
    ClockResult,
    RadioUse,
    Recovery,
)
from netsync.experiment.scenario import Scenario
from netsync.experiment.timeline import follow, probe_times
from netsync.solvers.certificate import certify
from netsync.world.faults import Health

_CERTIFIED_ROWS = 16  # of the trace, evenly spread
_COST_OF_A_DELIVERY = 4  # on SimPy, against one between fixed phases; a clock's step costs one

_MEASURED = (
    "rms_error_seconds",
    "max_error_seconds",
    "neighbor_rms_error_seconds",
    "distance_to_centralized_seconds",
    "centralized_rms_error_seconds",
    "centralized_gap_bound",
    "centralized_certified",
)


class ClockRun:
    def __init__(self, scenario: Scenario, inputs: Inputs, progress: Progress) -> None:
        assert scenario.clocks is not None
        self.scenario, self.table, self.progress = scenario, scenario.clocks, progress
        progress("Building the network", None)
        self.topology = staging.build_topology(scenario, inputs)
        self.faults = staging.fault_stream(scenario, self.topology)
        self.hardware: Hardware = build_hardware(scenario, self.table, inputs, self.topology)
        self.deployment = Deployment(
            staging.build_network(scenario, self.topology, None),
            *staging.configure_protocol(scenario, inputs, data_sheet(scenario, self.table)),
            start=np.zeros(len(self.topology.nodes)),
            seed=scenario.seed,
            hardware=self.hardware,
        )

        self.times = probe_times(scenario, len(self.topology.nodes))
        moments = sum(time > scenario.measured_from for time in self.times)
        self.network_errors = ErrorLog(self.topology, moments)
        self.reference_errors = ErrorLog(self.topology, moments)
        self.columns = {name: np.full(len(self.times), np.nan) for name in _MEASURED}
        self.broadcasts = np.zeros(len(self.times), np.int64)
        self.replay = ReplayRecorder(self.times, len(self.topology.nodes))

    def simulate(self, requested_engine: str) -> ClockResult:
        nodes, channels = len(self.topology.nodes), 2 * len(self.topology.i)
        work = _COST_OF_A_DELIVERY * self.scenario.intervals * (nodes + channels)
        work += nodes * self.scenario.duration / self.table.step
        engine_name = choose_engine(requested_engine, self.deployment.protocol, work)
        self.progress("Starting the engine", None)
        engine = start_clock_engine(engine_name, self.deployment)

        health = Health(self.topology)
        stops = follow(engine, self.times, self.faults, health, self.progress)
        for row, (time, struck) in enumerate(stops):
            self.broadcasts[row] = engine.traffic.broadcasts
            if not health.alive.any():
                continue
            if struck or row == 0:
                living = Living(self.topology, health)
                depths = Depths(living.graph)
            fit, shown = self._probe(engine, time, living)
            self._record(row, fit, shown, living, depths)
        if not health.alive.any():
            raise InputError("faults: no node is alive at the end. Crash fewer, or restart some.")
        self.progress("Certifying", None)
        return self._result(engine, engine_name, fit, shown, living, depths)

    def _probe(self, engine: ClockEngine, time: float, living: Living) -> tuple[ClockFit, Floats]:
        """The reference, and the nodes' own times, counted from the same origin as its."""
        readings, shown = engine.readings(time), engine.estimates(time)[living.kept]
        if not np.isfinite(shown).all():
            raise InputError(
                f"protocol: a node's estimate is not a finite number at {time:g} s. "
                "Check the protocol's handlers for overflow and division by zero."
            )
        fit = ClockFit.of(living, readings, engine.testimonies(readings))
        return fit, shown - fit.readings[0]

    def _record(
        self, row: int, fit: ClockFit, shown: Floats, living: Living, depths: Depths
    ) -> None:
        graph, period, columns = living.graph, self.table.period, self.columns
        errors, best = centred(shown, graph.component), centred(fit.times, graph.component)
        columns["rms_error_seconds"][row] = rms(errors)
        columns["max_error_seconds"][row] = np.abs(errors).max()
        if len(graph.i):
            columns["neighbor_rms_error_seconds"][row] = rms(errors[graph.i] - errors[graph.j])
        columns["distance_to_centralized_seconds"][row] = rms(errors - best)
        columns["centralized_rms_error_seconds"][row] = rms(best)
        self.replay.record(row, living.kept, wrap(errors * (2 * math.pi / period)))
        if self.times[row] > self.scenario.measured_from:
            self.network_errors.add(errors, graph, depths)
            self.reference_errors.add(best, graph, depths)
        if (len(self.times) - 1 - row) % math.ceil(len(self.times) / _CERTIFIED_ROWS) == 0:
            self.certificate = certify(fit.measurements(period), fit.phases(fit.times, period))
            columns["centralized_gap_bound"][row] = self.certificate.gap_bound
            columns["centralized_certified"][row] = self.certificate.verdict == "certified"

    def _trace(self) -> dict[str, Floats]:
        times, per_second = np.array(self.times), 2 * math.pi / self.table.period
        in_radians = ("rms_error", "distance_to_centralized", "centralized_rms_error")
        trace = {"time": times, "broadcasts": self.broadcasts}
        trace |= {name: per_second * self.columns[f"{name}_seconds"] for name in in_radians}
        celsius = temperatures(self.hardware, times)
        return trace | self.columns | ({} if celsius is None else {"temperature": celsius})

    def _result(
        self,
        engine: ClockEngine,
        engine_name: str,
        fit: ClockFit,
        shown: Floats,
        living: Living,
        depths: Depths,
    ) -> ClockResult:
        scenario, period, trace = self.scenario, self.table.period, self._trace()
        rows, phases = fit.measurements(period), fit.phases(shown, period)
        judged, best = certify(rows, phases), self.certificate
        distances = trace["distance_to_centralized_seconds"][trace["time"] > scenario.measured_from]
        distance = rms(distances[~np.isnan(distances)])
        network = ClockDecentralized(
            **self.network_errors.figures(period),
            **asdict(RadioUse.of(engine.traffic, scenario.radio)),
            cost=judged.cost,
            verdict=None,
            gap_bound=judged.gap_bound,
            proof=judged.proof,
            protocol=self.deployment.protocol.name,
            distance_to_centralized=2 * math.pi * distance / period,
            distance_to_centralized_seconds=distance,
            ending=None,
            settle_time=None,
            settle_broadcasts=None,
        )
        reference = ClockCentralized(
            **self.reference_errors.figures(period),
            cost=best.cost,
            verdict=best.verdict,
            gap_bound=best.gap_bound,
            proof=best.proof,
            method="kalman",
            iterations=1,
            inner_iterations=0,
            stop_reason="converged",
        )
        by_hops = self.network_errors.rms_by_hops()
        positions, truth = self.topology.positions, as_phase(fit.readings, period)
        struck = sorted(
            (f for f in scenario.faults if f.at < scenario.duration), key=lambda f: f.at
        )
        return ClockResult(
            scenario=scenario,
            measurements=rows,
            graph=living.graph,
            truth=truth,
            centralized_phases=fit.phases(fit.times, period),
            decentralized_phases=phases,
            positions=None if positions is None else positions[living.kept],
            trace=trace,
            replay=self.replay.finish(living.kept),
            hops={
                "hops": np.arange(1, len(by_hops) + 1),
                "nodes": np.bincount(depths.hops, minlength=len(by_hops) + 1)[1:],
                "rms_error_seconds": by_hops,
                "centralized_rms_error_seconds": self.reference_errors.rms_by_hops(),
            },
            cramer_rao_rms=None,
            truth_cost=rows.cost(truth),
            centralized=reference,
            decentralized=network,
            faults=tuple(Recovery(fault.at, fault.kind, None) for fault in struck),
            notes=(
                *self.topology.notes,
                *scenario_notes(scenario, living.graph),
                *clock_notes(scenario, network, trace),
            ),
            engine=engine_name,
        )
