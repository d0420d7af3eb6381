import numpy as np
import pytest

from netsync.protocols.clocks import pulsesync
from netsync.protocols.clocks.line import Settings, estimate
from netsync.protocols.clocks.regression import Message
from netsync.protocols.interface import Link
from tests.protocols.clocks.networks import rms_during, simulate

SETTINGS = Settings(interval=10.0)


def hear(node, sequence, offset):
    now = 10.0 * sequence
    message = Message(sent_at=now, received_at=now, sequence=sequence, offset=offset)
    return pulsesync.on_message(SETTINGS, node, Link(), message, now)[0]


def forwarded(node, now):
    message = Message()
    pulsesync.compose(SETTINGS, node, Link(), message, now)
    return message.offset


def test_only_the_first_copy_of_a_pulse_is_forwarded():
    node = pulsesync.Node(id=3)
    assert [hear(node, sequence, 7.0) for sequence in (1, 1, 3, 2)] == [True, False, True, False]


def test_it_forwards_the_pulse_and_never_its_own_fit():
    node = pulsesync.Node(id=3)
    for sequence, offset in enumerate([7.0] * 7 + [7.00001], 1):
        hear(node, sequence, offset)
    assert forwarded(node, 80.0) == 7.00001
    assert estimate(SETTINGS, node, 80.0) < 87.000005


def test_the_holding_time_is_corrected_for_drift():
    node = pulsesync.Node(id=3)
    for sequence in range(1, 9):
        hear(node, sequence, 2e-4 * sequence)
    assert forwarded(node, 82.0) == pytest.approx(2e-5 * 82, abs=1e-15)


def test_on_a_line_the_error_grows_as_the_root_of_the_hops():
    hops = simulate("pulsesync", "path", 17, 20_000).hops
    exponent = np.polyfit(np.log(hops["hops"]), np.log(hops["rms_error_seconds"]), 1)[0]
    assert exponent == pytest.approx(0.5, abs=0.07)


def test_one_hop_has_the_error_of_an_eight_point_line_fit():
    # The fit is read, evenly, 3.5 to 4.5 intervals past the middle of its points.
    expected = 1e-6 * np.sqrt(1 / 8 + (16 + 1 / 12) / 42)
    result = simulate("pulsesync", "star", 30, 10_000, {"wander_ppm": 0})
    assert result.hops["rms_error_seconds"][0] == pytest.approx(expected, rel=0.03)


def test_another_node_takes_over_from_a_crashed_root_and_the_time_runs_on():
    crash = {"at": 2000, "kind": "crash", "nodes": [0]}
    result = simulate("pulsesync", duration=12_000, warmup=1000, faults=[crash])
    assert rms_during(result, 10_000, 12_000) < 1.5 * rms_during(result, 1000, 2000) < 3e-6
    assert result.decentralized.max_error_seconds < 20e-6
