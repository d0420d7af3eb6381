import numpy as np
import pytest

from netsync.protocols.clocks import pulsesync
from netsync.protocols.clocks.election import Message
from netsync.protocols.clocks.line import estimate
from netsync.protocols.interface import Link
from tests.protocols.clocks.networks import simulate

SETTINGS = pulsesync.Settings(interval=10.0)


def hear(node, sequence, offset):
    now = 10.0 * sequence
    message = Message(received_at=now, sequence=sequence % 256, time=now + offset)
    return pulsesync.on_message(SETTINGS, node, Link(), message, now)[0]


def forwarded(node, now):
    message = Message()
    pulsesync.compose(SETTINGS, node, Link(), message, now)
    return message.time - now


def test_only_the_first_copy_of_a_pulse_is_forwarded():
    node = pulsesync.Node(id=3)
    assert [hear(node, sequence, 7.0) for sequence in (1, 1, 3, 2)] == [True, False, True, False]


def test_it_forwards_the_pulse_and_never_its_own_fit():
    node = pulsesync.Node(id=3)
    for sequence, offset in enumerate([7.0] * 7 + [7.00001], 1):
        hear(node, sequence, offset)
    assert forwarded(node, 80.0) == pytest.approx(7.00001, abs=1e-13)
    assert estimate(SETTINGS, node, 80.0) < 87.000005


def test_the_holding_time_is_corrected_for_drift():
    node = pulsesync.Node(id=3)
    for sequence in range(1, 9):
        hear(node, sequence, 2e-4 * sequence)
    assert forwarded(node, 82.0) == pytest.approx(2e-5 * 82, abs=1e-13)


def test_on_a_line_the_error_grows_as_the_root_of_the_hops():
    hops = simulate("pulsesync", "path", 17, 20_000).hops
    exponent = np.polyfit(np.log(hops["hops"]), np.log(hops["rms_error_seconds"]), 1)[0]
    assert exponent == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("size", [8, 32])
def test_one_hop_has_the_error_of_a_line_fit_to_its_table(size):
    # The fit is read, evenly, within half an interval of size/2 past the middle of its points.
    expected = 1e-6 * np.sqrt(1 / size + (3 * size**2 + 1) / (size**3 - size))
    settings = {"protocol.table_size": size, "warmup": 1000}
    result = simulate("pulsesync", "star", 60, 10_000, {"wander_ppm": 0}, settings=settings)
    assert result.hops["rms_error_seconds"][0] == pytest.approx(expected, rel=0.03)


def test_on_a_shared_medium_it_forwards_after_a_random_wait_and_keeps_its_period():
    settings, waits = pulsesync.Settings(interval=10.0, shared_medium=True), []
    node = pulsesync.Node(id=3, period_end=1e4)
    for sequence in range(1, 300):
        now = 10.0 * sequence
        message = Message(received_at=now, sequence=sequence % 256, time=now)
        sends, wait = pulsesync.on_message(settings, node, Link(), message, now)
        assert not sends
        assert pulsesync.on_timer(settings, node, [], now + wait) == (True, 1e4 - (now + wait))
        waits.append(wait)
    assert (min(waits), max(waits)) == pytest.approx((0.015, 0.045), abs=1e-3)
