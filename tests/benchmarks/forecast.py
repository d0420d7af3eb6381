"""The forecast of a run's memory and time, against real runs. Needs Linux.

python tests/benchmarks/forecast.py [SCALE]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import psutil

import netsync
from netsync.experiment.forecast import forecast
from netsync.experiment.run import prepare_run
from netsync.scenario.loading import read_draft

# Scenario, protocol, engine, topology, nodes and intervals.
CASES = [
    ("quickstart", "none", "auto", "geometric", 40_000, 1),
    ("quickstart", "none", "auto", "ring", 100_000, 1),
    ("quickstart", "gpm", "compiled", "geometric", 40_000, 3),
    ("quickstart", "gpm", "compiled", "ring", 100_000, 3),
    ("quickstart", "gpm", "simpy", "geometric", 10_000, 2),
    ("clocks", "gpm", "compiled", "geometric", 20_000, 3),
    ("clocks", "ftsp", "simpy", "ring", 20_000, 2),
    ("quickstart", "gpm", "compiled", "geometric", 100, 100_000),
    ("quickstart", "howard", "simpy", "geometric", 100, 300),
    ("clocks", "gpm", "compiled", "geometric", 100, 5000),
    ("clocks", "gpm", "simpy", "geometric", 100, 100),
]


def measure(name, protocol, engine, kind, nodes, intervals):
    settings = {"protocol.name": protocol, "topology": {"kind": kind, "nodes": 50}}
    netsync.run(name, settings | {"duration": "2 intervals"}, engine=engine)  # loads all code
    settings["topology"] = {"kind": kind, "nodes": nodes, "largest_component": nodes > 100}
    settings["duration"] = f"{intervals} intervals"
    expected = forecast(*prepare_run(read_draft(name), settings, None, None), engine)
    before, started = psutil.Process().memory_info().rss, time.process_time()
    netsync.run(name, settings, engine=engine)
    seconds = time.process_time() - started
    taken = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    if nodes > 100:
        return f"{expected.bytes / 1e6:.0f} MB expected, {taken / 1e6:.0f} taken"
    return f"{expected.seconds:.1f} s expected, {seconds:.1f} taken"


if __name__ == "__main__":
    scale = float(sys.argv[1]) if sys.argv[1:] else 1.0
    for *case, nodes, intervals in CASES:
        size = (round(scale * nodes), intervals) if nodes > 100 else (nodes, intervals)
        with ProcessPoolExecutor(1) as fresh:  # a process has only one peak
            print(*case, *size, "->", fresh.submit(measure, *case, *size).result(), flush=True)
