"""`tats` on its authors' set-up: python -m tests.benchmarks.clock_published

Lim, Maag and Thiele (EWSN 2016) ran a line of 22 hops and 283 m, with a 13 MHz timer, 107 ns of
jitter, 1 s beacons and a table of 80. They give no hop's length, so all are equal here, and no
wander, so it is the default. Nodes are told that frames take no time.
"""

import numpy as np

from tests.benchmarks.clock_harness import REPORTED_SEEDS, errors_over_time

HOPS, METRES, SPEED_OF_LIGHT = 22, 283, 299_792_458
TICK, JITTER = 1 / 13e6, 107e-9


def worst_error_on_the_published_line(name, seed, wander_ppm=0.001):
    """The mean over time of the largest error against the root, in seconds."""
    keys = {
        "seed": seed,
        "duration": 1500,
        "warmup": 500,
        "topology": {"kind": "path", "nodes": HOPS + 1},
        "links": {"delay": METRES / HOPS / SPEED_OF_LIGHT},
        "clocks": {
            "tick": TICK,
            "timestamp_noise": np.sqrt(JITTER**2 - TICK**2 / 6),  # their figure includes the ticks
            "wander_ppm": wander_ppm,
            "nominal_delay": 0,
        },
        "protocol": {"name": name, "interval": 1, "table_size": 80},
    }
    return np.abs(errors_over_time(keys)[1]).max(axis=1).mean()


if __name__ == "__main__":
    for name in ("tats", "pulsesync"):
        for wander in (0.001, 0):
            errors = [worst_error_on_the_published_line(name, s, wander) for s in REPORTED_SEEDS]
            print(f"{name}, wander_ppm = {wander}: {1e6 * np.median(errors):.3g} µs")
