"""A run's folder of results."""

import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w

from netsync import __version__
from netsync.formats.output.files import output_folder, write_json, write_table, write_text
from netsync.results.events import EVENTS_FILE, EventLog
from netsync.results.folders import require_no_sweep
from netsync.scenario.clocks import PRESETS, ClocksTable
from netsync.scenario.scenario import Scenario

Columns: TypeAlias = dict[str, Collection[Any]]


def scenario_text(scenario: Scenario) -> str:
    """TOML with every default spelled out, so that later releases run the same scenario."""
    keys = scenario.model_dump(mode="json", exclude_none=True)
    for key in scenario.radio.preset_keys:  # they would override a preset chosen later
        del keys["radio"][key]
    if scenario.clocks:
        del keys["measurements"], keys["centralized"]
        keys["warmup"] = scenario.measured_from
        _drop_preset_values(keys["clocks"])
    elif scenario.measurements.path:
        del keys["topology"]
    elif "sigma_over_sqrt_n" not in keys["measurements"]:
        keys["measurements"]["sigma"] = scenario.measurements.sigma_for(scenario.topology.nodes)
    return tomli_w.dumps({"format": scenario.format, **keys, "netsync_version": __version__})


def _drop_preset_values(clocks: dict[str, Any]) -> None:
    """Spelled out, they would override any preset that the user then chose."""
    given = {"preset": clocks.get("preset"), "temperature": {"points": [[0, 0]]}}
    implied = ClocksTable.model_validate(given).model_dump(mode="json")
    for preset in PRESETS.values():
        for key in preset.keys() - {"temperature"}:
            if clocks.get(key) == implied[key]:
                del clocks[key]
        for key in preset.get("temperature", {}):
            if clocks.get("temperature", {}).get(key) == implied["temperature"][key]:
                del clocks["temperature"][key]


def save_run(
    path: str | os.PathLike[str],
    summary: Mapping[str, Any],
    scenario_toml: str,
    tables: Mapping[str, Columns],
    events: EventLog | None = None,
) -> None:
    require_no_sweep(Path(path))
    with output_folder(path) as folder:
        write_json(folder / "summary.json", summary)
        write_text(folder / "scenario.toml", scenario_toml)
        for name, columns in tables.items():
            write_table(folder / f"{name}.csv", columns)
        if events:
            shutil.copyfile(events.path, folder / EVENTS_FILE)
