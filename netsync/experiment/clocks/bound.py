"""The Cramér–Rao bound of a run with running clocks, or the reason why it has none."""

import math

from netsync.core.units import format_time
from netsync.experiment.clocks.live_network import LiveNetwork
from netsync.experiment.clocks.staging import seen_wait
from netsync.scenario.scenario import Scenario
from netsync.solvers.clocks.bound import BoundRecorder
from netsync.solvers.clocks.noise import ClockNoise, Timestamps

_NO_BOUND = "There is no Cramér–Rao bound: "
_CAVEATS = {
    "unheard": _NO_BOUND + "after the warm-up, some linked clocks had not been compared yet, "
    "directly or through others, so nothing limits their error. Raise warmup, or lower the loss.",
    "changing": _NO_BOUND + "the links change too often for its steady-state form, and the run is "
    "too large to follow timestamp by timestamp. A smaller or shorter run has one.",
    "loose": "The Cramér–Rao bound takes each link's timestamps as an even flow, and these are too "
    "few or too uneven for that. It holds, but the best estimator may stay well above it.",
    "piecewise": "The Cramér–Rao bound joins the steady states between the faults, and leaves out "
    "the passage from one to the next.",
}
_NEARLY_GAUSSIAN = 0.5  # jitter, over the other noise. The sum's information is then within 3%
_FEW_LATE = 0.05  # to ignore so many timestamps costs 2%


class ClockBound:
    def __init__(self, scenario: Scenario, noise: ClockNoise, node_count: int) -> None:
        self._noise, self._obstacle = noise, _failed_assumption(scenario)
        self._recorder = BoundRecorder(node_count, noise, scenario.measured_from)

    def take(self, stamps: Timestamps) -> None:
        if not self._obstacle:
            self._recorder.take(stamps)

    def sample(self, time: float, live: LiveNetwork) -> None:
        if not self._obstacle:
            self._recorder.sample(time, live.kept, live.graph)

    def result(self) -> tuple[float | None, list[str]]:
        """In seconds, with the notes that go with it."""
        if self._obstacle:
            return None, [_NO_BOUND + self._obstacle]
        bound, noise = self._recorder.bound(), self._noise
        notes = [_CAVEATS[bound.caveat]] if bound.caveat else []
        if bound.rms and noise.asymmetry:
            notes.append(
                "The Cramér–Rao bound is for an estimator that knows both delays of a link. No "
                f"timestamp reveals their difference of {format_time(noise.asymmetry)}, so its "
                "bias comes on top."
            )
        if bound.rms and noise.late_share > _FEW_LATE:
            notes.append(
                "The Cramér–Rao bound counts late timestamps as if they were on time. It holds, "
                "but with so many of them no estimator reaches it."
            )
        return bound.rms, notes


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
