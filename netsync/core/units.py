"""Times, as people write them."""

import math
import re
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

_TIME = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([^\W\d]*)\s*")


def parse_time(value: object) -> float:
    """Seconds, from a number or from text such as "5 ms", "5ms" or "1e-3"."""
    text = str(value).lower().replace("−", "-")
    match = _TIME.fullmatch(text) if len(text) < 100 else None
    if match and (unit := match[2] or "s") in SECONDS_PER_UNIT and abs(float(match[1])) < 1e300:
        # Exact arithmetic, so that "5 ms" and 0.005 are the same number.
        return float(Fraction(match[1]) * SECONDS_PER_UNIT[unit])
    raise InputError(
        f'{value!r} is not a time. Give seconds, or a number with a unit such as "5 ms" '
        "(ns, us, ms, s, min, h, d)."
    )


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
