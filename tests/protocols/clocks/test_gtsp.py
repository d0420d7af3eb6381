import pytest

from netsync.protocols.clocks import gtsp
from netsync.protocols.clocks.line import Node, correction

SETTINGS = gtsp.Settings(interval=10.0, tick=1e-6, timestamp_noise=0.0)


def hear(node, link, now, lead=0.0, rate=0.0, gained=0.0):
    message = gtsp.Message(sent_at=now + gained, received_at=now, time=now + lead, rate=rate)
    gtsp.on_message(SETTINGS, node, link, message, now)


def after_two_beacons(leads, rates):
    node, links = Node(), [gtsp.Link() for _ in leads]
    for now in (10.0, 20.0):
        for link, lead, rate in zip(links, leads, rates, strict=True):
            hear(node, link, now, lead, rate)
    gtsp.on_timer(SETTINGS, node, links, 20.0)
    return node


def test_rate_and_time_become_the_mean_of_its_own_and_its_neighbours():
    node = after_two_beacons([6e-6, -3e-6], [9e-6, 3e-6])
    assert (correction(node, 20.0), node.rate) == pytest.approx((1e-6, 4e-6))


def test_a_neighbour_far_behind_does_not_hold_it_back():
    assert correction(after_two_beacons([6e-6, -1.0], [0, 0]), 20.0) == pytest.approx(3e-6)


@pytest.mark.parametrize(("lead", "jump"), [(9e-6, 0), (11e-6, 11e-6), (-1.0, 0)])
def test_it_jumps_to_a_neighbour_more_than_ten_ticks_ahead(lead, jump):
    node = Node()
    hear(node, gtsp.Link(), 10.0, lead)
    assert correction(node, 10.0) == pytest.approx(jump)


def test_a_links_rate_moves_a_tenth_of_the_way_to_each_new_sample():
    node, link = Node(), gtsp.Link()
    for beacon in range(200):
        hear(node, link, 10.0 * beacon)
    hear(node, link, 2000.0, gained=1e-4)
    assert link.rate == pytest.approx(1e-6, rel=1e-6)


def test_a_silent_neighbour_is_forgotten():
    node, link = Node(), gtsp.Link()
    for now in (10.0, 20.0):
        hear(node, link, now, lead=4e-6, rate=1e-6)
    gtsp.on_timer(SETTINGS, node, [link], 100.0)
    assert (node.offset, node.rate) == (0, 0)
