import numpy as np
import pytest

from netsync.protocols import Settings
from netsync.protocols.neighbors import (
    Link,
    Node,
    accept,
    is_gone,
    next_interval,
    power_up,
    sequence_number,
)


def link_that_heard(counts):
    link = Link()
    for count in counts:
        accept(link, count % 256, now=float(count), interval=1)
    return link


def test_an_overtaken_message_is_dropped():
    link = link_that_heard([1, 3])
    assert not accept(link, 2, now=4.0, interval=1)
    assert (link.sequence, link.received, link.lost) == (3, 2, 1)


def test_a_restarted_neighbour_is_heard_at_once():
    link, node = link_that_heard(range(1, 50)), Node()
    now = 51.0 + power_up(Settings(), node, [], now=51.0)
    next_interval(Settings(), node)
    assert accept(link, sequence_number(node), now, interval=1)


@pytest.mark.parametrize("gap", [127, 200, 256, 1000])
def test_losses_are_counted_however_often_the_sequence_number_wraps(gap):
    link = link_that_heard([1, 1 + gap, 1 + 2 * gap])
    assert (link.received, link.lost) == (3, 2 * gap - 2)


def test_on_a_shared_medium_timers_jitter_but_fire_once_in_every_interval():
    settings, node = Settings(interval=2, shared_medium=True), Node(key=5)
    first = power_up(settings, node, [], 0)
    times = np.cumsum([first, *(next_interval(settings, node) for _ in range(999))])
    assert (times // 2).tolist() == list(range(1000))
    assert np.ptp(times % 2) == pytest.approx(0.2, rel=0.02)


def test_a_lossy_link_gets_more_patience_than_a_perfect_one():
    assert is_gone(link_that_heard(range(1, 200)), missed=9)
    halved = link_that_heard(range(1, 400, 2))
    assert not is_gone(halved, missed=29)  # 2⁻³⁰ is the first power below 10⁻⁹
    assert is_gone(halved, missed=31)


def test_an_outage_is_not_taken_for_loss():
    link = link_that_heard([*range(1, 100), *range(500, 600)])
    assert (link.lost, link.outages) == (0, 1)
