"""The published tables, measured again, and how often `auto` escapes a local optimum.

OMP_NUM_THREADS=1 python -m tests.benchmarks.solvers_published [outliers] [boumal] [escapes]
"""

import sys
from collections import Counter

import numpy as np

from netsync.solvers.solve import solve
from tests.solvers import problems


def outliers(trials=100):
    """Wang and Singer (2013), Table 2: the complete graph on 100 nodes."""
    for share in (0.7, 0.6, 0.5, 0.4, 0.3, 0.2):
        errors = {"eig": [], "lud": []}
        for seed in range(trials):
            measurements, truth = problems.measure(
                problems.complete(100), 0, seed, outliers=1 - share
            )
            for method, found in errors.items():
                found.append(problems.wang_singer_error(solve(measurements, method).phases, truth))
        exact = np.mean(np.array(errors["lud"]) < 1e-6)
        print(
            f"p = {share}: eig {np.mean(errors['eig']):.4f}, lud {np.mean(errors['lud']):.1e}, "
            f"exact in {exact:.0%}"
        )


def boumal(trials=100):
    """Boumal (2016), section 5: the share that passes the paper's test, and mean iterations."""
    for size in (25, 100):
        for level in (0.1, 0.3, 0.4, 0.5, 0.7, 1.0):
            rows = []
            for seed in range(trials):
                measurements, _ = problems.boumal(size, level * np.sqrt(size), seed)
                gpm = solve(measurements, "gpm", paper=True)
                rtr = solve(measurements, "rtr", paper=True, start="random", seed=seed)
                work = rtr.iterations + rtr.inner_iterations
                rows.append((gpm.paper_test, gpm.iterations, rtr.paper_test, work))
            line = "n = {}, σ/√n = {}: GPM {:.2f}, {:.1f}; RTR {:.2f}, {:.1f}"
            print(line.format(size, level, *np.mean(rows, axis=0)))


def escapes(trials=10):
    """On 2,500 nodes: is `auto` certified whenever `sdp` finds the relaxation tight?"""
    for name in ("grid", "geometric"):
        for sigma in (0.3, 0.4, 0.5, 0.6):
            count = Counter()
            for seed in range(trials):
                graph = problems.grid(50) if name == "grid" else problems.geometric(2500, 7, seed)
                measurements, _ = problems.measure(graph, sigma, seed)
                certified = solve(measurements).verdict == "certified"
                if not certified:
                    count[solve(measurements, "sdp").stop_reason] += 1
                local = solve(measurements, "rtr", start=solve(measurements, "eig").phases)
                count["certified"] += certified
                count["of these, missed by eig and rtr"] += (
                    local.verdict != "certified" and certified
                )
            print(f"{name}, σ = {sigma}: {dict(count)}", flush=True)


if __name__ == "__main__":
    for table in (outliers, boumal, escapes):
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            table()
