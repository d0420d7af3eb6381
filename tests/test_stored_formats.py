"""What a release saved, every later release must open. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import pytest

import netsync

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"


def fields(summary, prefix=""):
    for name, value in summary.items():
        yield prefix + name
        if isinstance(value, dict):
            yield from fields(value, f"{prefix}{name}.")


@pytest.mark.parametrize(
    ("scenario", "folder"),
    [
        ("scenario.toml", "run"),
        ("run/scenario.toml", "run"),
        ("clock-run/scenario.toml", "clock-run"),
    ],
)
def test_a_saved_scenario_gives_its_saved_result(scenario, folder):
    saved = json.loads((FORMAT_1 / folder / "summary.json").read_text())
    now = netsync.run(FORMAT_1 / scenario).summary()
    assert set(fields(saved)) <= set(fields(now))
    assert now["centralized"]["rms_error"] == pytest.approx(saved["centralized"]["rms_error"])


@pytest.mark.parametrize(
    ("folder", "words"),
    [("run", "A small grid"), ("clock-run", "ftsp"), ("sweep", "A small grid")],
)
def test_a_saved_folder_is_reported(tmp_path, folder, words):
    copy = shutil.copytree(FORMAT_1 / folder, tmp_path / folder)
    assert words in netsync.write_report(copy).read_text("utf-8")
    assert (copy / "scenario.toml").read_bytes() == (
        FORMAT_1 / folder / "scenario.toml"
    ).read_bytes()


def test_saved_measurements_solve_to_the_saved_cost():
    saved = json.loads((FORMAT_1 / "run" / "summary.json").read_text())
    solution = netsync.solve(netsync.read_measurements(FORMAT_1 / "run" / "measurements.csv"))
    assert solution.cost == pytest.approx(saved["centralized"]["cost"], rel=1e-12)


def test_a_run_is_not_saved_over_a_sweep(tmp_path):
    copy = shutil.copytree(FORMAT_1 / "sweep", tmp_path / "sweep")
    with pytest.raises(netsync.InputError, match="holds a sweep"):
        netsync.run(FORMAT_1 / "scenario.toml").save(copy)
