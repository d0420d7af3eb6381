"""Solve and certify four pose graphs, against pymanopt and GTSAM in the same run.

    OMP_NUM_THREADS=1 python -m tests.benchmarks.solvers_peers DATA_FOLDER

Times are CPU seconds, the best of a few runs, without reading the file.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import gtsam
import numpy as np
import pymanopt

from netsync.formats.measurements import read_measurements
from netsync.solvers.component import tree_phases
from netsync.solvers.solve import solve

NAMES = ("CSAIL", "intel", "manhattan", "city10000")


def timed(work, runs):
    seconds = []
    for _ in range(runs):
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def pymanopt_run(measurements, max_iterations=1000):
    """Trust regions at their defaults from a spanning tree, with exact sparse derivatives."""
    # With a mean weight of 1, the default gradient tolerance is within reach of rounding.
    data = measurements.matrix() / measurements.weight.mean()
    manifold = pymanopt.manifolds.ComplexCircle(len(measurements.nodes))
    function = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        function(lambda x: -np.vdot(x, data @ x).real),
        euclidean_gradient=function(lambda x: -2 * (data @ x)),
        euclidean_hessian=function(lambda x, direction: -2 * (data @ direction)),
    )
    optimizer = pymanopt.optimizers.TrustRegions(verbosity=0, max_iterations=max_iterations)
    start = np.exp(1j * tree_phases(measurements))
    return lambda: np.angle(optimizer.run(problem, initial_point=start).point)


def pymanopt_told_when_to_stop(measurements, optimum):
    """The same, cut off at the first iteration within 1e-6 of a cost that it could not know."""
    for count in range(1, 100):
        run = pymanopt_run(measurements, count)
        if measurements.cost(run()) <= optimum * (1 + 1e-6):
            return run
    raise RuntimeError("pymanopt did not reach the optimum")


def shonan_run(measurements):
    """Shonan averaging, which certifies too, from the same spanning tree."""
    weights = measurements.weight / measurements.weight.mean()
    factors = [
        gtsam.BetweenFactorPose2(
            int(j), int(i), gtsam.Pose2(0, 0, phase), gtsam.noiseModel.Isotropic.Precision(3, w)
        )
        for i, j, phase, w in zip(
            measurements.i, measurements.j, measurements.phase, weights, strict=True
        )
    ]
    settings = gtsam.LevenbergMarquardtParams.CeresDefaults()
    shonan = gtsam.ShonanAveraging2(factors, gtsam.ShonanAveragingParameters2(settings))
    start = gtsam.Values()
    for node, phase in enumerate(tree_phases(measurements)):
        start.insert(node, gtsam.Rot2(phase))

    def run():
        values, _ = shonan.run(start, 2, 10)
        return np.array([values.atRot2(node).theta() for node in range(values.size())])

    return run


def main(folder):
    ratios = {}
    for name in NAMES:
        measurements = read_measurements(Path(folder) / "pose-graphs" / f"{name}.g2o")
        # A fresh copy each time, so that nothing cached is reused.
        ours, solution = timed(lambda m=measurements: solve(replace(m)), runs=10)
        assert solution.verdict == "certified"
        print(f"{name}: netsync {ours * 1e3:.1f} ms, cost {solution.cost:.10g}")
        peers = {
            "pymanopt": pymanopt_run(measurements),
            "pymanopt, told when to stop": pymanopt_told_when_to_stop(measurements, solution.cost),
            "Shonan": shonan_run(measurements),
        }
        for peer, run in peers.items():
            seconds, phases = timed(run, runs=3)
            ratios.setdefault(peer, []).append(seconds / ours)
            excess = measurements.cost(phases) / solution.cost - 1
            print(f"  {peer}: {seconds * 1e3:.0f} ms, ×{seconds / ours:.1f}, cost {excess:+.0e}")
    for peer, values in ratios.items():
        print(f"Geometric mean against {peer}: ×{geometric_mean(values):.1f}")


if __name__ == "__main__":
    main(sys.argv[1])
