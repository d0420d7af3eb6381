"""Running one scenario."""

import time
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from netsync.core.errors import InputError
from netsync.core.threads import one_thread
from netsync.core.types import Progress, no_progress
from netsync.experiment.clocks.model import RunningClocks
from netsync.experiment.events import event_filter
from netsync.experiment.following import labels_to_follow
from netsync.experiment.forecast import forecast
from netsync.experiment.inputs import Inputs, read_inputs
from netsync.experiment.loop import simulate
from netsync.experiment.phases.model import FixedPhases
from netsync.formats.protocol_file import ProtocolSource, one_own_protocol
from netsync.protocols.interface import Protocol
from netsync.results.run import RunResult
from netsync.scenario.loading import Draft, ScenarioSource, read_draft
from netsync.scenario.scenario import Scenario


def run(
    scenario: ScenarioSource,
    settings: Mapping[str, Any] | None = None,
    *,
    topology: Any = None,
    protocol: ProtocolSource | None = None,
    engine: str = "auto",
    progress: Progress = no_progress,
    follow: Hashable | Iterable[Hashable] | None = None,
    events: bool | Mapping[str, Any] = False,
) -> RunResult:
    """Simulate a network, solve it centrally, certify both answers and compare them.

    Bad input raises `InputError`.

    Args:
        scenario: a TOML file, a bundled name, or a dictionary with the same keys.
        settings: changes to it by dotted keys, as in `{"links.loss": 0.3}`.
        topology: any NetworkX graph, in place of the scenario's topology.
        protocol: a `Protocol` of your own, or "FILE.py:NAME", in place of the scenario's.
        engine: `simpy`, `compiled`, or `auto` to choose by the expected work.
        follow: the labels of nodes whose error and fields to record over time.
        events: whether to log every send, reception, loss and fault. A dictionary with `nodes`,
            `start` or `end` narrows the log.
    """
    checked, inputs = prepare_run(read_draft(scenario), settings, topology, protocol)
    inputs = replace(inputs, follow=labels_to_follow(follow), events=event_filter(events, checked))
    return run_scenario(checked, inputs, engine, progress)


def prepare_run(
    draft: Draft, settings: Mapping[str, Any] | None, graph: Any, protocol: object
) -> tuple[Scenario, Inputs]:
    """The validated scenario, and all that it takes from outside."""
    own = one_own_protocol(protocol)
    draft = with_given(draft, graph, own.protocol if own else None)
    scenario = draft.with_settings(settings or {}).validated()
    if own and own.origin.source and scenario.protocol.name != own.origin.name:
        raise InputError(
            f"protocol.name is set to '{scenario.protocol.name}', and the file holds "
            f"'{own.origin.name}'. Give only one of them, or compare them in a sweep."
        )
    inputs = read_inputs(scenario, graph, own.protocol if own else None)
    return scenario, replace(inputs, protocol_origin=own.origin if own else None)


def with_given(draft: Draft, graph: Any, protocol: Protocol | None) -> Draft:
    """The scenario's keys, changed to say what was given with them."""
    if graph is not None and not hasattr(graph, "is_directed"):
        raise InputError(
            f"topology: this takes a NetworkX graph, not {type(graph).__name__}. For a file, set "
            "the key topology.path; for a matrix, use networkx.from_numpy_array."
        )
    if graph is not None:
        draft = draft.with_settings({"topology": {"kind": "graph"}})
    if protocol is not None:
        draft = draft.with_settings({"protocol.name": protocol.name})
    return draft


def run_scenario(
    scenario: Scenario, inputs: Inputs, engine: str = "auto", progress: Progress = no_progress
) -> RunResult:
    """`run`, for a validated scenario whose files have been read."""
    started = time.perf_counter()
    forecast(scenario, inputs, engine).require_memory()
    if scenario.protocol.name == "none":
        if inputs.follow:
            raise InputError('follow: protocol.name = "none" runs no node. Choose a protocol.')
        result = FixedPhases(scenario, inputs, progress).solve_only()
    elif scenario.clocks:
        with one_thread():
            result = simulate(RunningClocks(scenario, inputs, progress), engine)
    else:
        result = simulate(FixedPhases(scenario, inputs, progress), engine)
    seconds = time.perf_counter() - started
    return replace(result, wall_seconds=seconds, protocol_origin=inputs.protocol_origin)
