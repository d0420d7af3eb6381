"""The rules of the shared medium, each against a value worked out by hand."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import netsync
from netsync import protocols
from netsync.protocols import NOTHING, broadcast_and_wait, wait
from netsync.world.radio.ieee802154 import log_byte_survival, survival_table
from tests.radio.traffic import NS3_RADIO, POISSON, placed, started, traffic_until

BYTE = 32e-6
SHARED = {"medium": "shared", "shadowing_db": 0}
# So steep that senders at −100 m and 70 m have 10 and 25 dB in the middle, and −13 at each other.
STEEP = SHARED | {"tx_power_dbm": 10, "noise_dbm": -200, "path_loss_db": 0}
STEEP |= {"path_loss_exponent": 10, "cca_threshold_dbm": -190}
HIDDEN = [(-100, 0), (0, 0), (70, 0)]


def bit_error_rate(sinr):
    terms = ((-1) ** k * math.comb(16, k) * math.exp(20 * sinr * (1 / k - 1)) for k in range(2, 17))
    return math.fsum(terms) / 30


def test_the_table_of_bit_errors_follows_the_formula():
    for sinr in np.geomspace(0.01, 5, 200):
        exact = (1 - bit_error_rate(sinr)) ** (8 * 133)
        tabled = math.exp(133 * log_byte_survival(survival_table(), sinr))
        assert tabled == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(("distance", "payload"), [(108, 100), (116, 20)])
def test_one_link_delivers_by_the_error_formula(tmp_path, distance, payload):
    snr = 10 ** ((106.987 - 46.6777 - 30 * math.log10(distance)) / 10)
    expected = (1 - bit_error_rate(snr)) ** (8 * (payload + 17))
    topology = placed(tmp_path, [(0, 0), (distance, 0)], min_delivery=0)
    traffic = traffic_until(started(topology, NS3_RADIO, payload=payload, silent=1), 100_000)
    sent, delivered = traffic.frames_sent.sum(), traffic.deliveries.sum()
    assert delivered / sent == pytest.approx(expected, abs=4 * 0.5 / math.sqrt(sent))
    assert traffic.losses["weak_signal"] == sent - delivered


def test_two_hidden_senders_collide_as_in_aloha_with_capture(tmp_path):
    load = 4 * 117 * BYTE
    weak = math.exp(-2 * load)  # any overlap destroys it
    strong = 1 - load * (1 - load)  # it is lost only if the receiver is locked on the other
    traffic = traffic_until(started(placed(tmp_path, HIDDEN), STEEP, rate=4, silent=1), 30_000)
    share = traffic.deliveries[1] / traffic.frames_sent.sum()
    assert share == pytest.approx((weak + strong) / 2, abs=0.0015)


def scripted(plan):
    """Each node in `plan` sends once a second: at this time within it, and so many bytes."""
    return replace(
        POISSON,
        on_start=lambda settings, node, *_: wait(plan[node.id][0]) if node.id in plan else NOTHING,
        on_timer=lambda *_: broadcast_and_wait(1.0),
        size=lambda settings, node, links: plan[node.id][1],
        compilable=False,
    )


def run_script(topology, plan, radio=STEEP, **keys):
    keys = {"topology": topology, "radio": radio, "duration": 50, **keys}
    return netsync.run(keys, protocol=scripted(plan)).decentralized


@pytest.mark.parametrize(("short_at", "deliveries"), [(0.005, 0), (0.020, 100)])
def test_a_short_frame_that_ends_inside_a_long_one_damages_it(tmp_path, short_at, deliveries):
    # The long frame starts by 2.6 ms and lasts 13.3 ms; the short one lasts 0.6 ms.
    plan = {0: (0.0, 400), 2: (short_at, 1)}
    network = run_script(placed(tmp_path, HIDDEN), plan, links={"frame_bytes": 400})
    assert (network.deliveries, network.collisions) == (deliveries, 100 - deliveries)


def test_a_strong_frame_survives_a_weak_one_that_begins_later(tmp_path):
    plan = {2: (0.0, 400), 0: (0.005, 100)}
    network = run_script(placed(tmp_path, HIDDEN), plan, links={"frame_bytes": 400})
    assert (network.deliveries, network.collisions) == (50, 50)


def test_two_that_draw_the_same_back_off_cannot_hear_each_other():
    plan = dict.fromkeys((0, 1), (0.0, 10))
    network = run_script({"kind": "path", "nodes": 2}, plan, SHARED, duration=2000)
    assert network.half_duplex_losses / network.broadcasts == pytest.approx(1 / 8, abs=0.025)
    assert network.deliveries + network.half_duplex_losses == 4000


def test_an_idle_channel_costs_a_mean_back_off_an_assessment_and_a_turnaround():
    network = run_script({"kind": "path", "nodes": 2}, {0: (0.0, 10)}, SHARED, duration=2000)
    assert network.access_delay == pytest.approx(3.5 * 320e-6 + 128e-6 + 192e-6, abs=50e-6)


def test_a_long_message_is_several_frames_and_needs_them_all(tmp_path):
    topology = placed(tmp_path, [(0, 0), (104, 0)])
    one, three = (run_script(topology, {0: (0, n)}, SHARED, duration=2000) for n in (116, 348))
    assert (one.frames, three.frames, three.bytes) == (2000, 6000, 2000 * 348)
    assert 0.4 < one.deliveries / 2000 < 0.8
    assert three.deliveries / 2000 == pytest.approx((one.deliveries / 2000) ** 3, abs=0.04)


def test_without_positions_neighbours_disturb_each_other_and_nobody_else():
    plan = {0: (0.0, 100), 2: (0.003, 100)}
    keys = {"radio": SHARED, "duration": 200}
    line, apart = nx.path_graph(3), nx.Graph([(0, 1), (2, 3)])
    hidden, separate = (
        netsync.run(keys, topology=graph, protocol=scripted(plan)).decentralized
        for graph in (line, apart)
    )
    assert hidden.collisions > 100
    assert (separate.collisions, separate.deliveries) == (0, 400)


def test_a_saturated_channel_drops_broadcasts_and_says_so():
    keys = {"topology": {"kind": "complete", "nodes": 12}, "radio": SHARED, "duration": 2}
    result = netsync.run(keys, {"protocol.options.rate": 200}, protocol=POISSON, engine="simpy")
    network = result.decentralized
    assert network.access_failures > 100
    assert network.queue_drops > 100
    waiting = network.broadcasts - network.frames - network.access_failures - network.queue_drops
    assert 0 <= waiting <= 12 * 8
    assert any("The channel is saturated" in warning for warning in result.warnings)


def flights(tmp_path, timestamping):
    """Receive less send timestamps over 90 m between perfect clocks, and the delay told."""
    seen = []

    def note(settings, node, link, message, now):
        seen.append((message.received_at - message.sent_at, settings.delay))
        return NOTHING

    protocol = replace(
        scripted({0: (0.0, 20)}),
        settings=protocols.ClockSettings,
        message=protocols.StampedMessage,
        on_message=note,
        estimate=lambda settings, node, now: now,
    )
    perfect = dict.fromkeys(("offset", "skew_ppm", "white_ppm", "wander_ppm", "tick"), 0)
    keys = {
        "topology": placed(tmp_path, [(0, 0), (90, 0)]),
        "radio": SHARED,
        "clocks": perfect | {"timestamp_noise": 0, "timestamping": timestamping},
        "duration": 600,
    }
    netsync.run(keys, protocol=protocol)
    return np.array(seen).T


def test_mac_timestamps_see_the_flight_of_light_and_no_back_off(tmp_path):
    measured, told = flights(tmp_path, "mac")
    np.testing.assert_allclose([measured, told], 90 / 299_792_458, atol=1e-12)


def test_application_timestamps_see_the_back_off(tmp_path):
    measured, told = flights(tmp_path, "application")
    periods = (measured - 90 / 299_792_458) / 320e-6
    np.testing.assert_allclose(np.unique(periods.round(4)), np.arange(1, 9))
    assert measured.mean() == pytest.approx(told[0], abs=100e-6)
