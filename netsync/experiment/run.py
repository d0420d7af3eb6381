"""Running one scenario."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netsync.core.errors import InputError
from netsync.core.types import Progress, no_progress
from netsync.experiment.clocks.model import RunningClocks
from netsync.experiment.inputs import Inputs, read_inputs
from netsync.experiment.loop import simulate
from netsync.experiment.phases.model import FixedPhases
from netsync.protocols.interface import Protocol
from netsync.results.run import RunResult
from netsync.scenario.loading import Draft, ScenarioSource, read_draft
from netsync.scenario.scenario import Scenario


def run(
    scenario: ScenarioSource,
    settings: Mapping[str, Any] | None = None,
    *,
    topology: Any = None,
    protocol: Protocol | None = None,
    engine: str = "auto",
    progress: Progress = no_progress,
) -> RunResult:
    """Simulate a network, solve it centrally, certify both answers and compare them.

    `scenario` is a TOML file, a bundled name or a dictionary with the same keys, and `settings`
    changes it by dotted keys, as in `{"links.loss": 0.3}`. `topology` is any NetworkX graph and
    `protocol` one of your own; each replaces the scenario's. Bad input raises `InputError`.
    """
    checked = draft_for(scenario, settings, topology, protocol).validated()
    return run_scenario(checked, read_inputs(checked, topology, protocol), engine, progress)


def draft_for(
    scenario: ScenarioSource,
    settings: Mapping[str, Any] | None,
    graph: Any,
    protocol: Protocol | None,
) -> Draft:
    """The scenario's keys, changed to say what was given with them in Python."""
    if graph is not None and not hasattr(graph, "is_directed"):
        raise InputError(
            f"topology: this takes a NetworkX graph, not {type(graph).__name__}. For a file, set "
            "the key topology.path; for a matrix, use networkx.from_numpy_array."
        )
    if not isinstance(protocol, Protocol | None):
        raise InputError(
            f"protocol: this takes a netsync.protocols.Protocol, not {type(protocol).__name__}. "
            "For a built-in one, set the key protocol.name."
        )
    draft = read_draft(scenario)
    if graph is not None:
        draft = draft.with_settings({"topology": {"kind": "graph"}})
    if protocol is not None:
        draft = draft.with_settings({"protocol.name": protocol.name})
    return draft.with_settings(settings or {})


def run_scenario(
    scenario: Scenario, inputs: Inputs, engine: str = "auto", progress: Progress = no_progress
) -> RunResult:
    """`run`, for a validated scenario whose files have been read."""
    started = time.perf_counter()
    if scenario.protocol.name == "none":
        result = FixedPhases(scenario, inputs, progress).solve_only()
    else:
        model = RunningClocks if scenario.clocks else FixedPhases
        result = simulate(model(scenario, inputs, progress), engine)
    return replace(result, wall_seconds=time.perf_counter() - started)
