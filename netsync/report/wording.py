"""Numbers and units as reports write them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from netsync.core.display import ABSENT as ABSENT

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIME_UNITS = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))


@dataclass(frozen=True)
class Unit:
    name: str
    size: float = 1.0

    @classmethod
    def of_time(cls, typical_seconds: float) -> Self:
        """The unit in which a typical value is at least a tenth."""
        fitting = (unit for unit in _TIME_UNITS if not typical_seconds < 0.1 * unit[1])
        return cls(*next(fitting, _TIME_UNITS[-1]))

    def __call__(self, value: float | None) -> str:
        return ABSENT if value is None else f"{number(value / self.size)} {self.name}"


RADIANS, SECONDS = Unit("rad"), Unit("s")


def number(value: float | None, digits: int = 3) -> str:
    """So many significant digits, trailing zeros included."""
    if value is None or not math.isfinite(value):
        return ABSENT
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < max(7, digits):
        return f"{value:,.{max(0, digits - 1 - int(exponent))}f}".replace("-", "−")
    return f"{mantissa.replace('-', '−')}×{power_of_ten(int(exponent))}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def span(values: Iterable[float]) -> str:
    """The range of the values that there are."""
    known = [value for value in np.ravel(list(values)) if math.isfinite(value)]
    low, high = number(min(known, default=None)), number(max(known, default=None))
    return low if low == high else f"{low} to {high}"


def shortened(text: str, most: int = 48) -> str:
    """For a legend or an axis, which a long name would squeeze to nothing."""
    text = "".join(sign if sign.isprintable() else " " for sign in text)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"
