"""A run's figures as tables and sentences, for the terminal, the page and a notebook."""

from collections.abc import Sequence

from netsync.core.display import Table
from netsync.core.units import format_time
from netsync.formats.wording import counted
from netsync.results.fields import Accuracy, ClockAccuracy, Recovery, RunSummary
from netsync.results.radio import RadioUse
from netsync.results.radio_tables import loss_tables, power_assumptions
from netsync.results.schema import Quantity, quantities
from netsync.scenario.scenario import Scenario

CONSTANT_TEMPERATURE = (
    "Temperature was held constant. A daily swing can multiply a crystal's error: "
    "add [clocks.temperature] to see by how much."
)
_BELOW_THE_BOUND = "The bound is on the mean over many runs, so one run can fall below it."


def run_tables(run: RunSummary) -> list[Table]:
    tables = [_clock_table(run) if run.scenario.clocks else _phase_table(run)]
    if run.decentralized:
        radio = _rows(quantities(RadioUse), [run.decentralized])
        note = power_assumptions(run.scenario.radio) * (run.decentralized.power_mw is not None)
        tables += [Table("Radio", ["", "Whole run"], radio, note), *loss_tables(run.decentralized)]
    if run.faults:
        tables.append(_fault_table(run))
    return tables


def routine_notes(run: RunSummary) -> list[str]:
    """What is good to know, and no cause for doubt."""
    notes = [note for note in run.notes if note not in run.warnings]
    return notes + [CONSTANT_TEMPERATURE] * holds_temperature_constant(run.scenario)


def holds_temperature_constant(scenario: Scenario) -> bool:
    if scenario.clocks is None:
        return False
    profile = scenario.clocks.temperature
    return profile is None or len({celsius for _, celsius in profile.points or ()}) == 1


def _answers(run: RunSummary) -> dict[str, Accuracy]:
    answers: dict[str, Accuracy] = {}
    if network := run.decentralized:
        answers[f"Decentralized ({network.protocol})"] = network
    return answers | {f"Centralized ({run.centralized.method})": run.centralized}


def _rows(fields: dict[str, Quantity], records: Sequence[object]) -> list[list[str]]:
    """A row for each field that applies to any of the records, and a column a record."""
    rows = []
    for name, quantity in fields.items():
        values = [getattr(record, name) for record in records]
        if quantity.tabled and any(value is not None for value in values):
            rows.append([quantity.title, *map(quantity.text, values)])
    return rows


def _phase_table(run: RunSummary) -> Table:
    answers = _answers(run)
    rows = _rows(quantities(Accuracy), list(answers.values()))
    weights = [answer.judged_under for answer in answers.values()]
    if "final-weights" in weights:
        label = quantities(Accuracy)["judged_under"].label
        rows.append([label, *(each.replace("-", " ") for each in weights)])
    sentences = []
    if network := run.decentralized:
        sentences.append(f"The two answers are {network.distance_to_centralized:.2g} rad apart.")
        if network.settle_time is not None:
            sentences.append(
                f"The network settled after {format_time(network.settle_time)} "
                f"and {counted(round(network.settle_broadcasts or 0), 'broadcast')} a node."
            )
    return _beside_the_bound(run, rows, sentences, suffix="")


def _clock_table(run: RunSummary) -> Table:
    """The cost and its gap are left out: they judge one instant, and not the time measured."""
    rows = _rows(quantities(ClockAccuracy), list(_answers(run).values()))
    begin, end = format_time(run.scenario.measured_from), format_time(run.scenario.duration)
    sentences = [f"Errors cover {begin} to {end}."]
    if run.centralized.verdict == "certified":
        sentences.append("The reference's fit at the end is certified.")
    return _beside_the_bound(run, rows, sentences, suffix="_seconds")


def _beside_the_bound(
    run: RunSummary, rows: list[list[str]], sentences: list[str], suffix: str
) -> Table:
    """The accuracy table. The bound stands in its first row, which is the RMS error."""
    header, name = ["", *_answers(run)], f"cramer_rao_rms{suffix}"
    if (bound := getattr(run, name)) is not None:
        quantity = quantities(RunSummary)[name]
        header.append(quantity.label)
        cell = "≈ " * run.cramer_rao_estimated + quantity.text(bound)
        rows = [[*row, "" if place else cell] for place, row in enumerate(rows)]
        if any(getattr(answer, f"rms_error{suffix}") < bound for answer in _answers(run).values()):
            sentences.append(_BELOW_THE_BOUND)
    return Table("Accuracy", header, rows, " ".join(sentences))


def _fault_table(run: RunSummary) -> Table:
    fields = quantities(Recovery)
    header = [fields["kind"].title, fields["at"].title]
    rows = [[fault.kind, format_time(fault.at)] for fault in run.faults]
    if not run.scenario.clocks:  # running clocks never come to rest
        header.append(fields["recovery_time"].title)
        for row, fault in zip(rows, run.faults, strict=True):
            took = fault.recovery_time
            row.append("did not settle" if took is None else format_time(took))
    return Table("Faults", header, rows)
