"""The run loop: advance the engine, apply the faults that are due, and take a sample."""

from dataclasses import replace

from netsync.core.errors import InputError
from netsync.engines.choice import choose_engine, start_engine
from netsync.engines.engine import Engine
from netsync.experiment.events import EventRecorder
from netsync.experiment.following import Follower
from netsync.experiment.model import Model
from netsync.experiment.radio import radio_report, with_power
from netsync.experiment.radio_notes import radio_notes, radio_warnings
from netsync.experiment.work import estimate_work
from netsync.results.run import RunResult


def simulate(model: Model, requested_engine: str) -> RunResult:
    scenario, progress = model.scenario, model.progress
    wanted = model.inputs.events
    recorder = EventRecorder(wanted, model.topology) if wanted else None
    deployment = replace(model.deploy(), logs_events=recorder is not None)
    follow = model.inputs.follow
    follower = Follower(follow, model.topology, deployment.protocol) if follow else None
    work = estimate_work(scenario, model.inputs)
    engine_name = choose_engine(
        requested_engine, deployment.protocol, work.events, deployment.features
    )
    model.prepare(engine_name)
    progress("Starting the engine", None)
    engine = start_engine(engine_name, deployment)

    fault = next(model.faults, None)
    for row, time in enumerate(model.sample_times):
        health_changed = False
        # A fault at the very time of a sample comes just after it.
        while fault is not None and fault.at < time:
            _advance(engine, model, recorder, fault.at)
            engine.apply(fault)
            model.health.apply(fault)
            if recorder:
                recorder.add_fault(fault)
            health_changed, fault = True, next(model.faults, None)
        _advance(engine, model, recorder, time)
        if health_changed:
            model.after_faults()
        model.sample(engine, row)
        if follower:
            follower.record(engine, time, model.health.alive, model.errors(engine, time))

    model.require_survivors()
    progress("Certifying the network's answer", None)
    traffic = engine.traffic
    result = model.result(engine, radio_report(traffic, scenario.radio))
    result = with_power(result, traffic, model.health.alive)
    assert result.decentralized is not None
    warnings = radio_warnings(scenario, model.topology, result.decentralized)
    notes = radio_notes(scenario, model.topology, result.decentralized)
    return replace(
        result.with_remarks(notes=notes, warnings=warnings),
        engine=engine_name,
        followed=follower.columns() if follower else None,
        events=recorder.log if recorder else None,
    )


def _advance(engine: Engine, model: Model, recorder: EventRecorder | None, until: float) -> None:
    """Handle every event before `until`, and stop a protocol that keeps time from passing."""
    network, progress, duration = engine.deployment.network, model.progress, model.scenario.duration
    most_at_one_instant = 1_000_000 + 20 * (network.node_count + len(network.receiver))
    instant, events_before = -1.0, 0
    while True:
        is_there = engine.advance(until)
        model.after_events(engine)
        if recorder:
            recorder.take(engine.take_events())
        if is_there:
            break
        if engine.time != instant:
            instant, events_before = engine.time, engine.events
        elif engine.events - events_before > most_at_one_instant:
            raise InputError(
                f"protocol: simulated time stands still at {instant:g} s. Make the timer wait "
                "longer than zero, and do not answer every message with another."
            )
        progress("Simulating", engine.time / duration)
    progress("Simulating", until / duration)
