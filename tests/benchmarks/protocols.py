"""The tables of docs/gpm.md. Each run starts from random phases, at σ = 0.2 unless it says so.

python tests/benchmarks/protocols.py [compare] [reliability] [growth] [real] [robust]
"""

import os
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import netsync

DATA = Path(os.environ.get("NETSYNC_DATA", "../shared/data"))
TOPOLOGIES = {
    "ring, 100": {"kind": "ring", "nodes": 100},
    "grid, 20×20": {"kind": "grid", "nodes": 400},
    "geometric, 400": {"kind": "geometric", "nodes": 400, "degree": 9},
    "torus, 20×20": {"kind": "torus", "nodes": 400},
    "tree, 100": {"kind": "tree", "nodes": 100},
    "star, 100": {"kind": "star", "nodes": 100},
    "barbell, 40": {"kind": "barbell", "nodes": 40},
    "small-world, 200": {"kind": "small-world", "nodes": 200, "degree": 4},
    "scale-free, 200": {"kind": "scale-free", "nodes": 200, "degree": 4},
    "complete, 30": {"kind": "complete", "nodes": 30},
    "Cogentco": {"path": DATA / "topologies" / "Cogentco.gml"},
    "Grenoble trace": {"path": DATA / "topologies" / "grenoble.k7.gz", "min_delivery": 0.3},
}


def one_run(scenario):
    with threadpool_limits(1):
        result = netsync.run({"duration": 10_000, **scenario}, engine="compiled")
    return result.decentralized, result.centralized


def runs(pool, seeds, **scenario):
    return pool.map(one_run, [{**scenario, "seed": seed} for seed in range(seeds)])


def settling(results):
    counts = [network.settle_broadcasts for network, _ in results if network.settle_broadcasts]
    return f"{np.median(counts):,.0f}" if counts else "–"


def certified(results):
    verdicts = [network.verdict for network, central in results if central.verdict == "certified"]
    return f"{verdicts.count('certified')}/{len(verdicts)}"


def table(*header):
    row(*header)
    row(*["---"] * len(header))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def compare(pool):
    table("topology", "`gpm`", "`howard`", "`gpm-plain`", "`tree`'s error")
    for name, topology in TOPOLOGIES.items():
        *iterative, tree = (
            runs(pool, 12, topology=topology, protocol={"name": protocol})
            for protocol in ("gpm", "howard", "gpm-plain", "tree")
        )
        cells = [
            f"{settling(results)} ({sum(each.ending == 'settled' for each, _ in results)})"
            for results in iterative
        ]
        errors = np.array([(network.rms_error, central.rms_error) for network, central in tree])
        row(name, *cells, f"{np.divide(*np.linalg.norm(errors, axis=0)):.1f}×")


def reliability(pool):
    conditions = {
        "perfect links": {},
        "30% loss": {"loss": 0.3},
        "50% loss": {"loss": 0.5},
        "delay of 3 intervals": {"delay": 3},
    }
    table("topology", *conditions)
    for name, topology in TOPOLOGIES.items():
        columns = (runs(pool, 100, topology=topology, links=links) for links in conditions.values())
        row(name, *(f"{certified(results)}, {settling(results)}" for results in columns))


def growth(pool):
    table("grid", "diameter", "broadcasts", "per hop of diameter")
    for side in (10, 20, 50, 100):
        count = settling(runs(pool, 6, topology={"kind": "grid", "nodes": side**2}, duration=1000))
        row(f"{side}×{side}", 2 * side - 2, count, f"{float(count) / (2 * side - 2):.1f}")


def real(pool):
    table("file", "cost", "verdict", "broadcasts to settle", "broadcasts in 5,000 intervals")
    for name, nodes in (("CSAIL.g2o", 1045), ("intel.g2o", 1728)):
        results = runs(pool, 1, measurements={"path": DATA / "pose-graphs" / name}, duration=5000)
        [(network, _)] = results
        sent = f"{network.broadcasts / nodes:,.0f}"
        row(name, f"{network.cost:.10g}", network.verdict, settling(results), sent)


def robust(pool):
    table("protocol", "median error (rad)", "centralized")
    for flag in (True, False):
        results = runs(
            pool,
            30,
            topology={"kind": "geometric", "nodes": 200, "degree": 14},
            measurements={"sigma": 0.05, "outliers": 0.2},
            protocol={"robust": flag},
            duration=600,
        )
        errors = np.median([[answer.rms_error for answer in both] for both in results], axis=0)
        row(f"robust = {flag}", *(f"{error:.4f}" for error in errors))


if __name__ == "__main__":
    tables = {each.__name__: each for each in (compare, reliability, growth, real, robust)}
    with Pool() as workers:
        for chosen in sys.argv[1:] or tables:
            tables[chosen](workers)
            print()
