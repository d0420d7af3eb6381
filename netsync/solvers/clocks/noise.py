"""What the centralized estimators and the bound are told about the hardware."""

from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

# A row for each delivery: true `time`, `sender`, `receiver`, `sent_at` and `received_at`.
Timestamps: TypeAlias = NDArray[Any]


class ClockNoise(NamedTuple):
    """True noise levels. Times are in seconds, and rates are fractions."""

    timestamp: float  # standard deviation of one comparison, with both ends' tick rounding
    tick: float
    skew: float  # standard deviation of a clock's initial rate
    white: float  # white frequency noise: the Allan deviation at 1 s
    wander: float  # random walk of the rate, per √s
    interval: float  # between a node's beacons, nominally
    late_share: float = 0.0  # of receive timestamps
    late_delay: float = 0.0  # their mean lateness
    asymmetry: float = 0.0  # between a link's two delays, which no timestamp reveals
    adaptive: bool = False  # rates also follow a temperature, which no noise level describes
