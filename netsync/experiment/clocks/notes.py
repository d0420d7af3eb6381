"""What a user should know before quoting the figures of a run with running clocks."""

import math

import numpy as np

from netsync.core.types import Floats, Mask
from netsync.core.units import format_time
from netsync.results.fields import ClockDecentralized
from netsync.scenario.clocks import PPM
from netsync.scenario.scenario import Scenario

_FEWEST_INTERVALS = 30  # that any protocol needs to start up
_NEGLIGIBLE = 1e-9  # seconds; without noise, rounding comes and goes below this


def clock_warnings(
    scenario: Scenario, network: ClockDecentralized, trace: dict[str, Floats], obstacles: str
) -> list[str]:
    if network.deliveries == 0:
        cure = obstacles or "Try a longer duration, and check that the protocol broadcasts."
        return [f"No message arrived, so every clock ran free. {cure}"]
    notes = [note] if (note := _unsteady_note(scenario, network, trace, obstacles)) else []
    restarts = any(f.kind == "restart" and f.at >= scenario.measured_from for f in scenario.faults)
    if restarts or scenario.churn:
        notes.append(
            "A node that restarts is far off until it hears a neighbour. Errors are sampled once "
            "an interval, so the figures may catch that moment or miss it. The median RMS error "
            "does not depend on that."
        )
    if note := _rounding_note(scenario, network):
        notes.append(note)  # which would also explain a missing certificate
    elif trace["centralized_certified"][-1] == 0:
        notes.append(
            "The reference is not certified: it is fitted in seconds, and its misfits are too "
            "large a part of a period for that to be the best fit of phases. "
            "Lengthen clocks.period."
        )
    return notes


def partition_warnings(
    scenario: Scenario, network: ClockDecentralized, pieces: Floats, across_pieces: float
) -> list[str]:
    """`pieces` counts the components at each moment measured."""
    if network.isolated_share == 1:
        return ["No node had a link at any moment measured, so the errors of zero mean nothing."]
    if not (split := int(np.count_nonzero(pieces > 1))):
        return []
    note = (
        f"The network was in pieces at {split:,} of the {len(pieces):,} moments measured. Each "
        "piece is measured on its own, so their drift apart counts only once they meet again. "
        f"Against the mean of all living nodes, the RMS error is {format_time(across_pieces)}."
    )
    if share := network.isolated_share:
        note += f" On average {100 * share:.3g}% of the nodes were isolated, and "
        note += (
            "the errors and the bound leave those out."
            if scenario.mobility
            else "count as having no error. Over the other nodes alone, the RMS errors and the "
            f"bound are {100 * ((1 - share) ** -0.5 - 1):,.2f}% higher."
        )
    return [note]


def _rounding_note(scenario: Scenario, network: ClockDecentralized) -> str | None:
    clocks = scenario.clocks
    assert clocks is not None
    rounding = math.ulp(clocks.offset + scenario.duration)
    if (clocks.tick or clocks.timestamp_noise) and 0 < network.rms_error_seconds < 3 * rounding:
        return (
            f"Times this large are simulated to {format_time(rounding)} only, which adds to the "
            "error. Lower clocks.offset or duration."
        )
    return None


def is_starting_up(scenario: Scenario, trace: dict[str, Floats]) -> bool:
    """Whether the errors after the warm-up still hold some of the clocks' first disagreement."""
    assert scenario.clocks is not None
    interval = scenario.protocol.interval
    if _is_too_early(scenario):
        return True
    if not _measured_rows(scenario, trace).any():
        return False
    _, errors, usual, best = _measured(scenario, trace)
    whole = np.maximum(trace["rms_error_seconds"], _NEGLIGIBLE)
    earlier = whole[(trace["time"] <= scenario.measured_from) & ~np.isnan(whole)]
    # More than a protocol would keep that corrected neither rates nor delays.
    uncorrected = 10 * (PPM * scenario.clocks.skew_ppm * interval + scenario.links.delay)
    if not len(earlier):  # no node was measured during the warm-up
        return True
    if usual > max(1000 * best, uncorrected, earlier[0] / 1000) and not _is_rising(errors):
        return True  # it has not come down at all
    if not _is_disturbed(scenario):
        return _is_falling(errors, usual, before=float(np.median(earlier[len(earlier) // 2 :])))
    # A fault or a change of temperature also raises the error, but only after it has been low.
    return bool(errors[0] > 10 * usual and (earlier > errors[0] / 3).all())


def _is_too_early(scenario: Scenario) -> bool:
    return scenario.measured_from < _FEWEST_INTERVALS * scenario.protocol.interval * (1 - 1e-9)


def _is_disturbed(scenario: Scenario) -> bool:
    heated = scenario.clocks and scenario.clocks.temperature
    return bool(scenario.faults or scenario.churn or heated)


def _measured_rows(scenario: Scenario, trace: dict[str, Floats]) -> Mask:
    return (trace["time"] > scenario.measured_from) & ~np.isnan(trace["rms_error_seconds"])


def _measured(scenario: Scenario, trace: dict[str, Floats]) -> tuple[Floats, Floats, float, float]:
    """The times and errors after the warm-up, the usual late error, and the reference's."""
    whole, measured = trace["rms_error_seconds"], _measured_rows(scenario, trace)
    times, errors = trace["time"][measured], np.maximum(whole[measured], _NEGLIGIBLE)
    best = np.median(trace["centralized_rms_error_seconds"][measured])
    return times, errors, float(np.median(errors[len(errors) // 2 :])), max(best, _NEGLIGIBLE)


def _unsteady_note(
    scenario: Scenario, network: ClockDecentralized, trace: dict[str, Floats], obstacles: str
) -> str | None:
    """Why the figures may not be those of a steady state."""
    if not _measured_rows(scenario, trace).any():
        return None
    times, errors, usual, best = _measured(scenario, trace)
    course = obstacles or "The trace shows its course."
    if network.starting_up:
        cure = "For its steady state, raise warmup and duration."
        return (
            f"The error figures begin at {format_time(scenario.measured_from)}, when the network "
            f"may still be starting up. {cure if _is_too_early(scenario) else obstacles or cure}"
        )
    if not _is_disturbed(scenario) and _is_rising(errors):
        return (
            f"The error grows through the run, to {format_time(errors[-1])} at the end, so the "
            f"figures depend on the duration. {course}"
        )
    if errors.max() > 10 * usual:
        return (
            f"The RMS error over the nodes is usually {format_time(usual)}, but reaches "
            f"{format_time(errors.max())} at {format_time(times[errors.argmax()])}, and that "
            f"weighs on the figures. {course}"
        )
    if usual > 1000 * best:
        cure = obstacles or "If it has not synchronized yet, raise warmup and duration."
        return (
            f"The network stays {format_time(usual)} off, where its timestamps would allow "
            f"{format_time(best)}. {cure}"
        )
    assert scenario.clocks is not None
    resolution = max(scenario.clocks.timestamp_noise, scenario.clocks.tick, _NEGLIGIBLE)
    if obstacles and usual > 1000 * resolution:  # the reference got no more messages either
        return f"The network stays {format_time(usual)} off. {obstacles}"
    return None


def _sixths(errors: Floats) -> Floats:
    return np.array([np.median(part) for part in np.array_split(errors, min(6, len(errors)))])


def _is_rising(errors: Floats) -> bool:
    parts = _sixths(errors)
    return bool(len(errors) >= 6 and (np.diff(parts) > 0).all() and parts[-1] > 1.5 * parts[0])


def _is_falling(errors: Floats, usual: float, before: float) -> bool:
    """Steeply at first, or slowly all the way, as in a network of many hops.

    Steady errors also fall by chance, but then they were no higher `before`, late in the warm-up.
    """
    parts = _sixths(errors)
    steadily = len(errors) >= 6 and (np.diff(parts) < 0).all() and parts[0] > 1.1 * parts[-1]
    steeply = parts[0] > 4 * usual or errors[0] > 10 * usual
    return bool((steadily and before > parts[0]) or (steeply and before > 2 * usual))
