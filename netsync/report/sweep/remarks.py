"""What a reader should know before quoting a sweep's figures."""

from collections.abc import Iterator

import numpy as np

from netsync.core.types import Mask
from netsync.core.units import format_time
from netsync.formats.wording import counted
from netsync.report.sweep.answer import answer_notes
from netsync.report.sweep.measures import Measures
from netsync.report.sweep.saved import SavedSweep
from netsync.report.sweep.target import Assessment
from netsync.results.tables import CONSTANT_TEMPERATURE, holds_temperature_constant
from netsync.scenario.radio import RadioTable
from netsync.scenario.scenario import Scenario
from netsync.sweeps.table import RESULTS

_MOST_NAMED = 12


def sweep_warnings(
    sweep: SavedSweep, measures: Measures, target: Assessment | None
) -> Iterator[str]:
    """Reasons to doubt the figures."""
    table = sweep.table
    if len(table) < sweep.plan.run_count:
        share = f"{len(table):,} of {sweep.plan.run_count:,} runs are here"
        if sweep.folder and not (sweep.folder / RESULTS).exists():
            yield (
                f"This sweep is unfinished: {share}. The command that began it goes on with the "
                "rest."
            )
        else:
            yield f"This is part of a sweep: {share}, and every figure stands on those alone."
    if failed := int(table["failure"].notna().sum()):
        yield (
            f"{failed:,} of {counted(len(table), 'run')} failed. No figure includes them, "
            "and each figure that lacks some says so."
        )
    if measures.starting_up.any():
        yield _starting_up(sweep, measures)
    if target and target.broken.any():
        yield (
            f"In {_named(sweep, target.broken)}, some runs do not count toward the target: no "
            "message arrived, or the network ended in more pieces than with another setting."
        )
    for key in sweep.keys_without_effect():
        yield f"Varying {key} changed no result. Check that these runs have a use for it."
    if measures.has_clocks and _temperatures_differ(sweep.scenarios):
        yield (
            "The settings are measured over different spans of time, so they meet different parts "
            "of the temperature profile. To compare them, give duration and warmup as times."
        )
    if target and measures.power.exists and measures.never_sleeps:
        yield _never_asleep(target)
    if target and target.is_met and target.chosen is not None and "warnings" in table:
        own = table["warnings"].iloc[sweep.rows(target.chosen)].dropna()
        if len(own):
            yield f"In {counted(len(own), 'run')} of the chosen setting, such as: {own.iloc[0]}"


def sweep_notes(sweep: SavedSweep, measures: Measures, target: Assessment | None) -> Iterator[str]:
    if target:
        yield from answer_notes(target)
    if target and target.chosen is not None and measures.battery_days.exists:
        yield _power_note(sweep.scenario(target.chosen).radio)
    if measures.has_clocks and all(map(holds_temperature_constant, sweep.scenarios)):
        yield CONSTANT_TEMPERATURE
    if measures.has_spikes:
        yield (
            "Brief errors, as after a restart, outweigh the usual ones in some settings. "
            "The table's median leaves them out."
        )
    column = "warnings" if "warnings" in sweep.table else "notes"  # release 0.1.0 had only these
    if column in sweep.table and len(remarks := sweep.table[column][~sweep.starting_up].dropna()):
        yield (
            f"The column '{column}' of results.csv has remarks on {counted(len(remarks), 'run')}, "
            f"such as: {remarks.iloc[-1]}"
        )


def _named(sweep: SavedSweep, settings: Mask) -> str:
    if settings.all():
        return "every setting"
    places = [tuple(map(int, where)) for where in np.argwhere(settings)]
    names = "; ".join(sweep.name(where) for where in places[:_MOST_NAMED])
    more = f"; and {len(places) - _MOST_NAMED:,} more" * (len(places) > _MOST_NAMED)
    return f"{counted(len(places), 'setting')} ({names}{more})"


def _starting_up(sweep: SavedSweep, measures: Measures) -> str:
    which = "Runs were"
    if sweep.dimensions:
        which = f"In {_named(sweep, measures.starting_up)}, runs were"
    return (
        f"{which} still starting up after the warm-up, so their errors are not those of the "
        "steady state. Raise warmup and duration, which can also be given in intervals."
    )


def _power_note(radio: RadioTable) -> str:
    waking = f" and a radio.wake_interval of {format_time(radio.wake_interval)}"
    return (
        f'Power is the radio\'s alone, with radio.listening = "{radio.listening}"'
        f"{waking * (radio.listening != 'always')}. Battery life is that of "
        f"{radio.battery_mah:,g} mAh, with no other load and no self-discharge."
    )


def _temperatures_differ(scenarios: list[Scenario]) -> bool:
    changing = (each for each in scenarios if not holds_temperature_constant(each))
    return len({(each.measured_from, each.duration) for each in changing}) > 1


def _never_asleep(target: Assessment) -> str:
    text = (
        "The radios listen all the time, so power hardly depends on the protocol or the interval, "
        "and it falls with traffic if sending draws less than listening. For nodes that sleep, "
        'set radio.listening = "scheduled" or "low-power".'
    )
    traffic = np.where(target.meets, target.measures.traffic_power.value, np.nan)
    if target.sweep.dimensions and not np.isnan(traffic).all():
        least = target.name(target.sweep.place(np.nanargmin(traffic)))
        text += f" Within the target, this spends least on sending and receiving: {least}."
    return text
