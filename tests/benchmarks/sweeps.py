"""How sweeps scale, what their bookkeeping costs, and how long the bundled studies take.

python -m tests.benchmarks.sweeps [jobs] [bookkeeping] [studies] [boumal]

With no argument it does all four, on two cores. The figures stand at the end of docs/sweeps.md.
"""

import logging
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import netsync
from netsync.experiment.inputs import Inputs
from netsync.experiment.run import run_scenario
from netsync.scenario.loading import Draft

STUDIES = ("design", "topology", "noise", "loss", "protocols", "boumal")
TINY_RUNS = 10_000
TINY = {"topology": {"kind": "path", "nodes": 2}, "protocol": {"name": "none"}}
# Boumal's experiment in a separate recomputation of 100 trials: share certified, GPM iterations.
NOISES = [0.1, 0.3, 0.4, 0.5, 0.7, 1.0]
RECOMPUTED = {
    25: [(1, 2), (1, 6), (0.99, 12), (0.68, 22), (0.10, 47), (0.01, 71)],
    100: [(1, 2), (1, 7), (0.97, 13), (0.20, 32), (0, 123), (0, 173)],
}


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def command_seconds(*arguments):
    """Of the whole command, start-up and report included."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "netsync", "sweep", *arguments, "--out", Path(folder)]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def jobs():
    netsync.sweep("noise", {"sweep.trials": 1}, jobs=1)  # so that neither has to compile
    for trials in (30, 150):  # start-up and the report are not shared out, and weigh on few trials
        timed = partial(command_seconds, "noise", "--set", f"sweep.trials={trials}", "--jobs")
        # They take turns, so that a slow spell of the machine falls on both alike.
        one, two = np.median([(timed("1"), timed("2")) for _ in range(3)], axis=0)
        print(
            f"{trials} trials: one job {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast"
        )


def bookkeeping():
    from distributed import LocalCluster

    scenario = Draft(TINY).validated()
    with threadpool_limits(1):
        bare = seconds(lambda: [run_scenario(scenario, Inputs()) for _ in range(TINY_RUNS)])
    print(f"{TINY_RUNS:,} tiny runs in a bare loop: {1000 * bare / TINY_RUNS:.2f} ms a run")

    def report(name, workers, **options):
        study = {**TINY, "sweep": {"trials": TINY_RUNS}}
        took = seconds(lambda: netsync.sweep(study, **options))
        extra = 1000 * (took * workers - bare) / TINY_RUNS
        print(f"  {name}: {took:.1f} s, so {extra:.2f} ms of a worker's time a run on top")

    report("one job", 1, jobs=1)
    report("two jobs", 2, jobs=2)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
    ) as cluster:
        report("two Dask workers", 2, scheduler=cluster.scheduler_address)


def studies():
    for name in STUDIES:
        print(f"{name}: {command_seconds(name, '--jobs', '2'):.0f} s", flush=True)


def boumal():
    noise = "measurements.sigma_over_sqrt_n"
    settings = {
        "sweep.trials": 100,
        "sweep.vary.topology.nodes": list(RECOMPUTED),
        f"sweep.vary.{noise}": NOISES,
        "centralized": {"method": "gpm", "paper": True},
    }
    for (nodes, sigma), runs in netsync.sweep("boumal", settings, jobs=2).groupby(["nodes", noise]):
        share, iterations = RECOMPUTED[nodes][NOISES.index(sigma)]
        passed, counts = runs["centralized.paper_test"], runs["centralized.iterations"]
        print(
            f"n = {nodes}, σ/√n = {sigma}: certified {passed.mean():.2f} against {share:.2f}, "
            f"iterations {counts.mean():.1f} ± {counts.sem():.1f} against {iterations}"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (jobs, bookkeeping, studies, boumal)}
    for name in sys.argv[1:] or parts:
        parts[name]()
