"""A sweep's table of results, a row a run, put together from its journal."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from netsync.sweeps.journal import read_journal
from netsync.sweeps.plan import Plan, Run
from netsync.sweeps.protocols import columns_of_tables

Columns: TypeAlias = dict[str, list[Any]]

RESULTS = "results.csv"
SCENARIO_ATTRIBUTE = "netsync_scenario"  # in a DataFrame's `attrs`: the study that it is of


def results_table(plan: Plan, folder: Path) -> Columns:
    """The finished runs by setting and trial, whatever the order in which they finished."""
    count = plan.run_count
    figures: Columns = {}
    first_seen: dict[str, tuple[int, int]] = {}
    failures: dict[int, str | None] = {}
    for run, outcome in read_journal(folder):
        if not (0 <= run.setting < plan.setting_count and 0 <= run.trial < plan.trials):
            continue
        row = run.setting * plan.trials + run.trial
        failures[row] = outcome.get("failure")  # a failed run that was tried again stands twice
        for place, (name, value) in enumerate(_flattened(outcome.get("summary", {}))):
            if name not in figures:
                figures[name] = [None] * count
            figures[name][row] = value
            first_seen[name] = min(first_seen.get(name, (row, place)), (row, place))

    rows = sorted(failures)
    runs = [Run(*divmod(row, plan.trials)) for row in rows]
    table: Columns = {"trial": [run.trial for run in runs], "seed": list(map(plan.seed, runs))}
    choices = [plan.choices(setting) for setting in range(plan.setting_count)]
    for axis, (key, cells) in enumerate(plan.cells.items()):
        table.setdefault(key, [cells[choices[run.setting][axis]] for run in runs])
    settings = [plan.values(setting) for setting in range(plan.setting_count)]
    for key, values in columns_of_tables(settings).items():
        table.setdefault(key, [values[run.setting] for run in runs])
    for name in sorted(figures, key=first_seen.__getitem__):
        # A varied key keeps its column, so that the row can be replayed.
        column = figures.pop(name)
        table.setdefault(name, [column[row] for row in rows])
    return table | {"failure": [failures[row] for row in rows]}


def _flattened(summary: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in summary.items():
        if name in ("notes", "warnings"):
            yield prefix + name, " ".join(value) or None
        elif isinstance(value, list):
            entries = {str(place): entry for place, entry in enumerate(value)}
            yield from _flattened(entries, f"{prefix}{name}.")
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif name != "decentralized":  # a table, or None where nothing is simulated
            yield prefix + name, value
