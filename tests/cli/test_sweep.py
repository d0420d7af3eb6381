import csv
import os
import resource
import signal
import subprocess
import sys
import time

import psutil
import pytest
import tomli_w

import netsync
from tests.sweeps.studies import SMALL, repeatable_rows, snapshot, varying

MANY = varying({"links.loss": [0.0, 0.3]}, trials=60, duration=3)


def saved(keys, folder):
    (folder / "study.toml").write_text(tomli_w.dumps(keys))
    return folder / "study.toml"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    netsync.sweep(MANY, out=folder, jobs=1)
    return repeatable_rows(folder)


def start(tmp_path, jobs, **options):
    arguments = ["sweep", saved(MANY, tmp_path), "--out", tmp_path / "out", "--jobs", str(jobs)]
    command = [sys.executable, "-m", "netsync", *arguments]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


def assert_resumes(folder, undisturbed):
    kept = (folder / "runs.jsonl").read_bytes()
    assert 1 < kept.count(b"\n") < 121
    netsync.sweep(MANY, out=folder, jobs=1)
    assert repeatable_rows(folder) == undisturbed
    assert (folder / "runs.jsonl").read_bytes().startswith(kept)
    assert (folder / "runs.jsonl").read_bytes().count(b"}}}\n") == 120  # none was run twice


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(tmp_path, undisturbed, blow, status):
    def heed_ctrl_c():  # which a background job would ignore
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    journal = tmp_path / "out" / "runs.jsonl"
    with start(tmp_path, 2, start_new_session=True, preexec_fn=heed_ctrl_c) as process:
        while not (journal.exists() and journal.stat().st_size > 5000):
            assert process.poll() is None
            time.sleep(0.002)
        assert len(psutil.Process(process.pid).children()) == 2
        os.killpg(process.pid, blow)
        # The workers share this pipe, so it ends only when they have.
        complaints = process.communicate(timeout=60)[1]
    assert process.returncode == status
    assert "Traceback" not in complaints
    assert ("The same command goes on" in complaints) == (blow == signal.SIGINT)
    assert_resumes(tmp_path / "out", undisturbed)


def test_a_full_disk_gives_one_message_and_resumes(tmp_path, undisturbed):
    def shrink_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    with start(tmp_path, 1, preexec_fn=shrink_the_disk) as process:
        complaints = process.communicate()[1]
    assert process.returncode == 2
    assert complaints.count("\n") == 1
    assert "Make room" in complaints
    assert_resumes(tmp_path / "out", undisturbed)


def test_a_sweep_prints_its_table_and_each_row_replays(cli, tmp_path):
    vary = {
        "protocol": [{"name": "howard", "power_rounds": 5}, {"name": "tree"}],
        "faults": [[{"at": "5 s", "kind": "cut", "share": 0.1}]],
        "links.delay": ["5 ms"],
    }
    study = saved(varying(vary, trials=2, protocol={"interval": 2}), tmp_path)
    out = tmp_path / "out"
    done = cli("sweep", study, "--out", out, "--jobs", 1)
    assert done.status == 0
    assert "howard, power_rounds = 5" in done.out
    assert {"report.html", "accuracy.png", "accuracy.pdf"} <= set(snapshot(out))

    rows = list(csv.DictReader((out / "results.csv").read_text().splitlines()))
    assert len(rows) == 4
    for row in rows:
        settings = [f"--set={key}={row[key]}" for key in ("seed", *vary)]
        alone = cli("run", out / "scenario.toml", *settings, "--json").json
        assert repr(alone["decentralized"]["rms_error"]) == row["decentralized.rms_error"]


def test_failed_runs_show_in_the_summary_the_page_and_the_exit_status(cli, tmp_path):
    everyone = [{"at": 1, "kind": "crash", "share": 1.0}]
    study = saved(varying({"faults": [everyone]}, trials=2), tmp_path)
    done = cli("sweep", study, "--out", tmp_path / "out", "--jobs", 1)
    assert done.status == 1
    assert "2 of 2 runs failed" in done.err
    assert "no node is alive" in done.err
    assert "no node is alive" in (tmp_path / "out" / "report.html").read_text()


def test_a_single_run_does_not_replace_a_sweep(cli, tmp_path):
    netsync.sweep(SMALL, {"sweep.trials": 1}, out=tmp_path, jobs=1)
    before = snapshot(tmp_path)
    done = cli("run", tmp_path / "scenario.toml", "--out", tmp_path)
    assert (done.status, snapshot(tmp_path)) == (2, before)
    assert "holds a sweep" in done.err


def test_help_imports_no_heavy_library():
    check = "import sys, netsync.cli.app; print({'numpy', 'pandas', 'pydantic'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_a_varied_key_that_changes_nothing_is_named(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        "[protocol]\nname = 'none'\n[topology]\nkind = 'ring'\n[sweep]\ntrials = 2\n"
        "[sweep.vary]\n'topology.degree' = [2, 4]\n'topology.nodes' = [5, 6]\n"
    )
    told = cli("sweep", tmp_path / "s.toml", "--out", tmp_path / "out", "--jobs", 1).err
    assert "Varying topology.degree changed no result" in told
    assert "Varying topology.nodes" not in told


def test_a_target_is_answered_and_can_change_without_new_runs(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("netsync.report.write.save_figure", lambda *_: b"")
    radio, protocol = {"listening": "scheduled"}, {"name": "pulsesync"}
    keys = varying({"protocol.interval": [2, 4]}, clocks={}, radio=radio, protocol=protocol)
    keys |= {"duration": "70 intervals", "topology": {"kind": "star", "nodes": 3}}
    command = "sweep", saved(keys, tmp_path), "--out", tmp_path / "out", "--jobs", 1, "--set"
    met = cli(*command, "sweep.target.decentralized.max_error_seconds=50 us")
    assert "Least power within the target (max_error_seconds ≤ 50 µs): every 4 s" in met.out
    assert "battery is empty after" in (tmp_path / "out" / "report.html").read_text("utf-8")
    missed = cli(*command, "sweep.target.decentralized.max_error_seconds=5 ns")
    assert (missed.status, "The nearest miss" in missed.out) == (0, True)
    assert "(2 done earlier)" in missed.err
