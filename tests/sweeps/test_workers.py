"""One job, several jobs and a real Dask cluster must give the same table."""

import logging
import os
import pickletools
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest
import tomli_w
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits

import netsync
from netsync.core.errors import InputError
from netsync.core.types import no_progress
from netsync.scenario.loading import read_draft
from netsync.sweeps import cluster as cluster_module
from netsync.sweeps import monitor
from netsync.sweeps.plan import Plan
from netsync.sweeps.study import Study
from netsync.sweeps.tasks import packed
from tests.sweeps.studies import MISCHIEVOUS, SMALL, protocol_file, repeatable_rows, varying


def loopback_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        silence_logs=logging.CRITICAL,
    )


@pytest.fixture(scope="module")
def started_cluster():
    with loopback_cluster(2) as started:
        yield started


@pytest.fixture
def cluster(started_cluster):
    """An earlier test may have killed a worker, and Dask gives up one that is slow to return."""
    while True:
        started_cluster.scale(2)
        with suppress(TimeoutError):
            started_cluster.wait_for_workers(2, timeout=5)
            return started_cluster


@pytest.fixture(params=["two jobs", "cluster"])
def spread(request):
    if request.param == "two jobs":
        return {"jobs": 2}
    cluster = request.getfixturevalue("cluster")
    return {"scheduler": cluster.scheduler_address}


def test_the_table_is_that_of_one_job_even_if_a_worker_is_killed_midway(tmp_path, spread):
    marker = tmp_path / "a worker died"
    vary = {"protocol.options.mischief": ["print", "die"], **SMALL["sweep"]["vary"]}
    keys = varying(vary, trials=2, protocol={"options": {"marker": str(marker)}})
    netsync.sweep(keys, out=tmp_path / "spread", protocol=MISCHIEVOUS, **spread)
    assert marker.exists()
    netsync.sweep(keys, out=tmp_path / "alone", protocol=MISCHIEVOUS, jobs=1)
    assert repeatable_rows(tmp_path / "spread") == repeatable_rows(tmp_path / "alone")


def test_a_run_that_always_kills_its_worker_fails_alone(spread):
    keys = varying({"protocol.options.mischief": ["die", "a", "b", "c"]})
    with pytest.warns(UserWarning, match="1 of 4 runs failed.*worker process died"):
        table = netsync.sweep(keys, protocol=MISCHIEVOUS, **spread)
    assert list(table["failure"].notna()) == [True, False, False, False]


def test_workers_need_no_file(tmp_path, spread):
    edges = tmp_path / "edges.csv"
    edges.write_text("i,j\na,b\nb,c\nc,a\n")
    keys, own = {**SMALL, "topology": {"path": edges}}, protocol_file(tmp_path / "code")
    netsync.sweep(keys, out=tmp_path / "alone", protocol=own, jobs=1)

    def remove_the_file(stage, share):
        shutil.rmtree(own.parent, ignore_errors=True)
        if stage.startswith("Doing"):
            edges.unlink(missing_ok=True)

    netsync.sweep(keys, out=tmp_path / "spread", protocol=own, progress=remove_the_file, **spread)
    assert not edges.exists()
    assert repeatable_rows(tmp_path / "spread") == repeatable_rows(tmp_path / "alone")


@pytest.mark.parametrize("jobs", [1, 2])
def test_linear_algebra_has_one_thread(jobs, monkeypatch):
    def size(settings, node, links):
        return max(pool["num_threads"] for pool in threadpool_info())

    keys = varying({}, trials=2, duration=1)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with threadpool_limits(2):
        table = netsync.sweep(keys, protocol=replace(MISCHIEVOUS, size=size), jobs=jobs)
    assert list(table["decentralized.bytes"]) == list(table["decentralized.broadcasts"]) == [9, 9]


def test_a_script_needs_no_main_guard_and_may_define_its_own_protocol(tmp_path):
    script = f"""
import dataclasses, netsync
from netsync.protocols.phases import gpm_plain

@dataclasses.dataclass(slots=True)
class Node(gpm_plain.Node):
    size: int = 3

mine = dataclasses.replace(gpm_plain.PROTOCOL, node=Node, size=lambda _, node, links: node.size)
table = netsync.sweep({SMALL}, protocol=mine, jobs=2)
print(set(table["decentralized.bytes"] / table["decentralized.broadcasts"]))
"""
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("{3.0}\n", "")


def test_a_client_is_used_on_both_workers_and_left_open(cluster, tmp_path):
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)

        def executed():
            return client.run(lambda dask_worker: dask_worker.state.executed_count)

        before = executed()
        netsync.sweep(SMALL, {"sweep.trials": 25}, out=tmp_path, scheduler=client)
        assert len(repeatable_rows(tmp_path)) == 101  # batches neither lose a run
        assert (tmp_path / "runs.jsonl").read_text().count("\n") == 101  # nor repeat one
        assert all(count > before[worker] for worker, count in executed().items())


def test_a_worker_of_another_release_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "0.0.1")
    with pytest.raises(InputError, match="Install one release on all machines"):
        netsync.sweep(SMALL, scheduler=cluster.scheduler_address)


def test_a_scheduler_that_does_not_answer_gives_one_message(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            netsync.sweep(SMALL, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_scheduler_that_stops_gives_one_message(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 1)
    with loopback_cluster(0) as empty:

        def stop(stage, share):
            if stage == "Waiting for workers":
                empty.close()

        with pytest.raises(InputError, match="The cluster failed"):
            netsync.sweep(SMALL, scheduler=empty.scheduler_address, progress=stop)


def test_a_cluster_without_workers_warns_once_where_no_progress_is_shown(monkeypatch):
    monkeypatch.setattr(monitor, "POLL_SECONDS", 0)
    monkeypatch.setattr(monitor, "_SILENT_SECONDS", -1)
    watch = monitor.WorkerMonitor(Mock(sync=lambda _: {"workers": {}}), no_progress)
    with pytest.warns(UserWarning, match="has no workers") as caught:
        assert [watch.stalled_futures([]) for _ in range(3)] == [[], [], []]
    assert len(caught) == 1


@pytest.mark.skipif(not shutil.which("false"), reason="needs a program that exits at once")
def test_local_workers_that_die_as_they_start_give_one_message(monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    with pytest.raises(InputError, match="A worker process cannot start"):
        netsync.sweep(SMALL, jobs=2)


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
def test_no_thread_of_a_worker_waits_on_a_pipe_during_a_run():
    """On Windows, such a thread blocks the import of NumPy and SciPy for ever."""

    def size(settings, node, links):
        waits = [file.read_text() for file in Path("/proc/self/task").glob("*/wchan")]
        return 1 + sum("pipe" in wait for wait in waits) + len(os.read(0, 1))

    keys = varying({}, trials=2, duration=1)
    table = netsync.sweep(keys, protocol=replace(MISCHIEVOUS, size=size), jobs=2)
    assert list(table["decentralized.bytes"]) == [9, 9]


def test_a_worker_in_an_endless_run_ends_with_its_parent():
    script = f"""
import dataclasses, os, time, netsync
from netsync.protocols.phases import gpm_plain

def size(*_):
    os.write(2, b"%d\\n" % os.getpid())
    time.sleep(60)

netsync.sweep({SMALL}, protocol=dataclasses.replace(gpm_plain.PROTOCOL, size=size), jobs=2)
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as parent:
        assert psutil.Process(int(parent.stderr.readline())).ppid() == parent.pid
        parent.kill()
        parent.communicate(timeout=30)  # the workers share this pipe, so it ends with them


def test_a_study_travels_without_objects_that_belong_to_one_system(tmp_path):
    (tmp_path / "edges.csv").write_text("i,j\na,b\n")
    (tmp_path / "s.toml").write_text(tomli_w.dumps({**SMALL, "topology": {"path": "edges.csv"}}))
    payload = packed(Study.of(Plan.of(read_draft(tmp_path / "s.toml"))))
    names = {text for _, text, _ in pickletools.genops(payload) if isinstance(text, str)}
    assert not [name for name in names if name.startswith(("pathlib", "cloudpickle"))]


def test_only_your_own_protocol_needs_the_same_python(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_python", lambda: "3.1")
    assert len(netsync.sweep(varying({}), scheduler=cluster.scheduler_address)) == 1
    with pytest.raises(InputError, match=r"sent from Python 3\.1\."):
        netsync.sweep(varying({}), protocol=MISCHIEVOUS, scheduler=cluster.scheduler_address)


@pytest.fixture
def pausable(cluster, monkeypatch):
    """A client, and a function that takes some of its workers past their memory limit."""

    def pause(count, share=1e-9):
        def lower(dask_worker):
            dask_worker.memory_manager.memory_pause_fraction = share

        client.run(lower, workers=list(client.nthreads())[:count])

    monkeypatch.setattr(monitor, "POLL_SECONDS", 0.05)
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        yield client, pause
        pause(2, share=0.8)
        while "paused" in client.run(lambda dask_worker: dask_worker.status.name).values():
            time.sleep(0.02)


def test_the_runs_of_a_paused_worker_go_to_another(pausable):
    client, pause = pausable

    def meddle(stage, share):
        if stage.startswith("Doing") and share == 0.05:
            pause(1)

    table = netsync.sweep(SMALL, {"sweep.trials": 5}, scheduler=client, progress=meddle)
    assert (len(table), table["failure"].count()) == (20, 0)


def test_a_cluster_whose_workers_all_stay_paused_says_so(pausable, monkeypatch):
    client, pause = pausable
    monkeypatch.setattr(monitor, "_PAUSE_TIMEOUT", 0.3)
    pause(2)
    stages = set()
    with pytest.raises(InputError, match="paused at its memory limit"):
        netsync.sweep(
            SMALL, {"sweep.trials": 500}, scheduler=client, progress=lambda s, _: stages.add(s)
        )
    assert "Waiting: every worker is paused at its memory limit" in stages
