"""The tables of docs/benchmarks/phases.md, for runs from random phases at σ = 0.2.

python tests/benchmarks/protocols.py [TABLE]...    # the names are listed at the end of this file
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
        result = netsync.run(scenario, engine="compiled")
    return result.decentralized, result.centralized


def certified_run(scenario):
    """Most runs are long at rest after a fifth of the time allowed, so only the rest go on."""
    network, central = one_run({**scenario, "duration": 2000})
    if network.verdict == "certified":
        return network, central
    return one_run({**scenario, "duration": 10_000})


def kilobytes_to_settle(scenario):
    """A node's, from the same run stopped at the moment that it settles."""
    network, central = one_run(scenario)
    if network.settle_time is None:
        return network, central, None
    stopped, _ = one_run({**scenario, "duration": network.settle_time})
    return network, central, stopped.bytes / stopped.mean_living_nodes / 1000


def recovery_time(scenario):
    return netsync.run(scenario, engine="compiled").faults[-1].recovery_time or np.inf


def runs(pool, seeds, measure=one_run, **scenario):
    return pool.map(measure, [{**scenario, "seed": seed} for seed in range(seeds)])


def settling(results):
    counts = [network.settle_broadcasts for network, *_ in results if network.settle_broadcasts]
    return f"{np.median(counts):,.0f}" if counts else "–"


def certified(results):
    return f"{sum(network.verdict == 'certified' for network, _ in results)}/{len(results)}"


def table(*header):
    row(*header)
    row(*["---"] * len(header))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def compare(pool):
    table("topology", "`gpm`", "`howard`", "`gpm-plain`", "`tree`'s error")
    for name, topology in TOPOLOGIES.items():
        cells = []
        for protocol, seeds, duration in (
            ("gpm", 20, 400),
            ("howard", 6, 6000),
            ("gpm-plain", 6, 6000),
        ):
            keys = {"topology": topology, "protocol": {"name": protocol}, "duration": duration}
            results = runs(pool, seeds, kilobytes_to_settle, **keys)
            sizes = [size for *_, size in results if size]
            cost = f"{settling(results)}, {np.median(sizes):.3g} kB" if sizes else "–"
            cells.append(cost if len(sizes) == seeds else f"{cost} ({len(sizes)} of {seeds})")
        tree = runs(pool, 12, topology=topology, protocol={"name": "tree"}, duration=100)
        errors = np.array([(network.rms_error, central.rms_error) for network, central in tree])
        row(name, *cells, f"{np.divide(*np.linalg.norm(errors, axis=0)):.1f}×")


def reliability(pool):
    conditions = {
        "50% loss": (100, {"links": {"loss": 0.5, "frame_bytes": 116}}),
        "delay of 3 intervals": (10, {"links": {"delay": 3}}),
        "shared medium": (10, {"radio": {"medium": "shared"}}),
    }
    table("topology", *conditions)
    for name, topology in TOPOLOGIES.items():
        columns = (
            runs(pool, seeds, certified_run, topology=topology, **keys)
            for seeds, keys in conditions.values()
        )
        row(name, *(f"{settling(results)} ({certified(results)})" for results in columns))


def hard(pool):
    cases = {
        "bursts": {
            "topology": {"kind": "geometric", "nodes": 100, "degree": 9},
            "links": {"burst": {"good": 600, "bad": 30}},
            "duration": 5000,
        },
        "Grenoble, every link": {
            "topology": {"path": DATA / "topologies" / "grenoble.k7.gz"},
            "links": {"frame_bytes": 116},
            "duration": 10_000,
        },
    }
    table("case", "protocol", "settled", "intervals, median", "intervals, most")
    for name, scenario in cases.items():
        for protocol in ("gpm", "gpm-plain"):
            results = runs(pool, 20, protocol={"name": protocol}, **scenario)
            times = [network.settle_time or np.inf for network, _ in results]
            figures = (
                f"{time:,.0f}" if time < np.inf else "–" for time in (np.median(times), max(times))
            )
            row(name, f"`{protocol}`", f"{np.isfinite(times).sum()}/20", *figures)


def faults(pool):
    crash = {"at": 1000, "kind": "crash", "share": 0.1}
    cases = {
        "a tenth of the nodes crash": crash,
        "a tenth of the links are cut": {**crash, "kind": "cut"},
        "a tenth of the nodes restart": {**crash, "kind": "restart"},
    }
    conditions = {
        "perfect links": {},
        "50% loss": {"loss": 0.5},
        "bursts": {"burst": {"good": 600, "bad": 30}},
    }
    keys = {"topology": {"kind": "geometric", "nodes": 100, "degree": 9}, "duration": 3000}
    table("fault", *conditions)
    for name, fault in cases.items():
        columns = (
            runs(pool, 10, recovery_time, faults=[fault], links=links, **keys)
            for links in conditions.values()
        )
        row(name, *(f"{np.median(times):,.0f} ({max(times):,.0f})" for times in columns))


def growth(pool):
    table("grid", "diameter", "broadcasts", "per hop of diameter")
    for side in (10, 20, 50, 100):
        count = settling(runs(pool, 6, topology={"kind": "grid", "nodes": side**2}, duration=400))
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
    every = compare, reliability, hard, faults, growth, real, robust
    tables = {each.__name__: each for each in every}
    with Pool() as workers:
        for chosen in sys.argv[1:] or tables:
            tables[chosen](workers)
            print()
