"""A run's result as a table for the terminal."""

from rich import box
from rich.table import Table
from rich.text import Text

from netsync.cli.console import console
from netsync.core.units import format_time
from netsync.formats.wording import counted
from netsync.results.run import Accuracy, ClockResult, Decentralized, RunResult

_VERDICT_STYLES = {"certified": "green", "not-certified": "yellow", "inconclusive": "yellow"}


def print_comparison(result: RunResult) -> None:
    terminal = console()
    engine = f" on the {result.engine} engine" if result.engine else ""
    simulated = f", {format_time(result.scenario.duration)} simulated" if result.engine else ""
    terminal.print(
        f"{counted(len(result.nodes), 'node')}, {counted(result.summary()['links'], 'link')}"
        f"{simulated}{engine} in {result.wall_seconds:.1f} s",
        soft_wrap=True,
    )
    if isinstance(result, ClockResult):
        table, lines = _clock_table(result), _clock_lines(result)
    else:
        table = _accuracy_table(result)
        lines = _network_lines(result, result.decentralized) if result.decentralized else []
    terminal.print(table)
    if (result.centralized.rms_error or 0) < (result.cramer_rao_rms or 0):
        terminal.print("The bound is on the mean over many runs, so one run can fall below it.")
    for line in lines:
        terminal.print(line, soft_wrap=True)


def _number(value: float | None, digits: int = 4) -> str:
    return "–" if value is None else f"{value:.{digits}g}"


def _headed_table(result: RunResult) -> tuple[Table, list[Accuracy]]:
    answers: dict[str, Accuracy] = {}
    if result.decentralized:
        answers[f"Decentralized\n{result.decentralized.protocol}"] = result.decentralized
    answers[f"Centralized\n{result.centralized.method}"] = result.centralized

    table = Table("", box=box.SIMPLE_HEAD)
    for title in answers:
        table.add_column(Text(title), justify="right")
    return table, list(answers.values())


def _accuracy_table(result: RunResult) -> Table:
    table, both = _headed_table(result)
    if result.truth is not None:
        table.add_column("Cramér–Rao\nbound", justify="right")
        bound = ("≈ " if result.cramer_rao_estimated else "") + _number(result.cramer_rao_rms)
        table.add_row("RMS error (rad)", *(_number(each.rms_error) for each in both), bound)
        table.add_row("Worst error (rad)", *(_number(each.max_error) for each in both))
        table.add_row("Neighbour RMS (rad)", *(_number(each.neighbor_rms_error) for each in both))
    return _with_certificates(table, both)


def _clock_table(result: ClockResult) -> Table:
    table, both = _headed_table(result)
    for title, figure in {
        "Network error, RMS": "rms",
        "Network error, median RMS": "median_rms",
        "Network error, 99th percentile": "p99",
        "Network error, worst": "max",
        "Neighbour error, RMS": "neighbor_rms",
        "Neighbour error, 99th percentile": "neighbor_p99",
        "Neighbour error, worst": "neighbor_max",
    }.items():
        errors = (getattr(each, f"{figure}_error_seconds") for each in both)
        table.add_row(title, *("–" if error is None else format_time(error) for error in errors))
    return _with_certificates(table, both)


def _with_certificates(table: Table, both: list[Accuracy]) -> Table:
    table.add_row("Cost", *(_number(each.cost, 8) for each in both))
    table.add_row("Gap to optimum, at most", *(_number(each.gap_bound, 2) for each in both))
    verdicts = (each.verdict or "–" for each in both)
    table.add_row("Verdict", *(Text(each, _VERDICT_STYLES.get(each, "")) for each in verdicts))
    if any(each.judged_under == "final-weights" for each in both):
        table.add_row("Judged under", *(each.judged_under.replace("-", " ") for each in both))
    return table


def _network_lines(result: RunResult, network: Decentralized) -> list[str]:
    lines = [f"The two answers are {network.distance_to_centralized:.2g} rad apart."]
    if network.settle_time is not None:
        lines.append(
            f"The network settled after {format_time(network.settle_time)} "
            f"and {counted(round(network.settle_broadcasts or 0), 'broadcast')} a node."
        )
    for fault in result.faults:
        took = fault.recovery_time
        outcome = "did not settle" if took is None else f"settled within {format_time(took)}"
        lines.append(f"After the {fault.kind} at {format_time(fault.at)} it {outcome}.")
    return [*lines, _radio_line(network)]


def _clock_lines(result: ClockResult) -> list[str]:
    scenario, hops = result.scenario, result.hops
    lines = [
        f"Errors cover {format_time(scenario.measured_from)} to {format_time(scenario.duration)}; "
        "cost and verdict are those at the end."
    ]
    if len(errors := hops["rms_error_seconds"]) > 1:
        lines.append(
            f"Against the first node, the RMS error is {format_time(errors[0])} at one hop "
            f"and {format_time(errors[-1])} at {len(errors)} hops."
        )
    return [*lines, _radio_line(result.decentralized)]


def _radio_line(network: Decentralized) -> str:
    return (
        f"Radio: {network.broadcasts:,} broadcasts, {network.deliveries:,} deliveries, "
        f"{network.bytes:,} bytes, {network.energy_joules:.3g} J."
    )
