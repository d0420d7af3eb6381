"""Refusing a run that cannot fit, before anything is built."""

import subprocess
import sys

import pytest

import netsync
from netsync.core.memory import Room, memory_room
from netsync.experiment import forecast


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_run_past_the_process_limit_is_refused_with_the_estimate():
    command = 'ulimit -v 4000000; exec "$0" -m netsync run quickstart --set topology.nodes=9000000'
    done = subprocess.run(["sh", "-c", command, sys.executable], capture_output=True, text=True)
    assert done.returncode == 2
    assert "9,000,000 nodes" in done.stderr
    assert "GB of memory" in done.stderr
    assert "ulimit -v" in done.stderr


def test_python_is_refused_too_unless_the_check_is_skipped(monkeypatch):
    monkeypatch.setattr(forecast, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(forecast, "memory_room", lambda: Room(1000, "a tiny limit"))
    with pytest.raises(netsync.InputError, match="left under a tiny limit"):
        netsync.run({"duration": 1})
    monkeypatch.setenv(forecast.SKIP_MEMORY_CHECK, "1")
    assert netsync.run({"duration": 1}).decentralized.broadcasts > 0


@pytest.mark.parametrize(
    ("line", "mount", "name"),
    [
        ("0::/jobs/mine", "", "memory.max"),
        ("4:cpu,memory:/jobs/mine", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_an_enclosing_cgroup_counts(tmp_path, line, mount, name):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:pids:/\n{line}\n")
    own = tmp_path / "sys/fs/cgroup" / mount / "jobs/mine"
    own.mkdir(parents=True)
    (own / name).write_text("max\n")
    assert "cgroup" not in memory_room(tmp_path).set_by
    (own.parent / name).write_text("1000\n")
    assert "cgroup" in memory_room(tmp_path).set_by
