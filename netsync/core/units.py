"""Times and lengths, as people write them."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction

from netsync.core.errors import InputError

_SPELLINGS = {
    Fraction(1, 10**12): "ps picosecond picoseconds",
    Fraction(1, 10**9): "ns nsec nanosecond nanoseconds",
    Fraction(1, 10**6): "us µs μs usec microsecond microseconds",
    Fraction(1, 10**3): "ms msec millisecond milliseconds",
    Fraction(1): "s sec secs second seconds",
    Fraction(60): "min mins minute minutes",
    Fraction(3600): "h hr hour hours",
    Fraction(86400): "d day days",
    Fraction(604800): "week weeks",
}
SECONDS_PER_UNIT = {name: size for size, names in _SPELLINGS.items() for name in names.split()}

_METRES_PER_UNIT = {
    name: size
    for size, names in {
        Fraction(1, 1000): "mm",
        Fraction(1, 100): "cm",
        Fraction(3048, 10000): "ft foot feet",
        Fraction(1): "m metre metres meter meters",
        Fraction(1000): "km",
    }.items()
    for name in names.split()
}
_HERTZ_PER_UNIT = {"hz": 1, "khz": 10**3, "mhz": 10**6, "ghz": 10**9}

_MEASURE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([^\W\d]*)\s*")


def _measure(value: object, sizes: Mapping[str, Fraction | int]) -> Fraction | None:
    """A number times the size of its unit, exactly, so that "5 ms" and 0.005 are the same."""
    text = str(value).lower().replace("−", "-")
    match = _MEASURE.fullmatch(text) if len(text) < 100 else None
    if match and match[2] in sizes and abs(float(match[1])) < 1e300:
        return Fraction(match[1]) * sizes[match[2]]
    return None


def parse_time(value: object) -> float:
    """Seconds, from a number or from text such as "5 ms", "5ms" or "1e-3"."""
    if (seconds := _measure(value, {"": 1, **SECONDS_PER_UNIT})) is None:
        raise InputError(
            f'{value!r} is not a time. Give seconds, or a number with a unit such as "5 ms" '
            "(ns, us, ms, s, min, h, d)."
        )
    return float(seconds)


def parse_tick(value: object) -> float:
    """Seconds, from a time or from a counter's frequency such as "32768 Hz" or "16 MHz"."""
    if (hertz := _measure(value, _HERTZ_PER_UNIT)) is None:
        return parse_time(value)
    if hertz < 1e-12:
        raise InputError(f"{value!r} never ticks. Give a positive frequency, or 0 for no ticks.")
    return float(1 / hertz)


def positive_time(value: float | str, name: str) -> float:
    """Seconds, from a time or from a frequency."""
    try:
        seconds = parse_tick(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not 1e-15 <= seconds <= 1e9:
        raise InputError(f"{name}: {value!r} is out of range. Give a value above zero.")
    return seconds


def parse_intervals(value: object) -> float | None:
    """The count in text such as "200 intervals", or None for any other value."""
    count = _measure(value, {"interval": 1, "intervals": 1})
    return None if count is None else float(count)


def parse_length(value: object) -> float:
    """Metres, from a number or from text such as "30 m"."""
    if (metres := _measure(value, {"": 1, **_METRES_PER_UNIT})) is None:
        raise InputError(
            f'{value!r} is not a length. Give metres, or a number with a unit such as "30 m" '
            "(mm, cm, m, km, ft)."
        )
    return float(metres)


def format_time(seconds: float) -> str:
    """Three significant digits, in the unit that suits the size."""
    if seconds == 0 or not math.isfinite(seconds):
        return f"{seconds:g} s"
    if abs(seconds) >= 999.5:
        return f"{seconds:,.0f} s"
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(seconds) >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"
