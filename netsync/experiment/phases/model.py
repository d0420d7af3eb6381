"""The fixed-phase model: one set of measurements, solved again whenever a fault changes it."""

from dataclasses import asdict, replace
from itertools import takewhile
from typing import Any

import numpy as np

from netsync.core.draws import angles, purpose_key
from netsync.core.graph import Topology, distinct_pairs
from netsync.core.measurements import Measurements
from netsync.core.phases import rms, wrap
from netsync.core.types import Floats, Progress, no_progress
from netsync.engines.deployment import Deployment
from netsync.engines.engine import Engine
from netsync.experiment.inputs import Inputs
from netsync.experiment.model import Model
from netsync.experiment.network import build_network
from netsync.experiment.notes import scenario_warnings
from netsync.experiment.obstacles import obstacles
from netsync.experiment.phases.notes import ending_notes
from netsync.experiment.phases.recorder import Recorder
from netsync.experiment.phases.reference import Reference, solve_reference
from netsync.experiment.phases.settling import is_twisted, recoveries, settled_from
from netsync.experiment.protocol import configure_protocol
from netsync.experiment.sampling import phase_sample_times
from netsync.results.fields import Decentralized, Ending
from netsync.results.radio import RadioReport
from netsync.results.run import RunResult
from netsync.scenario.scenario import Scenario
from netsync.solvers.certificate import certify
from netsync.solvers.spectral import spectral_phases
from netsync.world.noise import Observed, link_sigmas, observe


class FixedPhases(Model):
    def __init__(self, scenario: Scenario, inputs: Inputs, progress: Progress) -> None:
        super().__init__(scenario, inputs, progress)
        self.observed = _observe(scenario, inputs, self.topology)
        # A file may measure a link many times.
        rows = self.observed.measurements
        self.link_of_row = np.arange(len(rows.i))
        if inputs.measurements:
            self.link_of_row = distinct_pairs(rows.i, rows.j, len(rows.nodes))[2]

    def solve_only(self) -> RunResult:
        """The centralized answer on what the faults leave, with nothing simulated."""
        for fault in takewhile(lambda fault: fault.at < self.scenario.duration, self.faults):
            self.health.apply(fault)
        self.require_survivors()
        return self._centralized_result(self._solve(self.progress))

    def prepare(self, engine_name: str) -> None:
        self.sample_times = phase_sample_times(self.scenario)
        self._recorder = Recorder(self.sample_times, len(self.topology.nodes))
        self._reference: Reference | None = self._solve(self.progress)

    def after_events(self, engine: Engine) -> None:
        """The reference has all measurements from the start."""

    def after_faults(self) -> None:
        self._reference = self._solve(no_progress) if self.health.alive.any() else None

    def sample(self, engine: Engine, row: int) -> None:
        time = self.sample_times[row]
        self._recorder.record(
            engine.broadcasts,
            self.health.mean_alive(time),
            engine.estimates(time),
            self._reference,
        )

    def errors(self, engine: Engine, time: float) -> Floats:
        if (reference := self._reference) is None:
            return np.full(len(self.topology.nodes), np.nan)
        aligner = reference.to_truth or reference.to_solution
        errors = aligner.errors(engine.estimates(time)[reference.kept])
        return self._of_linked_nodes(reference.kept, reference.measurements, errors)

    def deploy(self) -> Deployment:
        scenario, rows = self.scenario, self.observed.measurements
        forward = rows.i == self.topology.i[self.link_of_row]
        entries = np.zeros(len(self.topology.i), complex)
        phase = np.where(forward, rows.phase, -rows.phase)
        np.add.at(entries, self.link_of_row, rows.weight * np.exp(1j * phase))
        heaviest = float(np.abs(entries).max(initial=1))
        protocol, settings = configure_protocol(
            scenario, self.inputs, None, self.topology, heaviest
        )
        if scenario.protocol.start == "spectral":
            start = spectral_phases(rows)
        else:
            start = angles(purpose_key(scenario.seed, "start"), np.arange(len(rows.nodes)))
        network = build_network(scenario, self.topology, entries)
        return Deployment(network, protocol, settings, start, scenario.seed)

    def _solve(self, progress: Progress) -> Reference:
        working = self.health.working[self.link_of_row]
        return solve_reference(self.scenario, self.observed, self.health.alive, working, progress)

    def _centralized_result(self, reference: Reference) -> RunResult:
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
            notes=self.topology.notes,
        ).with_remarks(warnings=scenario_warnings(self.scenario, self.topology, rows))

    def result(self, engine: Engine, radio: RadioReport) -> RunResult:
        recorder, reference = self._recorder, self._reference
        assert reference is not None
        phases = wrap(engine.estimates(self.scenario.duration)[reference.kept])
        rows, trace = reference.measurements, recorder.trace()
        settled = settled_from(recorder.close)
        ending: Ending = "settled"
        if settled is None:
            twisted = is_twisted(rows, phases - reference.solution.phases)
            ending = "twisted" if twisted else "unsettled"

        # A protocol that reweights its links says what weights it ends with.
        final_weight = getattr(engine.deployment.settings, "final_weight", None)
        reweighted = self.scenario.protocol.robust and callable(final_weight)
        judged = _under_final_weights(rows, phases, final_weight) if reweighted else rows
        network = Decentralized(
            **reference.accuracy(phases, certify(judged, phases), reweighted=reweighted),
            **asdict(radio),
            protocol=engine.deployment.protocol.name,
            distance_to_centralized=rms(reference.to_solution.errors(phases)),
            ending=ending,
            settle_time=None if settled is None else float(trace["time"][settled]),
            settle_broadcasts=None if settled is None else recorder.broadcasts_per_node(settled),
            mean_living_nodes=self.health.mean_alive(self.scenario.duration),
        )
        result = self._centralized_result(reference)
        causes = obstacles(self.scenario, engine, radio)
        remarks = ending_notes(self.scenario, network, result.centralized, recorder.moving, causes)
        is_routine = network.is_robust_optimum and ending != "twisted"
        return replace(
            result,
            decentralized=network,
            decentralized_phases=phases,
            trace=trace,
            replay=recorder.replay(reference.kept),
            faults=recoveries(self.scenario, trace["time"], recorder.close),
        ).with_remarks(**{"notes" if is_routine else "warnings": remarks})


def _observe(scenario: Scenario, inputs: Inputs, topology: Topology) -> Observed:
    if inputs.measurements:
        return Observed(inputs.measurements)
    table = scenario.measurements
    sigma = link_sigmas(topology, table.sigma_for(len(topology.nodes)), table.sigma_exponent)
    return observe(topology, table.noise, sigma, table.outliers, scenario.seed)


def _under_final_weights(rows: Measurements, phases: Floats, final_weight: Any) -> Measurements:
    squared_residuals = (2 * np.sin(rows.residuals(phases) / 2)) ** 2
    weights = np.vectorize(final_weight, otypes=[float])(rows.weight, squared_residuals)
    return replace(rows, weight=weights)
