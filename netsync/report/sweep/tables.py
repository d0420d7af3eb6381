"""A sweep's tables: a row a setting, and the runs that failed."""

import math
from itertools import islice

import numpy as np

from netsync.report.content import Table
from netsync.report.sweep.answer import trials_within
from netsync.report.sweep.marks import Scale
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import Estimates, SavedSweep
from netsync.report.sweep.statistics import Estimate
from netsync.report.sweep.target import Assessment
from netsync.report.wording import ABSENT, number

_MOST_ROWS = 500
_MOST_REASONS = 20


def written(estimate: Estimate, runs: int, scale: Scale) -> str:
    """With the count of runs behind it, where some runs lack the figure."""
    if math.isnan(estimate.value):
        return ABSENT
    text = _percent(estimate.value) if scale == "share" else number(estimate.value)
    return text if estimate.used == runs else f"{text} ({estimate.used}/{runs})"


def settings_table(sweep: SavedSweep, measures: Measures, target: Assessment | None) -> Table:
    unit, truthless = measures.unit.name, not measures.centralized.exists
    simulated = measures.distance.exists
    certified = measures.decentralized_certified if simulated else measures.centralized_certified
    shows_power = target is not None or (measures.has_clocks and not measures.never_sleeps)
    wanted: list[tuple[str, Estimates, Scale, bool]] = [
        ("Components", measures.components, "size", measures.is_split),
        (f"Network ({unit})", measures.decentralized, "size", True),
        (f"Median ({unit})", measures.median_error, "size", measures.has_spikes),
        (f"Worst ({unit})", measures.worst_error, "size", measures.has_clocks),
        (f"Central ({unit})", measures.centralized, "size", True),
        (f"Bound ({unit})", measures.bound, "size", True),
        ("Apart (rad)", measures.distance, "size", truthless),
        ("Cost", measures.cost, "size", truthless),
        ("Certified", certified, "share", True),
        ("Settled", measures.settled, "share", True),
        ("Broadcasts to settle", measures.settle_broadcasts, "size", True),
        (measures.bytes_title, measures.bytes_per_node, "size", not measures.settled.exists),
        ("Power (mW)", measures.power, "size", shows_power),
        ("Battery (days)", measures.battery_days, "size", shows_power),
    ]
    columns = [
        (name, figures, scale) for name, figures, scale, shown in wanted if shown and figures.exists
    ]
    failed = sweep.table["failure"].notna().to_numpy()
    rows = []
    for where in islice(np.ndindex(sweep.shape), _MOST_ROWS):
        runs, failures = int(sweep.runs[where]), int(failed[sweep.rows(where)].sum())
        row = [each.labels[place] for each, place in zip(sweep.dimensions, where, strict=True)]
        early = int(sweep.starting_up[sweep.rows(where)].sum())
        counts = [
            f"{n:,} {kind}" for n, kind in ((failures, "failed"), (early, "starting up")) if n
        ]
        row.append(f"{runs:,}" + f" ({', '.join(counts)})" * bool(counts))
        for _, figures, scale in columns:
            cell = figures[where]
            estimate = Estimate(float(cell.value), math.nan, math.nan, int(cell.used))
            row.append(written(estimate, runs, scale))
        rows.append([*row, trials_within(target, where)] if target else row)

    notes = []
    if not truthless:
        notes.append("Errors are the root of the mean square over nodes and trials.")
    if measures.has_clocks:
        notes.append("Worst is a run's largest error, as the mean over trials.")
    if measures.has_spikes:
        notes.append("Median is the network's error at a typical moment, without brief spikes.")
    if measures.settled.exists:
        notes.append("Broadcasts are per node, as the median over all runs, settled or not.")
    if any(figures.incomplete.any() for _, figures, _ in columns):
        notes.append("A fraction such as (7/10) says how many of the runs have the figure.")
    if sweep.runs.size > _MOST_ROWS:
        notes.append(f"These are the first {_MOST_ROWS} of {sweep.runs.size:,} settings.")
    header = [*(each.title for each in sweep.dimensions), "Runs", *(name for name, *_ in columns)]
    header += ["Within target"] * bool(target)
    return Table("Results by setting", header, rows, " ".join(notes), len(sweep.dimensions))


def failure_table(sweep: SavedSweep) -> Table:
    failed = sweep.table["failure"].dropna()
    counts, rows = failed.value_counts(), []
    for row, reason in failed.drop_duplicates().head(_MOST_REASONS).items():
        where = sweep.place(sweep.setting_of_row[row])
        setting = [each.phrase(place) for each, place in zip(sweep.dimensions, where, strict=True)]
        first = ", ".join([*setting, f"seed {sweep.table['seed'][row]}"])
        rows.append([str(reason), first, f"{counts[reason]:,}"])
    note = f"These are the first {len(rows)} of {len(counts):,} reasons." * (
        len(counts) > len(rows)
    )
    return Table("Runs that failed", ["Reason", "First in", "Runs"], rows, note, labels=2)


def _percent(share: float) -> str:
    """Rounding never makes it look like all or none."""
    if 0 < share <= 0.005 or 0.995 <= share < 1:
        return "<1%" if share < 0.5 else ">99%"
    return f"{share:.0%}"
