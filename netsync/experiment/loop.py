"""The run loop: advance the engine, apply the faults that are due, and take a sample."""

from dataclasses import replace

from netsync.core.errors import InputError
from netsync.core.types import Progress
from netsync.engines.base import Engine
from netsync.engines.choice import choose_engine, start_clock_engine, start_engine
from netsync.experiment.model import Model
from netsync.experiment.work import estimate_work
from netsync.results.radio import RadioUse
from netsync.results.run import RunResult


def simulate(model: Model, requested_engine: str) -> RunResult:
    scenario, progress = model.scenario, model.progress
    deployment = model.deploy()
    work = estimate_work(scenario, model.inputs)
    engine_name = choose_engine(requested_engine, deployment.protocol, work.events)
    model.prepare()
    progress("Starting the engine", None)
    engine = (start_clock_engine if deployment.hardware else start_engine)(engine_name, deployment)

    fault = next(model.faults, None)
    for row, time in enumerate(model.sample_times):
        health_changed = False
        # A fault at the very time of a sample comes just after it.
        while fault is not None and fault.at < time:
            _advance(engine, fault.at, scenario.duration, progress)
            engine.apply(fault)
            model.health.apply(fault)
            health_changed, fault = True, next(model.faults, None)
        _advance(engine, time, scenario.duration, progress)
        if health_changed:
            model.after_faults()
        model.sample(engine, row)

    model.require_survivors()
    progress("Certifying the network's answer", None)
    result = model.result(engine, RadioUse.of(engine.traffic, scenario.radio))
    return replace(result, engine=engine_name)


def _advance(engine: Engine, until: float, duration: float, progress: Progress) -> None:
    """Handle every event before `until`, and stop a protocol that keeps time from passing."""
    network = engine.deployment.network
    most_at_one_instant = 1_000_000 + 20 * (network.node_count + len(network.receiver))
    instant, events_before = -1.0, 0
    while not engine.advance(until):
        if engine.time != instant:
            instant, events_before = engine.time, engine.events
        elif engine.events - events_before > most_at_one_instant:
            raise InputError(
                f"protocol: simulated time stands still at {instant:g} s. Make the timer wait "
                "longer than zero, and do not answer every message with another."
            )
        progress("Simulating", engine.time / duration)
    progress("Simulating", until / duration)
