"""The Cramér–Rao bound of a run with running clocks, or the reason why it has none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from netsync.core.units import format_time
from netsync.experiment.clocks.live_network import LiveNetwork
from netsync.experiment.clocks.staging import seen_wait
from netsync.scenario.clocks import PPM, ClocksTable
from netsync.scenario.scenario import Scenario
from netsync.solvers.clocks.bound import BoundRecorder
from netsync.solvers.clocks.noise import ClockNoise, Timestamps

_NO_BOUND = "There is no Cramér–Rao bound: "
_CAVEATS = {
    "unheard": _NO_BOUND + "after the warm-up, some linked clocks had not been compared yet, "
    "directly or through others, so nothing limits their error. Raise warmup, or lower the loss.",
    "changing": _NO_BOUND + "links or nodes come and go too often for its steady-state form, and "
    "the run is too large to follow timestamp by timestamp. A smaller or shorter run has one.",
    "loose": "The Cramér–Rao bound takes each link's timestamps as an even flow, and these are too "
    "few or too uneven for that. It holds, but the best estimator may stay well above it.",
    "piecewise": "The Cramér–Rao bound joins the steady states between the faults, and leaves out "
    "the passage from one to the next.",
}
_NEARLY_GAUSSIAN = 0.5  # jitter, over the other noise. The sum's information is then within 3%
_FEW_LATE = 0.05  # to ignore so many timestamps costs 2%
_PROMPT = 0.5  # intervals under way
_STEP_SHOWS, _STEP_DOMINATES = 0.1, 0.5  # as shares of the bound's variance


@dataclass(frozen=True)
class NotedBound:
    seconds: float | None
    estimated: bool = False
    notes: tuple[str, ...] = ()


class ClockBound:
    def __init__(self, scenario: Scenario, noise: ClockNoise, node_count: int) -> None:
        self._scenario, self._obstacle = scenario, _failed_assumption(scenario)
        self._recorder = BoundRecorder(node_count, noise, scenario.measured_from)

    def take(self, stamps: Timestamps) -> None:
        if not self._obstacle:
            self._recorder.take(stamps)

    def sample(self, time: float, live: LiveNetwork) -> None:
        if not self._obstacle:
            self._recorder.sample(time, live.kept, live.graph)

    def result(self, isolated_share: float) -> NotedBound:
        if self._obstacle:
            return NotedBound(None, notes=(_NO_BOUND + self._obstacle,))
        bound = self._recorder.bound()
        notes = [_CAVEATS[bound.caveat]] if bound.caveat in _CAVEATS else []
        if not bound.rms:
            return NotedBound(bound.rms, notes=tuple(notes))

        clocks = self._scenario.clocks
        assert clocks is not None
        jitter = seen_wait(self._scenario, clocks)[1]
        levels = clocks.timestamp_noise, clocks.tick, clocks.white_ppm, clocks.wander_ppm
        if not (jitter or any(levels)):
            return NotedBound(0.0)  # what the recorder found is the rounding of floats
        share = _variance_within_a_step(clocks) / bound.rms**2
        if share > _STEP_SHOWS:
            finer = format_time(clocks.step / (20 * share))
            reason = (
                "it assumes noise at every instant, but clocks run evenly within a step of "
                f"{format_time(clocks.step)}, and these timestamps are sharp and frequent enough "
                f"to gain from that. Lower clocks.step to {finer}."
            )
            if share > _STEP_DOMINATES:
                return NotedBound(None, notes=(_NO_BOUND + reason,))
            if bound.caveat != "loose":
                notes.append(f"The Cramér–Rao bound may be {share / 2:.0%} too high: {reason}")
        notes += _out_of_reach(self._scenario, clocks)
        # With fixed links, the errors count isolated nodes as zero, and so must their bound.
        rms = bound.rms * (1.0 if self._scenario.mobility else math.sqrt(1 - isolated_share))
        return NotedBound(rms, bound.caveat in ("sampled", "piecewise"), tuple(notes))


def _variance_within_a_step(clocks: ClocksTable) -> float:
    """About what a clock's path loses by being straight between its knots."""
    white, wander = PPM * clocks.white_ppm, PPM * clocks.wander_ppm
    return white**2 * clocks.step / 3 + wander**2 * clocks.step**3 / 12


def _out_of_reach(scenario: Scenario, clocks: ClocksTable) -> Iterator[str]:
    """What the bound leaves out in the estimator's favour."""
    links = scenario.links
    if links.asymmetry:
        yield (
            "The Cramér–Rao bound is for an estimator that knows both delays of a link. No "
            f"timestamp reveals their difference of {format_time(links.asymmetry)}, so its bias "
            "comes on top."
        )
    if clocks.outliers > _FEW_LATE:
        yield (
            "The Cramér–Rao bound counts late timestamps as if they were on time. It holds, but "
            "with so many of them no estimator reaches it."
        )
    if links.delay + links.jitter > _PROMPT * scenario.protocol.interval:
        yield (
            "The Cramér–Rao bound takes each comparison as made on delivery. It holds, but with "
            "messages this long under way no estimator reaches it."
        )


def _failed_assumption(scenario: Scenario) -> str | None:
    clocks = scenario.clocks
    assert clocks is not None
    if clocks.temperature:
        return "it assumes that rates change at random, and here they follow a temperature."
    gaussian = math.hypot(clocks.timestamp_noise, clocks.tick / math.sqrt(6))
    if seen_wait(scenario, clocks)[1] > _NEARLY_GAUSSIAN * gaussian:
        wait = "the exponential wait of links.jitter"
        if scenario.radio.is_shared:
            wait = "the wait for the channel"
        return (
            f"it assumes Gaussian noise, and these timestamps include {wait}. "
            "An estimator that picks the quickest messages could beat it."
        )
    return None
