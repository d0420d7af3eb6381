import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from netsync.scenario.bundled import bundled_scenarios
from netsync.scenario.loading import read_draft

README = Path(__file__).parents[2] / "README.md"
SMALL = ("quickstart", "--set", "topology.nodes=16", "--set", "duration=80")
NETSYNC = (sys.executable, "-m", "netsync")


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_first_command_ends_without_a_warning(cli):
    assert cli("run", "quickstart", "--set", "duration=100", "--json").json["warnings"] == []


def test_quickstart_ends_certified_and_as_the_readme_shows(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("netsync.report.write.draw_report", lambda *arguments: None)
    printed = " ".join(cli("run", "quickstart", "--out", tmp_path).out.split())
    sample = README.read_text("utf-8").partition("```text\n")[2].partition("```")[0]
    for line in sample.splitlines():
        if "Gap" not in line:  # which is rounding error, and differs between machines
            assert " ".join(line.split()) in printed

    summary = json.loads((tmp_path / "summary.json").read_text())
    network, reference = summary["decentralized"], summary["centralized"]
    assert (summary["format"], summary["nodes"], summary["engine"]) == (1, 100, "simpy")
    assert network["verdict"] == reference["verdict"] == "certified"
    assert network["distance_to_centralized"] < 0.01 * reference["rms_error"]


def test_the_table_compares_both_answers_with_the_bound(cli):
    finished = cli("run", *SMALL)
    assert finished.status == 0
    for words in ("Decentralized", "Centralized", "Cramér–Rao", "certified", "simpy", "settled"):
        assert words in finished.out


def test_saved_tables_bear_out_the_summary(cli, tmp_path):
    summary = cli("run", *SMALL, "--out", tmp_path, "--json").json
    assert json.loads((tmp_path / "summary.json").read_text()) == summary

    nodes = rows(tmp_path / "nodes.csv")
    assert list(nodes[0]) == ["node", "truth", "decentralized", "centralized"]
    turned = np.exp(1j * np.array([float(n["decentralized"]) - float(n["truth"]) for n in nodes]))
    error = np.sqrt(np.mean(np.angle(turned / turned.sum()) ** 2))
    assert error == pytest.approx(summary["decentralized"]["rms_error"], rel=1e-12)

    trace = rows(tmp_path / "trace.csv")
    assert [float(row["time"]) for row in trace] == list(range(1, 81))
    assert int(trace[-1]["broadcasts"]) == summary["decentralized"]["broadcasts"]

    solved = cli("solve", tmp_path / "measurements.csv", "--json").json
    assert solved["cost"] == pytest.approx(summary["centralized"]["cost"], rel=1e-12)
    again = cli("run", tmp_path / "scenario.toml", "--json").json
    assert again["decentralized"] == summary["decentralized"]


def test_one_seed_gives_the_same_files_in_any_process(tmp_path):
    (tmp_path / "links.csv").write_text("i,j\nash,elm\nelm,oak\noak,ash\noak,yew\nyew,elm\n")
    (tmp_path / "s.toml").write_text(
        "duration = 60\n[topology]\npath = 'links.csv'\n[links]\nloss = 0.2\njitter = 0.1\n"
        "[[faults]]\nat = 30\nkind = 'restart'\nshare = 0.5\n"
    )
    for hash_seed in "12":
        command = [*NETSYNC, "run", "s.toml", "--out", hash_seed]
        env = {**os.environ, "PYTHONHASHSEED": hash_seed}
        subprocess.run(command, cwd=tmp_path, env=env, check=True, capture_output=True)

    def content(folder):
        summary = json.loads((folder / "summary.json").read_text()) | {"timing": None}
        files = (file for file in folder.rglob("*") if file.suffix in (".csv", ".toml", ".png"))
        return summary, {file.name: file.read_bytes() for file in files}

    assert content(tmp_path / "1") == content(tmp_path / "2")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["quickstrat"], "Did you mean 'quickstart'?"),
        (["absent.toml"], "absent.toml"),
        (["quickstart", "--set", "links.los=0.1"], "Did you mean 'loss'?"),
        (["quickstart", "--set", "links.loss=1.5"], "links.loss"),
        (["quickstart", "--set", "measurements.sigma=-1"], "measurements.sigma"),
        (["quickstart", "--set", "links.loss"], "KEY=VALUE"),
        (["quickstart", "--set", "seed.x=1"], "seed.x"),
        (["quickstart", "--engine", "numba"], "auto, simpy, compiled"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, arguments, message):
    finished = cli("run", *arguments, "--json")
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert message in finished.err


def test_a_guessed_code_page_is_owned_up_to(cli, tmp_path):
    (tmp_path / "s.toml").write_bytes("title = 'Сеть'\nduration = 2".encode("cp1251"))
    assert "read as Windows-1252" in cli("run", tmp_path / "s.toml").err


def test_every_bundled_scenario_is_listed_and_printed(cli):
    listing = cli("scenarios").out
    for name, path in bundled_scenarios().items():
        assert read_draft(name).validated().title in listing
        assert cli("scenarios", name).out == path.read_text("utf-8")


def test_the_twisted_ring_catches_plain_gpm_only(cli):
    plain = cli("run", "twisted-ring", "--engine", "compiled", "--json")
    assert plain.json["decentralized"]["verdict"] == "not-certified"
    assert "ended twisted" in plain.err
    lifted = cli(
        "run", "twisted-ring", "--engine", "compiled", "--json", "--set", "protocol.name=gpm"
    )
    assert lifted.json["decentralized"]["verdict"] == "certified"


def test_the_partition_recovers_from_each_fault(cli):
    faults = cli("run", "partition", "--engine", "compiled", "--json").json["faults"]
    assert [fault["kind"] for fault in faults] == ["cut", "heal", "crash", "restart"]
    assert all(fault["recovery_time"] for fault in faults)


def test_reweighting_pays_off_in_the_outliers_scenario(cli):
    robust, plain = (
        cli("run", "outliers", "--engine", "compiled", "--json", "--set", f"protocol.robust={flag}")
        for flag in ("true", "false")
    )
    assert 3 * robust.json["decentralized"]["rms_error"] < plain.json["decentralized"]["rms_error"]


def test_help_imports_no_numerics_and_a_short_run_neither_numba_nor_matplotlib():
    def imported(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "netsync", *arguments]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stderr
        return {line.rpartition("|")[2].strip() for line in lines.splitlines()}

    assert not imported("--help") & {"numpy", "pydantic", "scipy"}
    assert imported("run", *SMALL) & {"numba", "matplotlib", "pandas", "simpy"} == {"simpy"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_compiled_run_shows_progress_and_stops_at_ctrl_c():
    import pty

    screen, terminal = pty.openpty()
    settings = ("--set", "duration=1e8", "--set", "protocol.name=gpm-plain")
    env = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        [*NETSYNC, "run", "quickstart", *settings], stderr=terminal, env=env
    ) as run:
        os.close(terminal)
        try:
            shown = b""
            while shown.count(b"Simulating") < 3:
                shown += os.read(screen, 4096)
            run.send_signal(signal.SIGINT)
            assert run.wait(timeout=30) == 130
        finally:
            run.kill()
            os.close(screen)
