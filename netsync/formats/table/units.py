"""The units that a column's heading may carry."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeVar

from netsync.core.units import SECONDS_PER_UNIT

_Size = TypeVar("_Size")


def _spelled(spellings: dict[str, _Size]) -> dict[str, _Size]:
    return {name: size for names, size in spellings.items() for name in names.split()}


SECONDS: dict[str, Fraction] = SECONDS_PER_UNIT
RADIANS = _spelled(
    {
        "rad rads radian radians": 1.0,
        "mrad": 1e-3,
        "urad μrad": 1e-6,
        "deg degs degree degrees °": math.pi / 180,
        "cycle cycles turn turns": 2 * math.pi,
    }
)
METRES = _spelled(
    {
        "m metre metres meter meters": 1.0,
        "mm": 1e-3,
        "cm": 1e-2,
        "km": 1e3,
        "ft feet": 0.3048,
    }
)
PERCENT = _spelled({"% pct percent": 100.0, "0-1 fraction ratio": 1.0})  # how many make a whole
CELSIUS = _spelled(  # the reading at 0 °C, and the size of a degree
    {
        "c °c oc degc celsius °": (0.0, 1.0),
        "f °f degf fahrenheit": (32.0, 5 / 9),
        "k kelvin": (273.15, 1.0),
    }
)
# Counts have no size of their own. They are known so that they never pass for seconds.
COUNTS = {"tick", "ticks", "slot", "slots", "sample", "samples", "counts", "ppm", "ppb"}

KNOWN = {*SECONDS, *RADIANS, *METRES, *PERCENT, *CELSIUS, *COUNTS, "hz", "khz", "mhz"} - {"ratio"}


def are_alike(one: str, other: str) -> bool:
    """Whether two spellings name one unit."""
    kinds: tuple[Mapping[str, object], ...] = (SECONDS, RADIANS, METRES, PERCENT, CELSIUS)
    return one == other or any(one in kind and kind[one] == kind.get(other) for kind in kinds)
