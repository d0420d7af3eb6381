"""The shared medium beside ns-3's lr-wpan, in one run. It needs g++, libns3-dev and libgsl-dev.

python -m tests.benchmarks.radio           the 1,000-node grid on both
python -m tests.benchmarks.radio scale     the cost of a frame by size, and a whole run's memory
python -m tests.benchmarks.radio cutoff    what leaving out distant signals changes
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netsync
from tests.radio.traffic import NS3_RADIO, started, traffic_until

REPEATS = 3
MODULES = ("lr-wpan", "spectrum", "propagation", "mobility", "network", "core")


def grid(nodes):
    return {"kind": "grid", "nodes": nodes, "spacing": 60, "min_delivery": 0.001}


def ours(nodes, frames, *, engine="compiled", rate=1.0, **radio):
    """Frames a CPU second, and deliveries a frame."""
    running = started(grid(nodes), NS3_RADIO | {"queue": 8} | radio, engine=engine, rate=rate)
    running.advance(1e-12)  # compiles
    begun = time.process_time()
    while not running.advance(frames / nodes / rate):
        pass
    seconds, traffic = time.process_time() - begun, running.traffic
    sent = traffic.frames_sent.sum()
    return sent / seconds, traffic.deliveries.sum() / sent


def theirs(program):
    output = subprocess.run([program, "25", "40", "4"], capture_output=True, text=True, check=True)
    sent, delivered, seconds = map(float, output.stdout.split())
    return sent / seconds, delivered / sent


def beside_ns3():
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("ns3_grid.cc"), Path(folder) / "ns3_grid"
        libraries = [f"-lns3-{module}" for module in MODULES]
        subprocess.run(["g++", "-std=c++17", "-O2", source, "-o", program, *libraries], check=True)
        contenders = {
            "ns-3": lambda: theirs(program),
            "simpy": lambda: ours(1000, 5000, engine="simpy"),
            "compiled": lambda: ours(1000, 400_000),
        }
        # They take turns, so that a slow spell of the machine falls on all alike.
        turns = [[measure() for measure in contenders.values()] for _ in range(REPEATS)]
    rates = [statistics.median(rate for rate, _ in column) for column in zip(*turns, strict=True)]
    for name, rate, (_, deliveries) in zip(contenders, rates, turns[0], strict=True):
        print(
            f"{name:10}{rate:10,.0f} frames a CPU second, {rate / rates[0]:6.1f} × ns-3, "
            f"{deliveries:.2f} deliveries a frame"
        )


def scale():
    keys = {"topology": grid(100_000), "radio": {"medium": "shared"}, "duration": 20}
    keys["topology"]["min_delivery"] = 0.5
    result = netsync.run(keys)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"gpm on 100,000 nodes: {result.decentralized.frames:,} frames, peak {peak:.2f} GB")
    for nodes in (1000, 10_000, 100_000):
        print(f"{nodes:>8,} nodes: {1e6 / ours(nodes, 500_000)[0]:.2f} µs a frame")


def cutoff():
    for rate in (1, 5, 20):
        counts = {}
        for decibels in (12, 18, 24, 200):
            running = started(grid(1000), NS3_RADIO | {"cutoff_db": decibels}, rate=rate)
            traffic = traffic_until(running, 100 / rate)
            counts[decibels] = traffic.deliveries.sum() / traffic.broadcasts.sum()
        shown = (f"{db} dB {count / counts[200] - 1:+.2%}" for db, count in counts.items())
        print(f"{rate:2} frames a second: {counts[200]:.3f} deliveries with none;", *shown)


if __name__ == "__main__":
    {"": beside_ns3, "scale": scale, "cutoff": cutoff}["".join(sys.argv[1:])]()
