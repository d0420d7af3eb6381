"""The tables of docs/benchmarks/gpm-clocks.md: python -m tests.benchmarks.gpm_clocks [TABLE]..."""

import argparse
from functools import cache

import numpy as np

import netsync
from tests.benchmarks.clock_harness import (
    CENTRE,
    FRAME_OVERHEAD,
    GRAPHS,
    REPORTED_SEEDS,
    errors_over_time,
    interval_for,
    measure,
    steady_run,
)
from tests.benchmarks.clock_protocols import heading, row
from tests.benchmarks.clock_rivals import CASES, GEOMETRIC, GRID, LINE, RIVALS, saved

GPM = {"protocol.name": "gpm"}
TOLD = {
    "timestamp noise told 10 times too small": {"clocks.assumed.timestamp_noise": "0.1 us"},
    "timestamp noise told 10 times too large": {"clocks.assumed.timestamp_noise": "10 us"},
    "wander told 10 times too small": {"clocks.assumed.wander_ppm": 0.0001},
    "wander told 10 times too large": {"clocks.assumed.wander_ppm": 0.01},
    "timestamp noise told too small, and wander too large": {
        "clocks.assumed.timestamp_noise": "0.1 us",
        "clocks.assumed.wander_ppm": 0.01,
    },
}
LATE = {
    f"1% of timestamps late by {mean}": {"clocks.outliers": 0.01, "clocks.outlier_delay": mean}
    for mean in ("100 us", "1 ms", "10 ms")
}
LINKS = {
    "perfect links": {},
    "50% loss": {"links.loss": 0.5},
    "bursts of 60 s every 600 s": {"links.burst.good": 600, "links.burst.bad": 60},
}


@cache
def outcome(graph, seeds, **keys):
    return measure(graph, GPM | keys, seeds)


def steady(seeds):
    heading("at 10 s", "bytes a beacon", "error, µs", "bound, µs", "ratio")
    for graph in GRAPHS:
        found, bound = outcome(graph, seeds), saved()[graph]["bound"]
        size = f"{10 * found.air_bytes - FRAME_OVERHEAD:.0f}"
        row(graph, size, found.rms, bound, found.rms / bound)


def noise(seeds):
    graphs = GRID, GEOMETRIC, LINE
    heading("times the usual error", *graphs)
    for name, keys in (TOLD | LATE).items():
        row(name, *(outcome(g, seeds, **keys).rms / outcome(g, seeds).rms for g in graphs))


def delay(seeds):
    heading("µs, with a delay of 1 ms", "told 1 ms", "told 0.9 ms", "told 0")
    for name, keys in LINKS.items():
        told = ({"links.delay": 1e-3, "clocks.nominal_delay": each} for each in (1e-3, 9e-4, 0))
        row(name, *(outcome(GRID, seeds, **keys | each).rms for each in told))


def power(seeds):
    """`gpm` gets no more power than the thriftier of two rivals at their best settings."""
    heading("geometric", "protocol", "interval, s", "power, µW", "error, µs")
    for name in ("geometric, shared medium", "geometric, walking"):
        world, rivals, spent = CASES[name].world, saved()[name]["rivals"], []
        for rival in ("pulsesync", "gtsp"):
            found = rivals[rival]
            contender = world | RIVALS[rival][0] | found["settings"]
            spent.append(microwatts(contender, found["interval"], seeds[:3]))
            row(name.split(", ")[1], f"`{rival}`", found["interval"], spent[-1], found["rms"])
        interval = interval_for(GEOMETRIC, world | GPM, seeds[0])
        while (own := microwatts(world | GPM, interval, seeds[:3])) > min(spent):
            interval *= 1.01 * own / min(spent)
        error = measure(GEOMETRIC, world | GPM, seeds, interval).rms
        row(name.split(", ")[1], "`gpm`", interval, own, error)


def microwatts(contender, interval, seeds):
    settings = {key: value for key, value in contender.items() if value not in (CENTRE, None)}
    runs = (steady_run(GEOMETRIC, "gpm", seed, interval) for seed in seeds)
    results = (netsync.run(keys, settings, engine="compiled") for keys in runs)
    return 1e3 * np.mean([result.decentralized.power_mw for result in results])


def start(seeds, limit=1.2e-6, skipped=100, intervals=240):
    heading("100×100 grid", "median", "least", "most")
    settled = []
    for seed in seeds:
        grid = {"kind": "grid", "nodes": 10_000}
        keys = steady_run(grid, "gpm", seed, intervals=(skipped, intervals - skipped))
        errors = errors_over_time(keys, GPM)[1].std(axis=1)
        above = np.flatnonzero(errors >= limit).max(initial=-1) + 1
        settled.append(skipped + (above + 1) * (intervals - skipped) / len(errors))
    found = np.median(settled), min(settled), max(settled)
    cells = (each if each <= intervals else f"over {intervals}" for each in found)
    row("intervals until it stays under 1.2 µs", *cells)


TABLES = {each.__name__: each for each in (steady, noise, delay, power, start)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--seeds", type=int, default=len(REPORTED_SEEDS))
    arguments = parser.parse_args()
    for table in arguments.tables or TABLES:
        TABLES[table](REPORTED_SEEDS[: arguments.seeds])
