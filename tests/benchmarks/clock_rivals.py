"""Each rival of clock `gpm` at its best: python -m tests.benchmarks.clock_rivals [CASE]...

For each case it finds each rival's best settings at equal air time, measures them on other seeds,
and saves both in `clock_rivals.json`, from which `clock_protocols.py` prints the tables.
"""

import argparse
import json
import os
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

import netsync
from netsync.formats.temperature import read_temperature
from tests.benchmarks.clock_harness import (
    BUDGET,
    CENTRE,
    GRAPHS,
    REPORTED_SEEDS,
    TUNING_SEEDS,
    interval_for,
    measure,
)

SAVED = Path(__file__).with_suffix(".json")
DATA = Path(os.environ.get("NETSYNC_DATA", Path(__file__).parents[3] / "shared" / "data"))


@dataclass(frozen=True)
class Case:
    graph: str
    keys: dict = field(default_factory=dict)
    budget: float = BUDGET
    in_chamber: bool = False

    @property
    def world(self):
        return self.keys | (_chamber() if self.in_chamber else {})


GRID, GEOMETRIC, RING, LINE = tuple(GRAPHS)[:4]
JITTER = {"links.delay": "5 ms", "links.jitter": "2 ms", "clocks.timestamping": "application"}
WALKING = {"topology.spacing": 30, "topology.range": 40, "mobility.speed": [0.5, 1.5]}
CASES = {graph: Case(graph) for graph in GRAPHS} | {
    "grid, 5 times the air time": Case(GRID, budget=5 * BUDGET),
    "grid, a fifth of the air time": Case(GRID, budget=BUDGET / 5),
    "grid, 20% loss": Case(GRID, {"links.loss": 0.2}),
    "geometric, shared medium": Case(GEOMETRIC, {"radio.medium": "shared"}),
    "geometric, walking": Case(GEOMETRIC, WALKING),
    "20-line, 20% loss": Case(LINE, {"links.loss": 0.2}),
    "20-ring, `crystal`": Case(RING, {"clocks.preset": "crystal"}),
    "20-ring, `tcxo`": Case(RING, {"clocks.preset": "tcxo"}),
    "20-ring, `uwb`": Case(RING, {"clocks.preset": "uwb"}),
    "20-ring, `application` timestamps": Case(RING, JITTER),
    "20-ring, climate chamber": Case(RING, in_chamber=True),
}

# For each key the values to try, in order, and the one that the search starts from.
ROOT = {"protocol.root": ((None, CENTRE), CENTRE)}
TIMEOUT = {"protocol.options.root_timeout": ((5, 30), 5)}
WAIT = {"protocol.options.forward_wait": ((0.0, 0.01, 0.03, 0.1, 0.3), 0.03)}
TABLE = {"protocol.table_size": ((2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256), 24)}
PROPORTIONAL = 0.005, 0.01, 0.02, 0.035, 0.06, 0.1, 0.14, 0.2, 0.3, 0.45, 0.7, 1.0
INTEGRAL = 3e-5, 1e-4, 3e-4, 0.001, 0.002, 0.004, 0.008, 0.015, 0.03, 0.06, 0.12, 0.3, 0.6, 1.0
GAINS = {
    "protocol.options.proportional_gain": (PROPORTIONAL, 0.2),
    "protocol.options.integral_gain": (INTEGRAL, 0.008),
}
SMOOTHING = 0.0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.97, 0.985, 0.993, 0.997
RIVALS = {
    "pulsesync": ({"protocol.name": "pulsesync"}, TABLE | ROOT),
    "tats": ({"protocol.name": "tats"}, TABLE | ROOT),
    "gtsp": ({"protocol.name": "gtsp"}, {"protocol.options.smoothing": (SMOOTHING, 0.95)}),
    "ftsp": ({"protocol.name": "ftsp"}, TABLE | ROOT),
    "tsch": ({"protocol.name": "tsch"}, TABLE | ROOT),
    "ptp": ({"protocol.name": "ptp"}, GAINS | ROOT),
    "ptp, transparent": (
        {"protocol.name": "ptp", "protocol.options.transparent": True},
        GAINS | ROOT,
    ),
}


def saved():
    """By case: its `bound`, and under `rivals` each one's `settings` and outcome."""
    return json.loads(SAVED.read_text("utf-8")) if SAVED.exists() else {}


def at_its_best(case, rival):
    fixed, choices = RIVALS[rival]
    is_moving, is_shared = "mobility.speed" in case.keys, "radio.medium" in case.keys
    if "protocol.root" in choices and (is_moving or "links.loss" in case.keys):
        choices = choices | TIMEOUT
    if is_moving:  # no node stays in the centre
        choices = {key: values for key, values in choices.items() if key not in ROOT}
    if is_shared and fixed["protocol.name"] in ("pulsesync", "tats", "ptp"):
        choices = choices | WAIT
    contender = case.world | fixed

    @cache
    def interval(root):  # no other setting changes the messages' sizes
        return interval_for(case.graph, contender | dict(root), TUNING_SEEDS[0], case.budget)

    def outcome(settings, seeds):
        root = tuple((key, value) for key, value in settings.items() if key in ROOT | TIMEOUT)
        return measure(case.graph, contender | settings, seeds, interval(root))

    best = descend(choices, lambda settings: outcome(settings, TUNING_SEEDS).rms)
    return {"settings": best} | asdict(outcome(best, REPORTED_SEEDS))


def descend(choices, error):
    """Move each key in turn to neighbouring values, for as long as that lowers the error."""
    error_of = cache(lambda items: error(dict(items)))
    best, before = {key: start for key, (_, start) in choices.items()}, None
    while best != before:
        before = best
        for key, (values, _) in choices.items():
            for step in (1, -1):
                while 0 <= (k := values.index(best[key]) + step) < len(values):
                    tried = best | {key: values[k]}
                    if not error_of(tuple(tried.items())) < error_of(tuple(best.items())):
                        break
                    best = tried
    return best


def as_saved(case, rival, found):
    """Measured again, with the settings and the interval that were `found` before."""
    contender = case.world | RIVALS[rival][0] | found["settings"]
    return found | asdict(measure(case.graph, contender, REPORTED_SEEDS, found["interval"]))


def bound(case):
    """In µs, where every node broadcasts as often as `pulsesync` can afford to."""
    interval = 10 * BUDGET / case.budget
    scenario = {
        "duration": 400 * interval,
        "topology": GRAPHS[case.graph],
        "clocks": {"step": interval / 5},
        "protocol": {"name": "gtsp", "interval": interval},
    }
    seeds = REPORTED_SEEDS if case.graph == GEOMETRIC else REPORTED_SEEDS[:3]
    bounds = [
        netsync.run(scenario | {"seed": seed}, case.world, engine="compiled").cramer_rao_rms_seconds
        for seed in seeds
    ]
    return None if None in bounds else 1e6 * float(np.median(bounds))


@cache
def _chamber():
    """A log from −6 °C to 57 °C, after a rest in which every protocol settles."""
    times, celsius = read_temperature(DATA / "clocks" / "chamber-temperature.csv", time_unit=0.01)
    rest = 20_000
    points = np.column_stack([rest + times, celsius])[::10].tolist()
    return {"warmup": rest, "duration": rest + 9300, "clocks.temperature": {"points": points}}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--rivals", nargs="*", default=RIVALS, help="keep the others as saved")
    parser.add_argument("--no-tuning", action="store_true", help="measure the saved settings")
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        found = saved().get(name, {"rivals": {}}) | {"bound": bound(CASES[name])}
        for rival in arguments.rivals:
            if arguments.no_tuning:
                found["rivals"][rival] = as_saved(CASES[name], rival, found["rivals"][rival])
            else:
                found["rivals"][rival] = at_its_best(CASES[name], rival)
            print(name, rival, found["rivals"][rival], flush=True)
        rounded = json.loads(
            json.dumps(found),
            parse_float=lambda digits: float(f"{float(digits):.4g}"),
            parse_constant=lambda nan: None,
        )
        everything = json.dumps(saved() | {name: rounded}, indent=1, ensure_ascii=False)
        SAVED.write_text(everything + "\n", "utf-8")
