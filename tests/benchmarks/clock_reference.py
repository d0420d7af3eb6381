"""The references for running clocks against the bound, and a whole run's CPU time.

python -m tests.benchmarks.clock_reference networks conditions chains
git worktree add ../released COMMIT
python -m tests.benchmarks.clock_reference speed --against ../released
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import netsync

GRID, RING = {"kind": "grid", "nodes": 100}, {"kind": "ring", "nodes": 20}
GEOMETRIC, LARGE = {"kind": "geometric", "nodes": 100, "degree": 9}, {"kind": "grid", "nodes": 900}
NETWORKS = {  # with the number of seeds: few slow modes make one run's error vary more
    "10×10 grid": (GRID, 5),
    "100 geometric": (GEOMETRIC, 5),
    "20-line": ({"kind": "path", "nodes": 20}, 10),
    "20-ring": (RING, 10),
    "complete 30": ({"kind": "complete", "nodes": 30}, 5),
    "100-line": ({"kind": "path", "nodes": 100}, 20),
    "30×30 grid": (LARGE, 2),
}
WALKERS = {"kind": "geometric", "nodes": 20, "range": 80}
CONDITIONS = {
    **{f"`{name}`": {"clocks.preset": name} for name in ("crystal", "tcxo", "uwb")},
    "0.1% of timestamps 1 ms late": {"clocks.outliers": 0.001},
    "5% of timestamps 1 ms late": {"clocks.outliers": 0.05},
    "links down a third of the time, for 100 s": {"links.burst": {"good": 200, "bad": 100}},
    "nodes down a tenth of the time, for 200 s": {"churn": {"uptime": 1800, "downtime": 200}},
    "shared medium": {"radio.medium": "shared"},
    "walking on 150 × 150 m": {"topology": WALKERS, "mobility.area": [150, 150]},
    "walking on 300 × 300 m": {"topology": WALKERS, "mobility.area": [300, 300]},
}
LOSSY, BURSTS = {"links.loss": 0.2}, {"links.burst": {"good": 200, "bad": 100}}
CHURN = {"churn": {"uptime": 1800, "downtime": 200}}
CHAINS = {  # on the 100-line: the protocol, the settings and the number of seeds
    "`pulsesync`, 20% loss": ("pulsesync", LOSSY, 20),
    "the same with `root_timeout = 30`": (
        "pulsesync",
        LOSSY | {"protocol.options.root_timeout": 30},
        5,
    ),
    "`gtsp`, links down a third of the time": ("gtsp", BURSTS, 5),
}
SPEED = {
    "10×10 grid": (GRID, 760, {}),
    "10×10 grid, 20% loss": (GRID, 760, {"links.loss": 0.2}),
    "10×10 grid, 120 intervals": (GRID, 120, {}),
    "10×10 grid, 5,000 intervals": (GRID, 5000, {}),
    "10×10 grid, bursts": (GRID, 760, BURSTS),
    "10×10 grid, churn": (GRID, 760, CHURN),
    "100 geometric": (GEOMETRIC, 760, {}),
    "30×30 grid": (LARGE, 400, {}),
}
TURNS = 5
FIRST_SEED = 7001  # as in `clock_harness.py`, which `serve` cannot import from 0.1.0


def simulate(topology, settings, protocol="gtsp"):
    keys = {"duration": 7600, "warmup": 4000, "topology": topology, "clocks": {}}
    keys["protocol"] = {"name": protocol, "interval": 10}
    return netsync.run(keys, settings, engine="compiled")


def cells(topology, settings, seeds, methods, protocol="gtsp"):
    """The bound in µs, and each method's error over it. Both are RMS over the seeds."""
    ratios = []
    for method in methods:
        keys = settings | {"centralized.method": method}
        runs = [simulate(topology, keys | {"seed": FIRST_SEED + k}, protocol) for k in range(seeds)]
        pairs = [(run.cramer_rao_rms_seconds, run.centralized.rms_error_seconds) for run in runs]
        bound, error = 1e6 * np.sqrt(np.mean(np.square(pairs), axis=0))
        ratios.append(f"{error / bound:.2f}")
    return [f"{bound:#.3g}", *ratios]


def print_row(*parts):
    print("| " + " | ".join(map(str, parts)) + " |", flush=True)


def networks():
    for name, (topology, seeds) in NETWORKS.items():
        perfect = cells(topology, {}, seeds, ("joint", "kalman"))
        print_row(name, seeds, *perfect, *cells(topology, {"links.loss": 0.2}, seeds, ("joint",)))


def conditions():
    for name, settings in CONDITIONS.items():
        print_row(name, *cells(RING, settings, 3, ("joint", "kalman")))


def chains():
    for name, (protocol, settings, seeds) in CHAINS.items():
        line = NETWORKS["100-line"][0]
        print_row(name, seeds, *cells(line, settings, seeds, ("joint", "kalman"), protocol))


def serve():
    for line in sys.stdin:
        topology, intervals, settings = json.loads(line)
        started = time.process_time()
        span = {"duration": 10 * intervals, "warmup": 5 * intervals}
        simulate(topology, settings | span, "pulsesync")
        print(time.process_time() - started, flush=True)


def speed(other):
    """The two checkouts take turns, so that a slow spell of the machine falls on both alike."""

    def ask(worker, case):
        print(json.dumps(case), file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, __file__, "serve"]
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # spinning threads would count
    workers = [
        subprocess.Popen(command, env=variables | {"PYTHONPATH": str(checkout)}, **pipes)
        for checkout in (Path(__file__).parents[2], other)
    ]
    for worker in workers:
        ask(worker, (GRID, 4, {}))  # compiles
    for name, case in SPEED.items():
        turns = [[ask(worker, case) for worker in workers] for _ in range(TURNS)]
        ratio = statistics.median(ours / theirs for ours, theirs in turns)
        print_row(name, *(f"{seconds:.2f}" for seconds in np.median(turns, axis=0)), f"{ratio:.2f}")
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = "networks", "conditions", "chains", "speed", "serve"
    parser.add_argument("tables", nargs="+", choices=tables)
    parser.add_argument("--against", type=Path, help="another checkout, for speed")
    arguments = parser.parse_args()
    for table in arguments.tables:
        speed(arguments.against.resolve()) if table == "speed" else globals()[table]()
