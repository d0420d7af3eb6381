"""A run's folder of results."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from netsync import __version__
from netsync.formats.output.files import output_folder, write_json, write_table, write_text
from netsync.results.folders import require_no_sweep
from netsync.results.run import ClockResult, RunResult
from netsync.scenario.clocks import PRESETS, ClocksTable
from netsync.scenario.scenario import Scenario


def scenario_text(scenario: Scenario) -> str:
    """TOML with every default spelled out, so that later releases run the same scenario."""
    keys = scenario.model_dump(mode="json", exclude_none=True)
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


def save_run(result: RunResult, path: str | os.PathLike[str]) -> None:
    require_no_sweep(Path(path))
    with output_folder(path) as folder:
        write_json(folder / "summary.json", result.summary())
        write_text(folder / "scenario.toml", scenario_text(result.scenario))
        _write_tables(result, folder)


def _write_tables(result: RunResult, folder: Path) -> None:
    labels = [str(label) for label in result.nodes]
    unknown = np.full(len(labels), np.nan)
    answers: dict[str, Any] = {
        "truth": result.truth,
        "decentralized": result.decentralized_phases,
        "centralized": result.centralized_phases,
    }
    columns = {name: unknown if values is None else values for name, values in answers.items()}
    write_table(folder / "nodes.csv", {"node": labels, **columns})

    rows = result.measurements
    ends = {"i": [labels[k] for k in rows.i.tolist()], "j": [labels[k] for k in rows.j.tolist()]}
    write_table(folder / "measurements.csv", {**ends, "phase": rows.phase, "weight": rows.weight})

    if result.positions is not None:
        axes = dict(zip("xyz", result.positions.T, strict=False))
        write_table(folder / "positions.csv", {"node": labels, **axes})
    if result.trace is not None:
        write_table(folder / "trace.csv", result.trace)
    if isinstance(result, ClockResult):
        write_table(folder / "hops.csv", result.hops)
    if replay := result.replay:
        moments: dict[str, Any] = {
            "time": np.repeat(replay.times, len(labels)),
            "node": labels * len(replay.times),
            "error": replay.errors.ravel(),
        }
        write_table(folder / "replay.csv", moments)
