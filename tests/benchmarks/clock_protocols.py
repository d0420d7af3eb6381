"""The tables of docs/benchmarks/clocks.md: python -m tests.benchmarks.clock_protocols [TABLE]...

At equal air time only `gpm` is run. Its rivals' figures and the bound are those that
`clock_rivals.py` has saved. The climate chamber needs the public data, in NETSYNC_DATA.
"""

import argparse
from functools import cache

import numpy as np

import netsync
from netsync.protocols.registry import FOR_CLOCKS
from tests.benchmarks.clock_harness import (
    FRAME_OVERHEAD,
    GRAPHS,
    REPORTED_SEEDS,
    at_equal_air_time,
    errors_over_time,
    measure,
    steady_run,
    with_root_placed,
)
from tests.benchmarks.clock_rivals import CASES, GRID, LINE, RIVALS, saved

HOPS = [1, 2, 4, 8, 16]


def row(*cells):
    print("|", " | ".join(map(text, cells)), "|", flush=True)


def text(cell):
    if cell is None or isinstance(cell, str):
        return cell or ""
    if cell >= 1e6:
        return "over 1 s"
    return f"{float(f'{cell:.3g}'):,.0f}" if cell >= 100 else f"{cell:#.3g}"


def heading(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def quoted(names):
    return ["`{}`{}{}".format(*name.partition(",")) for name in names]


@cache
def gpm_in(name, seeds):
    case = CASES[name]
    return vars(
        at_equal_air_time(case.graph, case.world | {"protocol.name": "gpm"}, seeds, case.budget)
    )


def contest(names, field, protocols, seeds):
    """A row for each case, with the least error in bold."""
    own = ["gpm"] * ("gpm" in protocols)
    bounded = field == "rms"
    heading("µs", *["bound"] * bounded, *quoted([*own, *RIVALS]))
    for name in names:
        found = saved()[name]
        outcomes = [gpm_in(name, seeds) for _ in own] + [found["rivals"][each] for each in RIVALS]
        errors = [outcome[field] for outcome in outcomes]
        cells = [f"**{text(error)}**" if error == min(errors) else error for error in errors]
        row(name, *[found["bound"]] * bounded, *cells)


def networks(protocols, seeds):
    contest(GRAPHS, "rms", protocols, seeds)


def neighbors(protocols, seeds):
    contest(GRAPHS, "neighbor_rms", protocols, seeds)


def conditions(protocols, seeds):
    contest([name for name in CASES if name not in GRAPHS], "rms", protocols, seeds)


def settings(protocols, seeds):
    heading("settings (interval)", *quoted(RIVALS))
    for name in GRAPHS:
        cells = []
        for rival in saved()[name]["rivals"].values():
            values = ["first" if value is None else value for value in rival["settings"].values()]
            cells.append(f"{', '.join(map(str, values))} ({rival['interval']:.1f} s)")
        row(name, *cells)


def defaults(protocols, seeds):
    heading("µs", "bytes", GRID, *(f"{LINE}, hop {hop}" for hop in HOPS))
    for name in protocols:
        contender = {"protocol.name": name}
        grid = measure(GRID, contender, seeds)
        lines = [errors_over_time(steady_run(LINE, name, seed), contender)[1] for seed in seeds]
        by_hops = 1e6 * np.median(np.sqrt(np.mean(np.square(lines), axis=1)), axis=0)
        row(f"`{name}`", f"{10 * grid.air_bytes - FRAME_OVERHEAD:.0f}", grid.rms, *by_hops[HOPS])


def bounds(protocols, seeds):
    """Each error over the bound from that run's own timestamps, at 10 s and on three seeds."""
    heading("times its own bound", *quoted(["gpm", *RIVALS]))
    for name in (*GRAPHS, "20-line, 20% loss", "20-ring, `crystal`", "20-ring, `uwb`"):
        found, case = saved()[name]["rivals"], CASES[name]
        tuned = [fixed | found[rival]["settings"] for rival, (fixed, _) in RIVALS.items()]
        ratios = [
            [over_its_bound(case.graph, case.world | contender, seed) for seed in seeds[:3]]
            for contender in ({"protocol.name": "gpm"}, *tuned)
        ]
        row(name, *np.median(ratios, axis=1))


def over_its_bound(graph, contender, seed):
    keys = steady_run(graph, "gpm", seed)
    result = netsync.run(keys, with_root_placed(keys, contender), engine="compiled")
    return result.decentralized.rms_error_seconds / (result.cramer_rao_rms_seconds or np.nan)


TABLES = {
    each.__name__: each for each in (networks, neighbors, conditions, settings, defaults, bounds)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--protocols", nargs="+", default=FOR_CLOCKS, help="run only these")
    parser.add_argument("--seeds", type=int, default=len(REPORTED_SEEDS))
    arguments = parser.parse_args()
    for table in arguments.tables or TABLES:
        TABLES[table](arguments.protocols, REPORTED_SEEDS[: arguments.seeds])
