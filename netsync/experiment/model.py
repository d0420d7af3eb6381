"""What the run loop needs from a model of time: fixed phases, or running clocks."""

from abc import ABC, abstractmethod

import numpy as np

from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.types import Floats, Indices, Progress
from netsync.engines.deployment import Deployment
from netsync.engines.engine import Engine
from netsync.experiment.faults import fault_stream
from netsync.experiment.inputs import Inputs
from netsync.experiment.network import build_topology
from netsync.results.radio import RadioReport
from netsync.results.run import RunResult
from netsync.scenario.scenario import Scenario
from netsync.world.faults import Health


class Model(ABC):
    """One run's world, and how it is measured. `loop.py` calls the methods in the order below."""

    sample_times: list[float]  # rising, and the last is the end of the run

    def __init__(self, scenario: Scenario, inputs: Inputs, progress: Progress) -> None:
        self.scenario, self.inputs, self.progress = scenario, inputs, progress
        progress("Building the network", None)
        self.topology = build_topology(scenario, inputs)
        self.faults = fault_stream(scenario, self.topology)
        self.health = Health(self.topology)

    @abstractmethod
    def deploy(self) -> Deployment:
        """The network and the protocol, for an engine to run."""

    @abstractmethod
    def prepare(self, engine_name: str) -> None:
        """Choose `sample_times`, and set up the centralized reference and the recorder."""

    @abstractmethod
    def after_events(self, engine: Engine) -> None:
        """Take what is needed from the engine's logs, which its next `advance` empties."""

    @abstractmethod
    def after_faults(self) -> None:
        """Catch up with `health`, which has changed since the last sample."""

    @abstractmethod
    def sample(self, engine: Engine, row: int) -> None:
        """Measure the nodes at `sample_times[row]`, which the engine has reached."""

    @abstractmethod
    def errors(self, engine: Engine, time: float) -> Floats:
        """Every node's error at the sample just taken, or NaN if it is down or isolated."""

    def _of_linked_nodes(self, kept: Indices, graph: IndexedGraph, values: Floats) -> Floats:
        """Spread the values of the nodes that are alive over the whole topology."""
        spread = np.full(len(self.topology.nodes), np.nan)
        spread[kept] = np.where(graph.isolated, np.nan, values)
        return spread

    def require_survivors(self) -> None:
        if not self.health.alive.any():
            raise InputError("faults: no node is alive at the end. Crash fewer, or restart some.")

    @abstractmethod
    def result(self, engine: Engine, radio: RadioReport) -> RunResult:
        """Certify the network's answer after the last sample, and compare it with the reference."""
