"""The tables of docs/clocks.md: python tests/benchmarks/clock_protocols.py [TABLE]... [--seeds N]

Each figure is a median over seeds, in µs. On one seed all protocols meet the same network, clocks
and noise. The temperature table needs the public data, in NETSYNC_DATA or ../shared/data.
"""

import argparse
import os
from functools import cache
from pathlib import Path

import numpy as np

import netsync
from netsync.formats.temperature import read_temperature

PROTOCOLS = ("gpm", "pulsesync", "ftsp", "gtsp")
TOPOLOGIES = {
    "10×10 grid": {"kind": "grid", "nodes": 100},
    "100 geometric": {"kind": "geometric", "nodes": 100, "degree": 9},
    "20-line": {"kind": "path", "nodes": 20},
    "20-ring": {"kind": "ring", "nodes": 20},
}
LARGE = tuple(TOPOLOGIES)[:2]
MEASURED_INTERVALS = 360
DATA = Path(os.environ.get("NETSYNC_DATA", Path(__file__).parents[3] / "shared" / "data"))


@cache
def runs(seeds, topology, protocol, interval=10.0, settings=()):
    # GTSP is slow to settle, the more so on a chain.
    warmup = interval * (400 if protocol != "gtsp" else 2000 if topology in LARGE else 4000)
    scenario = {
        "duration": warmup + MEASURED_INTERVALS * interval,
        "warmup": warmup,
        "topology": TOPOLOGIES[topology],
        "clocks": {"step": interval / 5},
        "protocol": {"name": protocol, "interval": interval},
    }
    return [
        netsync.run(scenario | {"seed": seed}, dict(settings), engine="compiled")
        for seed in range(1, seeds + 1)
    ]


def median(results, side="decentralized", field="rms_error_seconds"):
    return 1e6 * np.median([getattr(getattr(result, side), field) for result in results])


def beacon_bytes(results):
    return np.median([r.decentralized.bytes / r.decentralized.broadcasts for r in results])


def row(*cells):
    texts = (cell if isinstance(cell, str) else f"{cell:.3g}" for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def heading(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def compare(title, seeds, topology, settings=(), field="rms_error_seconds"):
    results = [runs(seeds, topology, protocol, 10.0, settings) for protocol in PROTOCOLS]
    errors = (median(each, field=field) for each in results)
    row(title, median(results[0], "centralized", field), *errors)


def accuracy(seeds):
    for field in ("rms_error_seconds", "neighbor_rms_error_seconds"):
        heading(field, "centralized", *PROTOCOLS)
        for topology in TOPOLOGIES:
            compare(topology, seeds, topology, field=field)


def loss(seeds):
    heading("20% loss", "centralized", *PROTOCOLS)
    for topology in TOPOLOGIES:
        compare(topology, seeds, topology, (("links.loss", 0.2),))


def equal_bytes(seeds):
    heading("equal bytes", "bytes a node and second", *PROTOCOLS)
    for topology in LARGE:
        sizes = {name: beacon_bytes(runs(seeds, topology, name, 10.0, ())) for name in PROTOCOLS}
        for budget in (sizes["gpm"], sizes["pulsesync"]):
            cells = []
            for name, size in sizes.items():
                interval = float(10 * size / budget)
                error = median(runs(seeds, topology, name, interval, ()))
                cells.append(f"{error:.3g} ({interval:.3g} s)")
            row(topology, budget / 10, *cells)


def hops(seeds):
    distances = np.array([1, 2, 4, 8, 16])
    heading("hops from the root", *map(str, distances), "exponent")
    for name in PROTOCOLS:
        results = runs(seeds, "20-line", name, 10.0, ())
        errors = 1e6 * np.median([r.hops["rms_error_seconds"][distances - 1] for r in results], 0)
        row(name, *errors, np.polyfit(np.log(distances), np.log(errors), 1)[0])


def hardware(seeds):
    heading("20-ring", "centralized", *PROTOCOLS)
    for preset in ("crystal", "tcxo", "uwb"):
        compare(preset, seeds, "20-ring", (("clocks.preset", preset),))
    jittery = ("links.delay", "5 ms"), ("links.jitter", "2 ms")
    for place in ("mac", "application"):
        compare(f"jitter, {place}", seeds, "20-ring", (*jittery, ("clocks.timestamping", place)))


def temperature(seeds):
    times, celsius = read_temperature(DATA / "clocks" / "chamber-temperature.csv", time_unit=0.01)
    start = 10_000  # seconds at the log's first temperature, in which every protocol settles
    log = {"points": np.column_stack([start + times, celsius]).tolist()}
    spans = {"ramp": (800, 1400), "easing": (2000, 2400), "next ramp": (2500, 3100)}
    spans["plateau"] = (8500, 9300)
    heading("chamber", *(f"{name}, {begin}–{end} s" for name, (begin, end) in spans.items()))
    for name in PROTOCOLS:
        settings = {"duration": start + 9300, "clocks.temperature": log, "protocol.name": name}
        traces = [
            netsync.run("clocks", settings | {"seed": seed}, engine="compiled").trace
            for seed in range(1, seeds + 1)
        ]
        columns = {name: "rms_error_seconds"}
        if name == "gpm":
            columns = {"centralized": "centralized_rms_error_seconds"} | columns
        for title, column in columns.items():
            time, squares = (
                traces[0]["time"] - start,
                np.square([trace[column] for trace in traces]),
            )
            during = (squares[:, (begin < time) & (time <= end)] for begin, end in spans.values())
            row(title, *(1e6 * np.median(np.sqrt(each.mean(1))) for each in during))


TABLES = {
    each.__name__: each for each in (accuracy, hops, loss, equal_bytes, hardware, temperature)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for table in arguments.tables or TABLES:
        TABLES[table](arguments.seeds)
