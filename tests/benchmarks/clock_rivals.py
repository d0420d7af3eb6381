"""Each rival of clock `gpm` at its best: python -m tests.benchmarks.clock_rivals [--tune]

It prints their RMS errors at equal air time, with the settings in `clock_rivals.json`. `--tune`
first finds those anew, on other seeds than the ones reported.
"""

import argparse
import json
from functools import cache
from pathlib import Path

from tests.benchmarks.clock_harness import (
    CENTRE,
    GRAPHS,
    REPORTED_SEEDS,
    TUNING_SEEDS,
    at_equal_air_time,
)

SAVED = Path(__file__).with_suffix(".json")

# The values to try for each key, in order. The search starts in the middle of each.
ROOT = {"protocol.root": (None, CENTRE)}
TABLE = {"protocol.table_size": (4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 64, 96)}
GAINS = {
    "protocol.options.proportional_gain": (0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.45, 0.7, 1.0),
    "protocol.options.integral_gain": (0.001, 0.002, 0.004, 0.008, 0.015, 0.03, 0.06, 0.12, 0.3),
}
FINE = {"protocol.options.smoothing": (0.7, 0.8, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99)}
RIVALS = {
    "pulsesync": {"protocol.name": ("pulsesync",)} | TABLE | ROOT,
    "tats": {"protocol.name": ("tats",)} | TABLE | ROOT,
    "gtsp": {"protocol.name": ("gtsp",)} | FINE,
    "ftsp": {"protocol.name": ("ftsp",)} | TABLE | ROOT,
    "tsch": {"protocol.name": ("tsch",)} | TABLE | ROOT,
    "ptp": {"protocol.name": ("ptp",)} | GAINS | ROOT,
    "ptp, transparent": {"protocol.name": ("ptp",), "protocol.options.transparent": (True,)}
    | GAINS
    | ROOT,
}


def best_rivals(graph):
    """Each rival's tuned settings on one of `GRAPHS`, by its name in the tables."""
    return json.loads(SAVED.read_text("utf-8"))[graph]


def tuned(graph, choices, fixed=(), seeds=TUNING_SEEDS):
    """Move one key to a neighbouring value for as long as that lowers the error."""

    def settings(place):
        return dict(fixed) | {key: choices[key][k] for key, k in zip(choices, place, strict=True)}

    @cache
    def error(place):
        return at_equal_air_time(graph, settings(place), seeds).rms

    place = tuple(len(values) // 2 for values in choices.values())
    while True:
        near = [
            (*place[:axis], k, *place[axis + 1 :])
            for axis, values in enumerate(choices.values())
            for k in (place[axis] - 1, place[axis] + 1)
            if 0 <= k < len(values)
        ]
        if (best := min([place, *near], key=error)) == place:
            return settings(place)
        place = best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--seeds", type=int, default=len(REPORTED_SEEDS))
    arguments = parser.parse_args()
    if arguments.tune:
        best = {g: {name: tuned(g, choices) for name, choices in RIVALS.items()} for g in GRAPHS}
        SAVED.write_text(json.dumps(best, indent=1, ensure_ascii=False) + "\n", "utf-8")
    print("| network | rival | RMS error, µs | interval, s | settings |\n" + "| --- " * 5 + "|")
    for graph in GRAPHS:
        for name, settings in best_rivals(graph).items():
            outcome = at_equal_air_time(graph, settings, REPORTED_SEEDS[: arguments.seeds])
            keys = {key.split(".")[-1]: value for key, value in settings.items() if value}
            told = ", ".join(f"{key} {value}" for key, value in keys.items() if key != "name")
            cells = graph, name, f"{outcome.rms:.3g}", f"{outcome.interval:.3g}", told
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
