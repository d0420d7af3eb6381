"""Time and peak memory of solving and certifying large networks, each in a process of its own.

OMP_NUM_THREADS=1 python -m tests.benchmarks.solvers_scale [--million]
"""

import resource
import sys
import time
from multiprocessing import get_context

from netsync.solvers.cramer_rao import cramer_rao
from netsync.solvers.solve import solve
from tests.solvers import problems

SIGMA = 0.1
GRAPHS = {
    "grid": lambda: problems.grid(317),
    "ring": lambda: problems.ring(100_000),
    "geometric": lambda: problems.geometric(100_000),
    "8-regular": lambda: problems.regular(100_000),
}
MILLION = {
    "million grid": lambda: problems.grid(1000),
    "million 8-regular": lambda: problems.regular(1_000_000),
}


def report(name):
    measurements, _ = problems.measure((GRAPHS | MILLION)[name](), SIGMA)
    started = time.process_time()
    solution = solve(measurements)
    solved = time.process_time()
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # kB on Linux
    cramer_rao(measurements, 1 / SIGMA**2)
    return (
        f"{name}: {len(solution.nodes):,} nodes, {solution.verdict} "
        f"({solution.certificate.proof}) in {solved - started:.1f} s and {gigabytes:.2f} GB; "
        f"Cramér–Rao bound in {time.process_time() - solved:.1f} s"
    )


if __name__ == "__main__":
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for line in pool.imap(report, MILLION if "--million" in sys.argv else GRAPHS):
            print(line, flush=True)
