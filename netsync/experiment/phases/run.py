"""One run of the fixed-phase model: measure, simulate, solve, certify, compare."""

from dataclasses import asdict, replace

import numpy as np

from netsync.core.draws import angles, purpose_key
from netsync.core.errors import InputError
from netsync.core.graph import Topology, distinct_pairs
from netsync.core.measurements import Measurements
from netsync.core.phases import rms, wrap
from netsync.core.types import Floats, Progress
from netsync.engines.base import Deployment, Engine
from netsync.engines.choice import choose_engine, start_engine
from netsync.experiment import staging
from netsync.experiment.inputs import Inputs
from netsync.experiment.notes import ending_notes, scenario_notes
from netsync.experiment.phases.recorder import Recorder
from netsync.experiment.phases.reference import Reference, solve_reference
from netsync.experiment.phases.settling import is_twisted, recoveries, settled_from
from netsync.experiment.timeline import follow, sample_times
from netsync.protocols.phases import gpm
from netsync.protocols.phases.gpm import robust
from netsync.results.run import Decentralized, Ending, RadioUse, RunResult
from netsync.scenario.scenario import Scenario
from netsync.solvers.certificate import certify
from netsync.solvers.spectral import spectral_phases
from netsync.world.faults import Health
from netsync.world.noise import Observed, link_sigmas, observe


class PhaseRun:
    def __init__(self, scenario: Scenario, inputs: Inputs, progress: Progress) -> None:
        self.scenario, self.inputs, self.progress = scenario, inputs, progress
        progress("Building the network", None)
        self.topology = staging.build_topology(scenario, inputs)
        self.observed = _observe(scenario, inputs, self.topology)
        self.health = Health(self.topology)
        self.faults = staging.fault_stream(scenario, self.topology)
        # A file may measure a link many times.
        rows = self.observed.measurements
        self.link_of_row = np.arange(len(rows.i))
        if inputs.measurements:
            self.link_of_row = distinct_pairs(rows.i, rows.j, len(rows.nodes))[2]

    def solve_only(self) -> RunResult:
        for fault in self.faults:
            if fault.at >= self.scenario.duration:
                break
            self.health.apply(fault)
        return self._result(_at_the_end(self._reference()))

    def simulate(self, requested_engine: str) -> RunResult:
        scenario = self.scenario
        deployment = self._deploy()
        events = scenario.intervals * (len(deployment.start) + len(deployment.network.receiver))
        engine_name = choose_engine(requested_engine, deployment.protocol, events)
        reference = self._reference()
        self.progress("Starting the engine", None)
        engine = start_engine(engine_name, deployment)

        times = sample_times(scenario)
        recorder = Recorder(times, len(self.topology.nodes))
        for time, struck in follow(engine, times, self.faults, self.health, self.progress):
            if struck:
                reference = self._reference(quiet=True)
            phases = engine.estimates(time)
            recorder.record(
                engine.traffic.broadcasts, self.health.mean_alive(time), phases, reference
            )
        return replace(
            self._compare(engine, recorder, _at_the_end(reference), phases), engine=engine_name
        )

    def _deploy(self) -> Deployment:
        scenario, rows = self.scenario, self.observed.measurements
        protocol, settings = staging.configure_protocol(scenario, self.inputs)
        forward = rows.i == self.topology.i[self.link_of_row]
        entries = np.zeros(len(self.topology.i), complex)
        phase = np.where(forward, rows.phase, -rows.phase)
        np.add.at(entries, self.link_of_row, rows.weight * np.exp(1j * phase))
        if scenario.protocol.start == "spectral":
            start = spectral_phases(rows)
        else:
            start = angles(purpose_key(scenario.seed, "start"), np.arange(len(rows.nodes)))
        network = staging.build_network(scenario, self.topology, entries)
        return Deployment(network, protocol, settings, start, scenario.seed)

    def _reference(self, *, quiet: bool = False) -> Reference | None:
        if not self.health.alive.any():
            return None
        given = self.scenario, self.observed, self.health.alive
        working = self.health.working[self.link_of_row]
        if quiet:
            return solve_reference(*given, working)
        return solve_reference(*given, working, self.progress)

    def _result(self, reference: Reference) -> RunResult:
        self.progress("Working out the bound", None)
        bound, estimated = reference.bound(outliers=self.scenario.measurements.outliers > 0)
        rows, truth = reference.measurements, reference.observed.truth
        positions = self.topology.positions
        return RunResult(
            scenario=self.scenario,
            measurements=rows,
            truth=truth,
            centralized_phases=reference.solution.phases,
            positions=None if positions is None else positions[reference.kept],
            cramer_rao_rms=bound,
            cramer_rao_estimated=estimated,
            truth_cost=None if truth is None else rows.cost(truth),
            centralized=reference.centralized(),
            notes=tuple(scenario_notes(self.scenario, self.topology, rows)),
        )

    def _compare(
        self, engine: Engine, recorder: Recorder, reference: Reference, estimates: Floats
    ) -> RunResult:
        phases = wrap(estimates[reference.kept])
        rows, trace = reference.measurements, recorder.trace()
        settled = settled_from(recorder.close)
        ending: Ending = "settled"
        if settled is None:
            twisted = is_twisted(rows, phases - reference.solution.phases)
            ending = "twisted" if twisted else "unsettled"

        self.progress("Certifying the network's answer", None)
        reweighted = self.scenario.protocol.robust and engine.deployment.protocol is gpm.PROTOCOL
        judged = _under_final_weights(rows, phases) if reweighted else rows
        network = Decentralized(
            **reference.accuracy(phases, certify(judged, phases), reweighted=reweighted),
            **asdict(RadioUse.of(engine.traffic, self.scenario.radio)),
            protocol=engine.deployment.protocol.name,
            distance_to_centralized=rms(reference.to_solution.errors(phases)),
            ending=ending,
            settle_time=None if settled is None else float(trace["time"][settled]),
            settle_broadcasts=None if settled is None else recorder.broadcasts_per_node(settled),
            mean_living_nodes=self.health.mean_alive(self.scenario.duration),
        )
        result = self._result(reference)
        return replace(
            result,
            decentralized=network,
            decentralized_phases=phases,
            trace=trace,
            replay=recorder.replay(reference.kept),
            faults=recoveries(self.scenario, trace["time"], recorder.close),
            notes=(
                *result.notes,
                *ending_notes(self.scenario, network, result.centralized, recorder.moving),
            ),
        )


def _observe(scenario: Scenario, inputs: Inputs, topology: Topology) -> Observed:
    if inputs.measurements:
        return Observed(inputs.measurements)
    table = scenario.measurements
    sigma = link_sigmas(topology, table.sigma_for(len(topology.nodes)), table.sigma_exponent)
    return observe(topology, table.noise, sigma, table.outliers, scenario.seed)


def _under_final_weights(rows: Measurements, phases: Floats) -> Measurements:
    """The weights that robust `gpm` gives these phases in its last stage."""
    misfits = (2 * np.sin(rows.residuals(phases) / 2)) ** 2
    weights = np.vectorize(robust.reweighted, otypes=[float])(rows.weight, misfits, 0.0)
    return replace(rows, weight=weights)


def _at_the_end(reference: Reference | None) -> Reference:
    if reference is None:
        raise InputError("faults: no node is alive at the end. Crash fewer, or restart some.")
    return reference
