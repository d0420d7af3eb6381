"""The report of one run."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from netsync.core.units import format_time
from netsync.formats.text import read_text
from netsync.formats.wording import counted
from netsync.report.content import Plot, Replay, Report, Table
from netsync.report.run.clocks import clock_plots
from netsync.report.run.history import error_over_time
from netsync.report.run.network import network_plot, phase_shading
from netsync.report.run.saved import Answer, Network, SavedRun, Summary
from netsync.report.wording import ABSENT, RADIANS, Unit, number

_ERRORS = {
    "RMS error": "rms_error",
    "RMS error, median in time": "median_rms_error",
    "99th percentile": "p99_error",
    "Worst error": "max_error",
    "Neighbour RMS": "neighbor_rms_error",
    "Neighbour 99th percentile": "neighbor_p99_error",
    "Neighbour worst": "neighbor_max_error",
}


def describe_run(folder: Path) -> Report:
    run = SavedRun(folder)
    summary, network = run.summary, run.summary.decentralized
    facts = [counted(summary.nodes, "node"), counted(summary.links, "link")]
    if network:
        facts.append(f"{format_time(run.scenario.duration)} simulated")
    tables = [_accuracy_table(summary, run.unit)]
    if network:
        tables.append(_radio_table(network))
    if summary.faults:
        tables.append(_fault_table(summary, can_settle=not run.scenario.clocks))
    return Report(
        title=run.scenario.title or "A netsync run",
        subtitle=" · ".join([*facts, f"seed {run.scenario.seed}"]),
        finding=_clock_finding(run) if run.scenario.clocks else _finding(summary),
        notes=summary.notes,
        tables=tables,
        plots=_plots(run),
        replay=_replay(run),
        scenario=read_text(folder / "scenario.toml"),
    )


def _plots(run: SavedRun) -> Iterator[Plot]:
    if clocks := run.scenario.clocks:
        yield from clock_plots(run, clocks.period)
        return
    if run.summary.decentralized:
        yield error_over_time(run)
    yield network_plot(run, phase_shading(run))


def _clock_finding(run: SavedRun) -> str:
    network, unit = run.summary.decentralized or run.summary.centralized, run.unit
    return (
        f"After the warm-up, {run.scenario.protocol.name} kept an RMS error of "
        f"{unit(network.rms_error_seconds)}, and {unit(network.max_error_seconds)} at worst; the "
        f"centralized reference had {unit(run.summary.centralized.rms_error_seconds)}."
    )


def _finding(summary: Summary) -> str:
    network, central = summary.decentralized, summary.centralized
    bound = ""
    if summary.cramer_rao_rms:
        bound = f"; the Cramér–Rao bound is {RADIANS(summary.cramer_rao_rms)}"
    if network is None:
        error = central.rms_error
        figure = f"a cost of {number(central.cost, 6)}"
        if error is not None:
            figure = f"an RMS error of {RADIANS(error)}"
        return f"The centralized answer {_standing(central)}, with {figure}{bound}."

    if network.settle_time is None:
        apart = RADIANS(network.distance_to_centralized)
        course = f"The network ended {network.ending}, {apart} from the centralized answer"
    else:
        course = (
            f"The network settled on the centralized answer after "
            f"{format_time(network.settle_time)}"
        )
    if network.rms_error is None:
        return f"{course}; its own answer {_standing(network)}."
    return (
        f"{course}, with an RMS error of {RADIANS(network.rms_error)} against "
        f"{RADIANS(central.rms_error)} centralized{bound}."
    )


def _standing(answer: Answer) -> str:
    if answer.verdict != "certified":
        return "could not be certified"
    robust = answer.judged_under == "final-weights"
    return "is a certified optimum" + " under its final weights" * robust


def _accuracy_table(summary: Summary, unit: Unit) -> Table:
    answers: dict[str, Answer] = {}
    if network := summary.decentralized:
        answers[f"Decentralized ({network.protocol})"] = network
    answers[f"Centralized ({summary.centralized.method})"] = summary.centralized
    both = answers.values()
    rows = []
    for title, field in _ERRORS.items():
        name = field if unit == RADIANS else f"{field}_seconds"
        errors = np.array([getattr(each, name, None) for each in both], float) / unit.size
        if not np.isnan(errors).all():
            rows.append([f"{title} ({unit.name})", *(number(error, 4) for error in errors)])
    rows += [
        ["Cost", *(number(each.cost, 8) for each in both)],
        ["Gap to optimum, at most", *(number(each.gap_bound, 2) for each in both)],
        ["Verdict", *(each.verdict or ABSENT for each in both)],
    ]
    if any(each.judged_under == "final-weights" for each in both):
        rows.append(["Judged under", *(each.judged_under.replace("-", " ") for each in both)])
    note = ""
    if summary.cramer_rao_rms:
        about = "about " * summary.cramer_rao_estimated
        note = f"The Cramér–Rao bound is {about}{number(summary.cramer_rao_rms, 4)} rad."
    return Table("Accuracy", ["", *answers], rows, note)


def _radio_table(network: Network) -> Table:
    rows = [
        ["Broadcasts", f"{network.broadcasts:,}"],
        ["Deliveries", f"{network.deliveries:,}"],
        ["Bytes sent", f"{network.bytes:,}"],
        ["Energy (J)", number(network.energy_joules)],
    ]
    if network.settle_broadcasts is not None:
        rows.append(["Broadcasts per node until settled", f"{network.settle_broadcasts:,.0f}"])
    return Table("Radio", ["Over the whole run", ""], rows)


def _fault_table(summary: Summary, can_settle: bool) -> Table:
    rows = [[fault.kind, format_time(fault.at)] for fault in summary.faults]
    if not can_settle:
        return Table("Faults", ["Fault", "At"], rows)
    for row, fault in zip(rows, summary.faults, strict=True):
        took = fault.recovery_time
        row.append("did not settle" if took is None else format_time(took))
    return Table("Faults", ["Fault", "At", "Settled again within"], rows)


def _replay(run: SavedRun) -> Replay | None:
    if (saved := run.replay()) is None or run.points is None:
        return None
    times, errors = saved
    column, unit, target = "rms_error", RADIANS.name, "its true phase"
    if run.summary.centralized.rms_error is None:
        column, target = "distance_to_centralized", "the centralized answer"
    caption = (
        f"Each hand shows a node's phase relative to {target}, straight up being exact, and the "
        "colour shows the size of that error."
    )
    if clocks := run.scenario.clocks:
        column, unit, errors = "rms_error_seconds", "s", errors * clocks.period / math.tau
        caption = (
            "The colour shows the size of each node's error, whole periods of "
            f"{format_time(clocks.period)} aside."
        )
    if np.isnan(errors).any():
        caption += " A white node is down."
    trace = run.trace(column)
    rms = trace.groupby("time")[column].last().reindex(times).to_numpy(float)
    return Replay(caption, run.labels, run.points, run.drawn_links, times, errors, rms, unit)
