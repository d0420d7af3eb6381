"""Hardware clocks: an oscillator's path, the counter that it drives, alarms and timestamps.

A path is fixed by the seed on a grid of its own and is straight between the knots, so reading a
clock never changes it. Both engines call these very functions, so they keep to what Numba compiles.
Each takes a true `time`, which for one clock must never fall.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netsync.core.draws import normal, subkey, uniform

_LONGEST_WAIT = 2.0**61  # ticks; a timer may be set to infinity


@dataclass(slots=True)
class ClockModel:
    """What all clocks share. Times are in seconds, and rates are fractions."""

    step: float = 1.0  # between the knots of a path
    white: float = 0.0  # white frequency noise: the Allan deviation at 1 s
    wander: float = 0.0  # random walk of the rate, per √s
    fastest: float = 1.0  # no clock runs faster
    tick: float = 0.0  # 0: time is continuous, and there is no counter
    counter_mask: int = 2**32 - 1
    timestamp_noise: float = 0.0
    outliers: float = 0.0  # the share of receive timestamps that are late
    outlier_delay: float = 0.0  # by an exponential time of this mean
    hides_jitter: bool = True  # timestamps are taken by the radio, not by the application
    repeats: bool = False  # the temperature profile starts over at its end


@dataclass(slots=True)
class ProfilePoint:
    """One point of the temperature profile."""

    time: float = 0.0
    celsius: float = 0.0


@dataclass(slots=True)
class Clock:
    """One node's oscillator and counter. They run on while the node is down."""

    key: int = 0
    offset: float = 0.0  # what it shows at time 0
    skew: float = 0.0
    curvature: float = 0.0  # of the rate, per °C² from the turnover
    turnover: float = 0.0

    # The straight piece of the path that ends at knot number `knot`. A drift is the time gained
    # through noise and temperature; it is kept apart from the skew, which then gathers no rounding.
    knot: int = 0
    end_drift: float = 0.0
    drift_rate: float = 0.0
    wandered: float = 0.0  # the rate's random walk, at the knot
    profile_row: int = 0

    ticks: int = 0  # the counter, with the wraps that software has counted
    alarms: int = 0
    alarm: float = 0.0  # the exact time on this clock at which the timer fires
    rings: bool = False  # the pending wake-up is the alarm itself, not a step toward it


def exact_time(
    model: ClockModel, profile: Sequence[ProfilePoint], clock: Clock, time: float
) -> float:
    """Where the oscillator stands, before ticks round it."""
    while time >= clock.knot * model.step:
        _count(model, clock, _on_piece(model, clock, clock.knot * model.step))
        _draw_next_piece(model, profile, clock)
    return _on_piece(model, clock, time)


def read(model: ClockModel, profile: Sequence[ProfilePoint], clock: Clock, time: float) -> float:
    """What software reads from the clock."""
    exact = exact_time(model, profile, clock, time)
    _count(model, clock, exact)
    return clock.ticks * model.tick if model.tick else exact


def timestamp(
    model: ClockModel, profile: Sequence[ProfilePoint], clock: Clock, time: float, key: int
) -> float:
    """A frame's arrival, which carries all the noise of the comparison. `key` is the broadcast."""
    exact = exact_time(model, profile, clock, time)
    if model.timestamp_noise:
        exact += model.timestamp_noise * normal(key, clock.key)
    if model.outliers:
        arrival = subkey(key, clock.key)  # its draws 0 and 1 made the noise
        if uniform(arrival, 2) < model.outliers:
            exact -= model.outlier_delay * math.log(uniform(arrival, 3))
    return _extended(model, clock, exact) * model.tick if model.tick else exact


def set_alarm(model: ClockModel, clock: Clock, now: float, wait: float) -> None:
    """Set the timer to `wait` seconds on this clock after the reading `now`, just taken."""
    clock.alarm = now + wait
    if model.tick:
        # It acts anywhere within its tick. A frame that always left on the edge would be stamped
        # exactly, while its arrival is rounded down: a bias of half a tick that radios lack.
        clock.alarms += 1
        whole = clock.ticks + math.ceil(min(wait / model.tick, _LONGEST_WAIT) - 1e-6)
        clock.alarm = (whole + uniform(clock.key, -clock.alarms)) * model.tick


def next_wake(model: ClockModel, clock: Clock, time: float) -> float:
    """The true seconds from `time`, when the clock was just read, until the alarm needs a look.

    The path ahead is not drawn yet, so a distant alarm is approached in steps that cannot pass it.
    """
    ahead = clock.alarm - _on_piece(model, clock, time)
    delay = max(0.0, ahead / (1 + clock.skew + clock.drift_rate))
    to_knot = clock.knot * model.step - time
    clock.rings = delay <= to_knot
    return delay if clock.rings else max(to_knot, ahead / model.fastest)


def _on_piece(model: ClockModel, clock: Clock, time: float) -> float:
    drift = clock.end_drift - clock.drift_rate * (clock.knot * model.step - time)
    return time + (clock.offset + clock.skew * time + drift)


def _draw_next_piece(model: ClockModel, profile: Sequence[ProfilePoint], clock: Clock) -> None:
    """At the knots, time and rate have exactly the joint law of the continuous process."""
    rate = clock.wandered
    if model.wander or model.white:
        key = subkey(clock.key, clock.knot)
        change = model.wander * math.sqrt(model.step) * normal(key, 0)
        # The walk's mean over the step is half its change, and an independent part.
        spread = model.wander * model.wander * model.step / 12
        spread += model.white * model.white / model.step
        rate += change / 2 + math.sqrt(spread) * normal(key, 1)
        clock.wandered += change
    if len(profile):
        away = _celsius(model, profile, clock, (clock.knot + 0.5) * model.step) - clock.turnover
        rate += clock.curvature * away * away
    clock.knot += 1
    clock.drift_rate = rate
    clock.end_drift += rate * model.step


def _celsius(
    model: ClockModel, profile: Sequence[ProfilePoint], clock: Clock, time: float
) -> float:
    last = profile[len(profile) - 1]
    if model.repeats:
        time %= last.time
    if time >= last.time:
        return last.celsius
    if time < profile[clock.profile_row].time:
        clock.profile_row = 0
    while time >= profile[clock.profile_row + 1].time:
        clock.profile_row += 1
    before, after = profile[clock.profile_row], profile[clock.profile_row + 1]
    share = (time - before.time) / (after.time - before.time)
    return before.celsius + share * (after.celsius - before.celsius)


def _count(model: ClockModel, clock: Clock, exact: float) -> None:
    """Software looks at the counter at every knot and every reading, so it misses no wrap."""
    if model.tick:
        clock.ticks = _extended(model, clock, exact)


def _extended(model: ClockModel, clock: Clock, exact: float) -> int:
    """The count nearest to the last one that has the counter's few bits."""
    counter = math.floor(exact / model.tick) & model.counter_mask
    half = model.counter_mask >> 1
    return clock.ticks + ((counter - clock.ticks + half) & model.counter_mask) - half
