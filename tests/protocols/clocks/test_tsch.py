import numpy as np
import pytest

from netsync.protocols.clocks import tsch
from netsync.protocols.clocks.line import correction
from netsync.protocols.interface import Link
from tests.benchmarks.clock_harness import measure

SETTINGS = tsch.Settings(interval=10.0)


def hear(node, sequence, offset=0.0, *, sender=1, hops=1, root=0, period=10.0):
    now = period * sequence
    message = tsch.Message(
        0.0, now, root=root, sequence=sequence % 256, time=now + offset, hops=hops
    )
    tsch.on_message(SETTINGS, node, Link(sender), message, now)


def stay_silent(node, periods):
    for _ in range(periods):
        tsch.on_timer(SETTINGS, node, [], 0.0)


@pytest.mark.parametrize(("period", "beacons_a_span"), [(10.0, 1), (1.0, 4)])
def test_it_takes_the_parents_time_and_the_mean_of_eight_drifts(period, beacons_a_span):
    node, offsets = tsch.Node(id=5), 1e-5 * np.random.default_rng(0).normal(size=49).cumsum()
    for sequence, offset in enumerate(offsets):
        hear(node, sequence, offset, period=period)
    drifts = np.diff(offsets[::beacons_a_span]) / (period * beacons_a_span)
    assert correction(node, 48 * period) == pytest.approx(offsets[-1])
    assert node.rate == pytest.approx(drifts[-8:].mean())


def test_it_follows_one_parent_until_another_is_nearer_the_root():
    node = tsch.Node(id=5)
    hear(node, 1, sender=1, hops=2)
    hear(node, 2, 1e-5, sender=2, hops=2)
    assert (node.parent, node.offset) == (1, 0)
    hear(node, 2, sender=3, hops=1)
    assert (node.parent, node.hops) == (3, 2)


def test_it_leaves_a_silent_parent_for_newer_news_but_never_for_its_own_child():
    node = tsch.Node(id=5)
    hear(node, 255)
    stay_silent(node, 3)
    hear(node, 255, sender=2, hops=3)
    assert node.parent == 1
    hear(node, 258, sender=3, hops=3)
    assert node.parent == 3


def test_old_news_does_not_bring_a_lost_root_back():
    node = tsch.Node(id=5)
    hear(node, 9)
    stay_silent(node, 8)
    hear(node, 9, sender=2)
    assert node.root == 5
    hear(node, 10, sender=2)
    assert node.root == 0


def test_a_long_chain_calms_down_after_the_start_also_with_its_root_in_the_middle():
    keys = {"protocol.name": "tsch", "protocol.table_size": 32, "protocol.root": 49}
    assert measure("100-line", keys, [101], intervals=(300, 50)).rms < 15
