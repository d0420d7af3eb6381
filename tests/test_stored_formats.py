"""What a release saved, every later release must open. Never regenerate these fixtures."""

import csv
import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

import netsync

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"
RUNS = ["run", "clock-run"]

# Every saved field must come out as it was, but for these. A built-in protocol, the certificate's
# bound and the default reference for clocks may get better, and nothing else may follow them.
HOW_IT_WAS_RUN = {"engine", "timing.wall_seconds", "notes"}
BY_THE_SOLVER = {"gap_bound", "iterations", "inner_iterations", "distance_to_centralized"}
BY_THE_PROTOCOL = {"broadcasts", "deliveries", "bytes", "frames", "energy_joules"}
SETTLING = {"settle_time", "settle_broadcasts", "recovery_time"}
BY_THE_CLOCK_REFERENCE = {"method", "cost", "truth_cost", "cramer_rao_rms", "cramer_rao_estimated"}


def flattened(summary, prefix=""):
    for name, value in summary.items():
        if name == "faults":
            value = dict(enumerate(value))
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def saved_summary(folder):
    return json.loads((FORMAT_1 / folder / "summary.json").read_text())


def table(path):
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return pd.DataFrame([[float(cell or "nan") for cell in row] for row in rows], columns=header)


def assert_columns_match(folder, now, name, columns=None, **tolerance):
    saved = table(FORMAT_1 / folder / f"{name}.csv")
    fresh = now.to_dataframe(name)
    assert set(saved) <= set(fresh)
    columns = columns or list(saved)
    pd.testing.assert_frame_equal(fresh[columns], saved[columns], check_dtype=False, **tolerance)


@pytest.mark.parametrize("scenario", ["scenario.toml", "run/scenario.toml"])
def test_a_saved_scenario_gives_its_saved_result(scenario):
    result = netsync.run(FORMAT_1 / scenario)
    now = dict(flattened(result.summary()))
    for key, saved in flattened(saved_summary("run")):
        if (
            key in HOW_IT_WAS_RUN
            or key.split(".")[-1] in BY_THE_SOLVER | BY_THE_PROTOCOL | SETTLING
        ):
            assert type(now[key]) is type(saved), key
        elif not isinstance(saved, float):
            assert now[key] == saved, key
        else:  # a network that has settled is within a hundredth of the error of the optimum
            tolerance = 0.02 if key.startswith("decentralized") else 1e-6
            assert now[key] == pytest.approx(saved, rel=tolerance), key

    exact = {"rtol": 1e-12, "atol": 1e-12}
    assert_columns_match("run", result, "measurements", **exact)
    assert_columns_match("run", result, "positions", **exact)
    assert_columns_match("run", result, "nodes", ["node", "truth"], **exact)
    assert_columns_match("run", result, "nodes", ["centralized"], atol=1e-6)
    assert_columns_match("run", result, "trace", ["time", "centralized_rms_error"], rtol=1e-6)
    assert_columns_match("run", result, "replay", ["time", "node"], **exact)


def test_a_saved_clock_scenario_has_the_same_world_and_no_worse_errors():
    result = netsync.run(FORMAT_1 / "clock-run/scenario.toml")
    now = dict(flattened(result.summary()))
    free = BY_THE_SOLVER | BY_THE_PROTOCOL | BY_THE_CLOCK_REFERENCE
    for key, saved in flattened(saved_summary("clock-run")):
        name = key.split(".")[-1].removesuffix("_seconds")
        if key.startswith("decentralized") and name.endswith("_error") and "median" not in name:
            assert now[key] > 0, key  # ftsp, with its random periods, starts up past this warm-up
        elif name.endswith("_error"):  # ten samples of three nodes scatter this much
            assert 0 < now[key] < 2.5 * saved, key
        elif key in HOW_IT_WAS_RUN or name in free:
            assert saved is None or type(now[key]) is type(saved), key
        else:
            assert now[key] == saved, key

    exact = {"rtol": 1e-12, "atol": 1e-12}
    assert_columns_match("clock-run", result, "nodes", ["node", "truth"], **exact)
    assert_columns_match("clock-run", result, "positions", **exact)
    assert_columns_match("clock-run", result, "measurements", ["i", "j"])
    assert_columns_match("clock-run", result, "trace", ["time"], **exact)
    assert_columns_match("clock-run", result, "hops", ["hops", "nodes"])


@pytest.mark.parametrize("folder", RUNS)
def test_a_saved_run_opens_whole(folder):
    result, saved = netsync.load(FORMAT_1 / folder), saved_summary(folder)
    assert result.summary() == saved
    for answer in ("decentralized", "centralized"):
        assert saved[answer].items() <= asdict(getattr(result, answer)).items()
    assert [asdict(fault) for fault in result.faults] == saved["faults"]
    for name in ("cramer_rao_rms", "cramer_rao_estimated", "truth_cost", "engine"):
        assert getattr(result, name) == saved[name]
    assert list(result.notes) == saved["notes"]
    for path in (FORMAT_1 / folder).glob("*.csv"):
        assert_columns_match(folder, result, path.stem, check_exact=True)


@pytest.mark.parametrize(
    ("folder", "words"),
    [("run", "A small grid"), ("clock-run", "ftsp"), ("sweep", "A small grid")],
)
def test_a_saved_folder_is_reported(tmp_path, folder, words):
    copy = shutil.copytree(FORMAT_1 / folder, tmp_path / folder)
    assert words in netsync.write_report(copy).read_text("utf-8")
    for saved in (FORMAT_1 / folder).glob("[!.]*"):
        assert (copy / saved.name).read_bytes() == saved.read_bytes()


def test_saved_measurements_solve_to_the_saved_cost():
    saved = json.loads((FORMAT_1 / "run" / "summary.json").read_text())
    solution = netsync.solve(netsync.read_measurements(FORMAT_1 / "run" / "measurements.csv"))
    assert solution.cost == pytest.approx(saved["centralized"]["cost"], rel=1e-12)


def test_a_run_is_not_saved_over_a_sweep(tmp_path):
    copy = shutil.copytree(FORMAT_1 / "sweep", tmp_path / "sweep")
    with pytest.raises(netsync.InputError, match="holds a sweep"):
        netsync.run(FORMAT_1 / "scenario.toml").save(copy)
