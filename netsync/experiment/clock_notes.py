"""What a user should know before quoting the figures of a run with running clocks."""

import numpy as np

from netsync.core.types import Floats
from netsync.core.units import format_time
from netsync.experiment.results import ClockDecentralized
from netsync.experiment.scenario import Scenario

_FAR_ABOVE = 10  # times the usual error
_FEWEST_INTERVALS = 30  # that any protocol needs to start up


def clock_notes(
    scenario: Scenario, network: ClockDecentralized, trace: dict[str, Floats]
) -> list[str]:
    if network.deliveries == 0:
        return ["No message arrived, so every clock ran free. Try less loss, or a longer duration."]
    notes = [note] if (note := _transient_note(scenario, trace)) else []
    if trace["centralized_certified"][-1] == 0:
        notes.append(
            "The reference is not certified: it is fitted in seconds, and its misfits are too "
            "large a part of a period for that to be the best fit of phases. Lengthen clocks.period."
        )
    return notes


def _transient_note(scenario: Scenario, trace: dict[str, Floats]) -> str | None:
    measured = (trace["time"] > scenario.measured_from) & ~np.isnan(trace["rms_error_seconds"])
    times, errors = trace["time"][measured], trace["rms_error_seconds"][measured]
    best = float(np.median(trace["centralized_rms_error_seconds"][measured]))
    usual = float(np.median(errors[len(errors) // 2 :]))
    high = errors > _FAR_ABOVE * usual
    if scenario.measured_from < _FEWEST_INTERVALS * scenario.protocol.interval or (
        high[0] and errors[0] > 1e-9
    ):
        return (
            f"The error figures begin at {format_time(scenario.measured_from)}, when the network "
            "may still be starting up. For its steady state, raise warmup and duration."
        )
    offset = scenario.clocks.offset if scenario.clocks else 0.0
    if errors[-1] > max(1000 * best, offset / 1000, 1e-9):
        return (
            f"The network is not synchronized at the end: its error is {format_time(errors[-1])}. "
            "Try a longer duration, less loss or fewer hops."
        )
    if high.any() and errors.max() > 1e-9:
        return (
            f"The error is usually {format_time(usual)}, but reaches {format_time(errors.max())} "
            f"at {format_time(times[errors.argmax()])}, and that weighs on the figures. "
            "The trace shows its course."
        )
    return None
