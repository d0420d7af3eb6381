"""From the engine's counts to a result's figures on the radio: losses, energy and power."""

from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.types import Floats, Indices, Mask
from netsync.engines.engine import Traffic
from netsync.results.fields import ClockDecentralized, Decentralized
from netsync.results.radio import RadioReport
from netsync.results.run import RunResult
from netsync.scenario.radio import RadioTable
from netsync.world.radio.energy import Activity, DutyCycle

_FIELD_OF_CAUSE = {
    "access_failure": "access_failures",
    "queue_full": "queue_drops",
    "collision": "collisions",
    "link_loss": "link_losses",
    "missing_fragment": "fragment_losses",
}


def radio_report(traffic: Traffic, radio: RadioTable) -> RadioReport:
    """All but the power, which may depend on the run's accuracy."""
    if traffic.bytes_sent.min() < 0:
        raise InputError("protocol: `size` returned less than zero. Have it count bytes.")
    size, frames = int(traffic.bytes_sent.sum()), int(traffic.frames_sent.sum())
    sent = size + radio.frame_overhead * frames
    received = int((traffic.bytes_received + radio.frame_overhead * traffic.frames_received).sum())
    millijoules = radio.byte_time * (sent * radio.send_mw + received * radio.receive_mw)
    accesses = traffic.accesses.sum()
    return RadioReport(
        broadcasts=int(traffic.broadcasts.sum()),
        deliveries=int(traffic.deliveries.sum()),
        bytes=size,
        frames=frames,
        access_delay=float(traffic.access_time.sum() / accesses) if accesses else None,
        energy_joules=millijoules / 1000,
        **{_FIELD_OF_CAUSE.get(cause, f"{cause}_losses"): n for cause, n in traffic.losses.items()},
    )


def with_power(result: RunResult, traffic: Traffic, alive: Mask) -> RunResult:
    """Each node's mean power while it was up, and the battery life that follows."""
    radio, network = result.scenario.radio, result.decentralized
    assert network is not None
    guard_time = _guard_time(network) if radio.listening == "scheduled" else None
    cycle = DutyCycle(radio.listening, radio.wake_interval, radio.byte_time, guard_time or 0.0)
    sending, listening, asleep = cycle.times(_activity(traffic, radio, network.access_delay))
    millijoules = radio.send_mw * sending + radio.receive_mw * listening + radio.sleep_mw * asleep
    was_up = traffic.uptime > 0
    power = np.divide(millijoules, traffic.uptime, np.full(len(was_up), np.nan), where=was_up)
    most = float(power[was_up].max())
    network = replace(
        network,
        guard_time=guard_time,
        power_mw=float(power[was_up].mean()),
        max_power_mw=most,
        battery_days=radio.battery_mah * radio.volts / most / 24 if most else None,
    )
    return replace(result, decentralized=network, node_power_mw=power[alive])


def _guard_time(network: Decentralized) -> float:
    """The worst error between neighbours, but for rare spikes such as a restarted node's."""
    assert isinstance(network, ClockDecentralized)
    worst, usual = network.neighbor_max_error_seconds, network.neighbor_p99_error_seconds
    return min(worst or 0.0, 2 * (usual or 0.0))


def _activity(traffic: Traffic, radio: RadioTable, access_delay: float | None) -> Activity:
    def air_time(size: Indices, frames: Indices) -> Floats:
        return np.asarray(radio.byte_time * (size + radio.frame_overhead * frames), float)

    frames_heard = traffic.frames_received + traffic.frames_missed
    return Activity(
        uptime=traffic.uptime,
        frames_sent=traffic.frames_sent.astype(float),
        air_time_sent=air_time(traffic.bytes_sent, traffic.frames_sent),
        access_time=traffic.access_time,
        frames_heard=frames_heard.astype(float),
        air_time_heard=air_time(traffic.bytes_received + traffic.bytes_missed, frames_heard),
        access_delay=access_delay or 0.0,
    )
