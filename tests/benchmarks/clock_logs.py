"""The figures in docs/benchmarks/clock-logs.md. Arguments name the parts to run."""

import itertools
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2]))

import netsync
from tests.solvers.logs.clocks import NOISE, SCHEDULES, TAILS, network, simulated_pair, wrapped

FIRST_SEED = 100_000  # the tests use lower ones
NETWORKS = {
    "pair": ((1, 0),),
    "star of 5": ((1, 0), (2, 0), (3, 0), (4, 0)),
    "ring of 5": ((1, 0), (2, 1), (3, 2), (4, 3), (0, 4)),
    "line of 4": ((1, 0), (2, 1), (3, 2)),
}
LEVELS = ({}, {"wander": 0.001}, {"wander": 0.01}, {"white": 0.1, "wander": 0.001})


def settings(count, **choices):
    """Seeds, each with a random choice of every setting."""
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        random = np.random.default_rng([seed, 1])
        yield seed, {key: list(each)[random.integers(len(each))] for key, each in choices.items()}


def log_of(seed, chosen, **more):
    plain = {key: chosen[key] for key in ("rows", "tails", "schedule") if key in chosen}
    return network(seed, NETWORKS[chosen["network"]], **plain, **chosen["levels"], **more)


def report(title, outcomes):
    print(f"{title}: {sum(good for good, _ in outcomes)} of {len(outcomes)}")
    for key in outcomes[0][1]:
        total = Counter(str(chosen[key]) for _, chosen in outcomes)
        count = Counter(str(chosen[key]) for good, chosen in outcomes if good)
        print("  ", "; ".join(f"{name} {count[name]}/{total[name]}" for name in sorted(total)))


def false_steps():
    choices = {"rows": (12, 30, 100, 1000), "tails": TAILS, "schedule": SCHEDULES, "levels": LEVELS}
    outcomes = [
        (bool(netsync.solve(log_of(seed, chosen)[0], reference=[0]).steps), chosen)
        for seed, chosen in settings(1000, network=NETWORKS, **choices)
    ]
    report("clean logs with a false step", outcomes)


def found_steps():
    outcomes = []
    choices = {"rows": (30, 100, 1000), "tails": ("normal", "student"), "levels": LEVELS[:2]}
    for seed, chosen in settings(1000, network=NETWORKS, schedule=("regular", "random"), **choices):
        random = np.random.default_rng([seed, 2])
        node = int(random.integers(1, np.max(NETWORKS[chosen["network"]]) + 1))
        share, size = random.uniform(0.15, 0.85), random.choice([-20, 20]) * NOISE
        size *= 3**0.5 if chosen["tails"] == "student" else 1  # its standard deviation
        steps = netsync.solve(
            log_of(seed, chosen, step=(node, share, size))[0], reference=[0]
        ).steps
        row = int(share * chosen["rows"])
        links = len(NETWORKS[chosen["network"]])
        right = [
            step.node == node
            and abs(step.size / size - 1) < 0.3
            and abs(step.row // links - row) < 3
            for step in steps
        ]
        outcomes.append((right == [True], chosen))
    report("steps of 20σ found, alone, on the right clock", outcomes)


def coverage():
    outcomes = []
    levels = [{"wander": level} for level in (1e-4, 1e-3, 1e-2, 1e-1)] + [LEVELS[3], {"white": 0.3}]
    choices = {"rows": (20, 100, 1000), "schedule": SCHEDULES, "levels": levels}
    for seed, chosen in settings(1000, network=NETWORKS, **choices):
        log, truth = log_of(seed, chosen)
        fit = netsync.solve(log, reference=[0])
        miss = abs(fit.last_offsets[-1] - truth[-1])
        outcomes.append((bool(miss <= 1.96 * fit.last_offset_stderrs[-1]), chosen))
    report("95% intervals that cover the last offset", outcomes)


def faint_wander():
    covered = 0
    for seed in range(FIRST_SEED, FIRST_SEED + 300):
        log, truth = network(seed, rows=100, wander=1e-4)
        fit = netsync.solve(log, reference=[0])
        covered += abs(fit.last_offsets[1] - truth[1]) <= 1.96 * fit.last_offset_stderrs[1]
    print(f"intervals that cover a pair whose wander barely shows: {covered} of 300")


def queueing():
    time = 16.0 * np.arange(200)
    for there, back in ((5e-3, 0), (5e-3, 1e-3), (5e-3, 5e-3)):
        false = 0
        errors = {"plain": [], "with delays": []}
        for seed in range(FIRST_SEED, FIRST_SEED + 100):
            random = np.random.default_rng(seed)
            out, home = random.exponential([[there], [back]], (2, 200))
            offset = 1e-5 * time + (out - home) / 2 + random.normal(0, 1e-5, 200)
            for name, delay in (("plain", None), ("with delays", 0.01 + out + home)):
                log = netsync.Offsets.from_arrays(
                    [1] * 200, [0] * 200, offset, time=time, delay=delay
                )
                fit = netsync.solve(log, reference=[0])
                errors[name].append(fit.last_offsets[0] - 1e-5 * time[-1])
            false += bool(fit.steps)
        rms = {name: f"{1e6 * np.sqrt(np.mean(np.square(e))):.0f} µs" for name, e in errors.items()}
        print(f"queueing of {there} s and {back} s:", rms, f"{false} with a false step")


def wrapped_verdicts():
    verdicts = Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + 300):
        log, true_cost = wrapped(seed)
        fit = netsync.solve(log, period="1 ms", reference=[0])
        verdicts[fit.verdict, bool(true_cost < fit.cost - fit.gap_bound)] += 1
    print("wrapped logs by verdict, and whether the truth costs less than the bound:", verdicts)


def round_trip():
    cases = {
        "crystal, 1 s": (20_000, 1.0, 1e-7, 0.1, 0.002),
        "the same, 30% lost": (20_000, 1.0, 1e-7, 0.1, 0.002, 0.3),
        "default clocks, 10 s": (8_640, 10.0, 1e-6, 0.0, 0.001),
        "tcxo preset, 1 s": (20_000, 1.0, 1e-7, 0.001, 0.0001),
        "uwb preset, 0.1 s": (20_000, 0.1, 1.5e-10, 0.0002, 0.0001),
    }
    for name, case in cases.items():
        seeds = range(FIRST_SEED, FIRST_SEED + 20, 2)
        pairs = [netsync.stability(simulated_pair(seed, *case)).pairs[0] for seed in seeds]
        print(f"{name}: the model fits in {sum(pair.model_fits for pair in pairs)} of {len(pairs)}")
        for level, true in zip(
            ("timestamp_noise", "white_ppm", "wander_ppm"), case[2:5], strict=True
        ):
            found = [getattr(pair, level) for pair in pairs if level not in pair.undetermined]
            worst = max((abs(value / true - 1) for value in found if true), default=0)
            bounded = sum(true <= pair.upper_bounds[level] for pair in pairs)
            print(f"  {level}: determined in {len(found)}, worst {worst:.1%}, bounded in {bounded}")


def speed():
    for count in (10**6, 10**7):
        random = np.random.default_rng(0)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "ptp4l.log"
            with path.open("w") as file:
                for first in range(0, count, 10**5):
                    offsets = random.normal(0, 30, 10**5).astype(int).tolist()
                    file.writelines(
                        f"ptp4l[{second}.017]: master offset {offset:10} s2 freq  -12345 "
                        "path delay       800\n"
                        for second, offset in zip(itertools.count(first), offsets)
                    )
            start = time.process_time()
            log = netsync.read_measurements(path)
            read = time.process_time()
            netsync.solve(log)
            fit = time.process_time() - read
            print(f"{count:,} lines: read {read - start:.1f} s, fit {fit:.1f} s")


if __name__ == "__main__":
    parts = (
        false_steps,
        found_steps,
        coverage,
        faint_wander,
        queueing,
        wrapped_verdicts,
        round_trip,
        speed,
    )
    for part in parts:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
            sys.stdout.flush()
