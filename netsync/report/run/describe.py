"""The report of one run."""

import math

import numpy as np

from netsync.core.units import format_time
from netsync.formats.wording import counted
from netsync.report import style
from netsync.report.content import Replay, Report
from netsync.report.run.charts import run_charts
from netsync.report.run.view import RunView
from netsync.report.wording import RADIANS, number
from netsync.results.fields import Accuracy
from netsync.results.run import ClockResult, RunResult
from netsync.results.tables import routine_notes


def describe_run(result: RunResult) -> Report:
    view, scenario = RunView(result), result.scenario
    finding = _clock_finding(result) if isinstance(result, ClockResult) else _phase_finding(result)
    return Report(
        title=scenario.title or "A netsync run",
        subtitle=f"{result.headline()}, seed {scenario.seed}",
        finding=finding + _pieces(result) + _battery(result),
        warnings=result.warnings,
        notes=routine_notes(result),
        tables=result.shown_tables(),
        plots=map(style.drawn, run_charts(view)),
        replay=_replay(view),
        scenario=result.scenario_text,
    )


def _clock_finding(result: ClockResult) -> str:
    network, bound = result.decentralized, result.cramer_rao_rms_seconds
    error = format_time(network.rms_error_seconds)
    when = "Perhaps still starting up" if network.starting_up else "After the warm-up"
    return (
        f"{when}, {network.protocol} had an RMS error of {error}, and "
        f"{format_time(network.max_error_seconds)} at worst; the centralized reference had "
        f"{format_time(result.centralized.rms_error_seconds)}"
        + (f", and the Cramér–Rao bound is {format_time(bound)}." if bound else ".")
    )


def _phase_finding(result: RunResult) -> str:
    network, central = result.decentralized, result.centralized
    bound = ""
    if result.cramer_rao_rms:
        bound = f"; the Cramér–Rao bound is {RADIANS(result.cramer_rao_rms)}"
    if network is None:
        error = central.rms_error
        figure = f"a cost of {number(central.cost, 6)}"
        if error is not None:
            figure = f"an RMS error of {RADIANS(error)}"
        return f"The centralized answer {_standing(central)}, with {figure}{bound}."

    if network.settle_time is None:
        apart = RADIANS(network.distance_to_centralized)
        course = f"The network ended {network.ending}, {apart} from the centralized answer"
        if network.is_robust_optimum:
            course = f"The network's answer {_standing(network)}, {apart} from the centralized one"
    else:
        took = format_time(network.settle_time)
        course = f"The network settled on the centralized answer after {took}"
    if network.rms_error is None:
        return f"{course}; its own answer {_standing(network)}."
    return (
        f"{course}, with an RMS error of {RADIANS(network.rms_error)} against "
        f"{RADIANS(central.rms_error)} centralized{bound}."
    )


def _standing(answer: Accuracy) -> str:
    if answer.verdict != "certified":
        return "could not be certified"
    robust = answer.judged_under == "final-weights"
    return "is a certified optimum" + " under its final weights" * robust


def _pieces(result: RunResult) -> str:
    """Errors within components say nothing of the agreement between them."""
    if (count := result.summary()["components"]) == 1:
        return ""
    lone = int(result.network.isolated.sum())
    among = f", with {counted(lone, 'isolated node')}" * bool(lone)
    return f" But the network ends in {count:,} pieces{among}, and each is measured on its own."


def _battery(result: RunResult) -> str:
    """Left out for a receiver that is always on, which no protocol's traffic would change."""
    network = result.decentralized
    if not (network and network.battery_days) or result.scenario.radio.listening == "always":
        return ""
    return (
        f" The hungriest node draws {number(network.max_power_mw)} mW, and its battery would last "
        f"{number(network.battery_days)} days."
    )


def _replay(view: RunView) -> Replay | None:
    result = view.result
    if (replay := result.replay) is None or result.trace is None or view.points is None:
        return None
    errors, column, unit, target = replay.errors, "rms_error", RADIANS.name, "its true phase"
    if result.truth is None:
        column, target = "distance_to_centralized", "the centralized answer"
    caption = (
        f"Each hand shows a node's phase relative to {target}, straight up being exact, and the "
        "colour shows the size of that error."
    )
    if clocks := view.scenario.clocks:
        column, unit = "rms_error_seconds", "s"
        caption = "The colour shows the size of each node's error."
        if replay.errors_seconds is not None:
            errors = replay.errors_seconds
        else:  # the first release saved phases alone
            errors = errors * clocks.period / math.tau
            caption += f" Whole periods of {format_time(clocks.period)} are not shown."
    isolated = replay.isolated
    if isolated is None:  # nor did it save this
        isolated = result.network.isolated & (np.abs(replay.errors) < 1e-12)

    if np.isnan(errors).any():
        caption += " A white node is down."
    if isolated.any():
        caption += " A grey node is isolated, and has nothing to agree with."
    if replay.positions is not None:
        caption += " The nodes move" + (
            ", and their links are too many to draw."
            if replay.links is None
            else ", and the links are those of each moment."
        )
    elif result.faults or view.scenario.churn:
        caption += " The nodes and links are those that work at the end."
    rows = np.searchsorted(result.trace["time"], replay.times).clip(
        max=len(result.trace["time"]) - 1
    )
    return Replay(
        caption=caption,
        nodes=view.labels,
        points=view.points,
        links=view.drawn_links,
        times=replay.times,
        errors=errors,
        isolated=isolated,
        rms=result.trace[column][rows],
        unit=unit,
        moving_points=replay.positions,
        moving_links=replay.links,
    )
