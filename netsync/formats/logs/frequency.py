"""Readings of an oscillator's frequency, summed into the offset of a clock that it drives."""

import math
from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.rows import CLOCK, REFERENCE, against_one, with_origin
from netsync.formats.logs.stamps import require_one_pair
from netsync.formats.logs.times import no_times, read_times
from netsync.formats.table.reader import Table
from netsync.formats.wording import counted, quoted

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_FRACTIONS = {"fractional": 1.0, "ppm": 1e-6, "ppb": 1e-9}
FREQUENCY_UNITS = {*_HERTZ, *_FRACTIONS}

_TOLERANCE = 2e-4  # within which an oscillator is taken to be of its nominal frequency
# Crystals for UARTs, telephony, audio, GPS and colour television are multiples of these, in Hz.
_STANDARD_BASES = (1_843_200, 1_024_000, 2_822_400, 1_023_000, 315e6 / 88)
_LARGEST_MULTIPLE = 32
_LARGEST_ERROR = 0.1
_GAP = 1.5  # intervals


def read_frequency_table(table: Table, unit: str | None, options: LogOptions) -> Offsets:
    stated = table.headings["frequency"].unit
    if unit and stated and unit.lower() != stated:
        raise InputError(
            f"{table.name}: the unit {quoted(unit)} contradicts the heading "
            f"{table.title('frequency')}. Remove the option, or correct the heading."
        )
    for role in ("i", "j", "node"):
        if role in table and len(table.labels(role)[0]) > 1:
            raise InputError(
                f"{table.name} has the frequencies of several clocks, by {table.title(role)}. "
                f"Give each a file of its own; or if they are one clock's, give --column {role}=."
            )
    table.leave_out("i", "j", "node", "weight", "sigma", "delay")
    values, timed = table.numbers("frequency"), read_times(table, options)
    require_one_pair(table, "i", times_repeat=False)
    if timed is None:
        if options.interval is None:
            raise no_times(table)
        return from_frequencies(values, None, unit or stated, options, table.name, table.notes)
    kept = table.skip(np.isnan(values) | np.isnan(timed[0].fraction), "without a value")
    table.require_rows(kept)
    time = timed[0][kept]
    late = np.zeros(len(kept), bool)
    late[np.flatnonzero(kept)[1:]] = time.change(slice(None, -1), slice(1, None)) <= 0
    role = "time" if "time" in table else "day"
    table.refuse(late, role, "is not later than the row before. Sort the rows by time.")
    return from_frequencies(values[kept], time, unit or stated, options, table.name, table.notes)


def from_frequencies(
    values: Floats,
    time: Seconds | None,
    unit: str | None,
    options: LogOptions,
    name: str,
    notes: list[str],
) -> Offsets:
    """Each reading is the mean over the interval that it begins. NaN marks one that is missing."""
    present = np.flatnonzero(~np.isnan(values))
    if len(present) < 2:
        raise InputError(f"{name} has fewer than two readings of frequency. Log for longer.")
    if time is None:
        assert options.interval is not None
        time = Seconds.of(np.arange(len(values)) * options.interval)
    rate, form = _fractional(values[present], unit and unit.lower(), options.nominal, name)
    time = time[present]
    gaps = time.change(slice(None, -1), slice(1, None))
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    # A logger's times jitter more than a counter's gate does.
    is_gap = gaps > _GAP * usual
    gate = float(gaps[~is_gap].mean())
    spans = np.append(np.where(is_gap, gaps, gate), gate)
    since = np.concatenate([[0], np.cumsum(spans)])
    offset = Seconds.of(np.concatenate([[0], np.cumsum(rate * spans)]))
    start = time[np.zeros(len(since), np.int64)]
    log = against_one([CLOCK], None, REFERENCE, offset, start.plus(since))
    read = f"Read {counted(len(present), 'reading')} of frequency from {name}, {form}."
    if is_gap.any():
        gaps_found = counted(int(is_gap.sum()), "gap")
        notes = [*notes, f"Warning: across {gaps_found} in the readings, the offset is a guess."]
    log = with_origin(log, stepped_rows=tuple(np.flatnonzero(is_gap).tolist()))
    return replace(log, notes=(read, *notes))


def looks_like_hertz(values: Floats) -> bool:
    """Whether these stay close to a frequency that oscillators are made for."""
    middle = float(np.nanmedian(values))
    return (
        middle > 1e4
        and float(np.nanmedian(abs(values - middle))) < _TOLERANCE * middle
        and (_nominal(middle, most_digits=5) is not None)
    )


def _fractional(
    values: Floats, unit: str | None, nominal: float | None, name: str
) -> tuple[Floats, str]:
    if unit is None and (nominal or looks_like_hertz(values)):
        unit = "hz"
    if unit not in FREQUENCY_UNITS:
        raise InputError(
            f"{name} holds frequencies, in {'no stated unit' if unit is None else quoted(unit)}. "
            "Give --unit Hz, --unit ppm, --unit ppb or --unit fractional."
        )
    if unit in _FRACTIONS:
        rate, form = values * _FRACTIONS[unit], "as fractions" if unit[0] == "f" else f"in {unit}"
    else:
        hertz = values * _HERTZ[unit]
        middle, how = float(np.median(hertz)), ""
        if nominal is None:
            nominal, how = _nominal(middle, most_digits=8), " (change it with --nominal)"
        if nominal is None or (how and np.median(abs(hertz - middle)) > _TOLERANCE * middle):
            raise InputError(
                f"{name}: these frequencies do not show the oscillator's nominal one. "
                'Give it, as in --nominal "10 MHz".'
            )
        is_deviation = abs(middle) < _LARGEST_ERROR * nominal
        rate = (hertz if is_deviation else hertz - nominal) / nominal
        form = f"as Hz {'off' if is_deviation else 'against'} a nominal {nominal:,.10g} Hz{how}"
    if abs(np.median(rate)) > _LARGEST_ERROR or np.abs(rate).max() > 1e3:
        raise InputError(
            f"{name}: read {form}, the frequencies are off by more than {_LARGEST_ERROR:.0%}. "
            "Check --unit and --nominal."
        )
    return rate, form


def _nominal(hertz: float, most_digits: int) -> float | None:
    """The power of two, round number or standard crystal that is close to `hertz`."""
    if not 1e-6 < hertz < 1e15:
        return None
    rounded = [float(f"{hertz:.{digits}g}") for digits in range(1, most_digits + 1)]
    standard = [base * min(round(hertz / base) or 1, _LARGEST_MULTIPLE) for base in _STANDARD_BASES]
    candidates = [2.0 ** round(math.log2(hertz)), *rounded[:3], *standard, *rounded[3:]]
    return next((each for each in candidates if abs(hertz / each - 1) < _TOLERANCE), None)
