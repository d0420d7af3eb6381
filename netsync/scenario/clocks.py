"""What a scenario can say about running clocks."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from netsync.core.errors import InputError
from netsync.core.limits import MAX_INTERVALS, require_within
from netsync.core.units import format_time
from netsync.scenario.fields import Count, File, NonNegative, Number, Share, Span, Table, Tick, Time

PPM = 1e-6

Celsius = Annotated[Number, Field(ge=-273.15, le=200)]

_COMPENSATED = {"coefficient_ppm": 0.0, "coefficient_spread_ppm": 0.0002}
PRESETS: dict[str, dict[str, Any]] = {
    "crystal": {
        "skew_ppm": 20.0,
        "white_ppm": 0.01,
        "wander_ppm": 0.001,
        "tick": 2.0**-15,
        "counter_bits": 24,
        "timestamp_noise": 1e-6,
    },
    "tcxo": {
        "skew_ppm": 2.0,
        "white_ppm": 0.001,
        "wander_ppm": 0.0001,
        "tick": 1 / 16e6,
        "counter_bits": 32,
        "timestamp_noise": 1e-7,
        "temperature": _COMPENSATED,
    },
    "uwb": {
        "skew_ppm": 2.0,
        "white_ppm": 0.0002,
        "wander_ppm": 0.0001,
        "tick": 1 / (128 * 499.2e6),
        "counter_bits": 40,
        "timestamp_noise": 1.5e-10,
        "temperature": _COMPENSATED,
    },
}

_STEPS_PER_WRAP = 2.5  # two looks at the counter in each wrap, with room for a fast clock
_LARGEST_RATE_ERROR = 0.1
_NOISE_REACH = 8  # standard deviations


class TemperatureTable(Table):
    """One temperature for the whole network. Each clock's rate follows a parabola of its own."""

    points: list[tuple[Time, Celsius]] | None = None
    """A profile of `[time, °C]` pairs, joined by straight lines and level beyond its ends."""
    path: File | None = None
    """A log of time and temperature, in place of `points`. Its first row is time 0."""
    time_unit: Span | None = None
    """The length of one unit of the file's time column, where that counts slots or samples."""
    columns: dict[str, str] | None = None
    """The file's column for each role, where its header does not tell."""
    repeat: bool = False
    """Start over at the end of the profile, as for a daily cycle."""
    coefficient_ppm: Number = -0.034
    """Change of rate for each °C² from the turnover. The default is a tuning-fork crystal's."""
    coefficient_spread_ppm: NonNegative = 0.006
    """Each clock's coefficient is uniform within ± this of the nominal one."""
    turnover: Celsius = 25.0
    """The temperature at the parabola's vertex, in °C."""
    turnover_spread: NonNegative = 5.0
    """Each clock's turnover is uniform within ± this many °C of the nominal one."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (not self.points):
            raise ValueError('give exactly one of path and points, as in points = [["0 s", 25]].')
        for key in ("time_unit", "columns"):
            if self.points and getattr(self, key) is not None:
                raise ValueError(f"{key} is for a file, but points gives the profile. Remove it.")
        if any(later[0] <= point[0] for point, later in pairwise(self.points or ())):
            raise ValueError("the times in points do not rise. Sort them, and give each once.")
        return self


class AssumedTable(Table):
    """What nodes are told of their hardware, where it is not the truth. The reference knows it."""

    timestamp_noise: Time | None = None
    """In place of `clocks.timestamp_noise`. Nodes add the noise of ticks and jitter to it."""
    wander_ppm: Annotated[NonNegative, Field(le=1e6)] | None = None
    """In place of `clocks.wander_ppm`."""
    white_ppm: Annotated[NonNegative, Field(le=1e6)] | None = None
    """In place of `clocks.white_ppm`."""


class ClocksTable(Table):
    """Running clocks, measured by timestamps on the protocol's messages."""

    preset: Literal["crystal", "tcxo", "uwb"] | None = None
    """Typical hardware: a 32.768 kHz crystal, a TCXO or a UWB radio. It fills the keys left out."""
    period: Annotated[Span, Field(ge=1e-9)] = 1.0
    """The time that one turn of phase stands for, in the certificate and in results in radians."""
    offset: Time = 100.0
    """At time 0 each clock shows a time between zero and this."""
    skew_ppm: NonNegative = 30.0
    """Each clock's constant error of rate is uniform within ± this."""
    skews_ppm: dict[str, Number] = {}  # noqa: RUF012 (Pydantic copies defaults)
    """The constant error of rate of named nodes, by label. The other clocks' are drawn."""
    white_ppm: NonNegative = 0.0
    """White frequency noise, as the Allan deviation at 1 s."""
    wander_ppm: NonNegative = 0.001
    """Random walk of the rate, per √s."""
    step: Span = 1.0
    """Noise and temperature change a clock's rate this often. Between, it runs evenly."""
    tick: Tick = 0.125e-6
    """Readings are rounded down to this: a time, or a frequency such as `"32768 Hz"`. At 0 they
    are exact, and there is no counter to wrap."""
    counter_bits: Annotated[Count, Field(ge=8, le=64)] = 32
    """The width of the tick counter. It wraps, and the node's software counts the wraps."""
    timestamp_noise: Time = 1e-6
    """Standard deviation of one sender-to-receiver comparison, before ticks round it."""
    outliers: Share = 0.0
    """The share of receive timestamps that are taken late, as when an interrupt has to wait."""
    outlier_delay: Span = 1e-3
    """The mean of the exponential time by which they are late."""
    timestamping: Literal["mac", "application"] = "mac"
    """`mac` stamps a frame at the radio, so `links.jitter` is hidden. `application` sees it."""
    nominal_delay: Time | None = None
    """The delay that nodes assume. By default `links.delay`, plus any jitter that they see."""
    temperature: TemperatureTable | None = None
    assumed: AssumedTable = AssumedTable()

    @field_validator("skews_ppm", mode="before")
    @classmethod
    def _labels_as_text(cls, skews: Any) -> Any:
        """A program may name a node by a number, as it does for faults."""
        return {str(k): skew for k, skew in skews.items()} if isinstance(skews, dict) else skews

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or str(keys.get("preset")) not in PRESETS:
            return keys
        preset = dict(PRESETS[keys["preset"]])
        curve = preset.pop("temperature", {})
        if isinstance(keys.get("temperature"), dict):
            keys = {**keys, "temperature": curve | keys["temperature"]}
        return preset | keys

    @model_validator(mode="after")
    def _no_wrap_is_missed(self) -> Self:
        usual = PRESETS.get(self.preset or "", {}).get("counter_bits", 32)
        if self.tick == 0 and self.counter_bits != usual:
            raise ValueError("with tick = 0 there is no counter. Remove counter_bits, or set tick.")
        wrap = self.tick * 2**self.counter_bits
        if 0 < wrap < _STEPS_PER_WRAP * self.step:
            raise ValueError(
                f"the counter wraps every {format_time(wrap)}, and software that looks at it once "
                "a step could miss that. Raise counter_bits, or set clocks.step below "
                f"{format_time(wrap / _STEPS_PER_WRAP)}."
            )
        if 0 < wrap < 20 * self.timestamp_noise:
            raise ValueError(
                f"the counter wraps every {format_time(wrap)}, so timestamps this noisy could fall "
                "in the wrong wrap. Raise counter_bits, or lower timestamp_noise."
            )
        if self.outliers and 0 < wrap < 60 * self.outlier_delay:
            raise ValueError(
                f"the counter wraps every {format_time(wrap)}, so timestamps this late could fall "
                "in the wrong wrap. Raise counter_bits, or lower outlier_delay."
            )
        return self

    @property
    def largest_skew_ppm(self) -> float:
        return max([self.skew_ppm, *map(abs, self.skews_ppm.values())])

    def check_run(self, duration: float, interval: float) -> None:
        """Refuse a run that these clocks cannot time."""
        cure = "Shorten duration, or lengthen clocks.step."
        require_within(duration / self.step, MAX_INTERVALS, "steps", "clocks.step", cure)
        if interval < 2 * self.tick:
            raise ValueError(
                f"protocol.interval is under two ticks of {format_time(self.tick)}. Raise it, or "
                'lower clocks.tick. A frequency needs its unit, as in "32768 Hz".'
            )
        if self.tick and (self.offset + duration + self.step) / self.tick > 2.0**60:
            raise ValueError(
                "clocks.tick is too fine to count through this run. "
                "Raise it or set it to 0, or lower duration and clocks.offset."
            )
        points = self.temperature.points if self.temperature else None
        self.largest_rate_error(duration, [celsius for _, celsius in points or ()])

    def largest_rate_error(self, duration: float, celsius: list[float]) -> float:
        """A bound for every clock, at these temperatures. Too large a one is refused."""
        named = self.largest_skew_ppm > self.skew_ppm
        ppm = {
            "skews_ppm" if named else "skew_ppm": self.largest_skew_ppm,
            "white_ppm": _NOISE_REACH * self.white_ppm / math.sqrt(self.step),
            "wander_ppm": _NOISE_REACH * self.wander_ppm * math.sqrt(duration + self.step),
        }
        if (curve := self.temperature) and celsius:
            away = max(abs(each - curve.turnover) for each in celsius) + curve.turnover_spread
            steepest = abs(curve.coefficient_ppm) + curve.coefficient_spread_ppm
            ppm["temperature.coefficient_ppm"] = steepest * away * away
        if not (largest := PPM * sum(ppm.values())) <= _LARGEST_RATE_ERROR:
            raise InputError(
                f"clocks.{max(ppm, key=lambda key: ppm[key])}: a clock's rate could be off by more "
                f"than {_LARGEST_RATE_ERROR:.0%}. Lower it: the unit is parts per million."
            )
        return largest
