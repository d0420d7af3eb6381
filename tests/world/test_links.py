from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy import stats

from netsync.core.draws import purpose_key, subkey
from netsync.world.links import LOST, DirectedLink, LinkModel, frame_count, transit
from netsync.world.network import lay_out
from netsync.world.topology import Shape, generate


def delays(model, link, frames=1, count=40_000, spacing=1.0):
    key = purpose_key(1, "links")
    return np.array(
        [transit(model, link, subkey(key, k), frames, k * spacing) for k in range(count)]
    )


def test_loss_and_delay_are_as_asked_for():
    taken = delays(LinkModel(jitter=0.002), DirectedLink(loss=0.3, delay=0.005))
    assert np.mean(taken == LOST) == pytest.approx(0.3, abs=0.01)
    assert stats.kstest(taken[taken != LOST], stats.expon(0.005, 0.002).cdf).pvalue > 0.01


def test_neighbours_lose_a_broadcast_independently():
    one, two = (delays(LinkModel(), DirectedLink(receiver=k, loss=0.5)) == LOST for k in (4, 5))
    assert np.mean(one & two) == pytest.approx(0.25, abs=0.01)


def test_a_split_message_needs_every_frame():
    split = LinkModel(frame_bytes=50)
    assert [frame_count(split, size) for size in (0, 50, 51, 150)] == [1, 1, 2, 3]
    for model, arriving in ((split, 0.9**3), (LinkModel(), 0.9)):
        taken = delays(model, DirectedLink(loss=0.1), frames=3)
        assert np.mean(taken != LOST) == pytest.approx(arriving, abs=0.01)


def test_bursts_last_as_long_as_asked_for():
    model = LinkModel(good_stay=15, bad_stay=5, bad_loss=1)
    lost = delays(model, DirectedLink(), count=200_000, spacing=0.1) == LOST
    bursts = [0.1 * len(list(run)) for bad, run in groupby(lost) if bad]
    assert lost.mean() == pytest.approx(0.25, abs=0.03)
    assert np.mean(bursts) == pytest.approx(5, rel=0.1)


def test_each_direction_has_its_own_delay_loss_and_measurement():
    path = replace(generate(Shape("path", 3), 1), delivery=np.array([[1, 0.5], [0.8, 0.2]]))
    network = lay_out(
        path, LinkModel(), loss=0.5, delay=1, asymmetry=2, measured=np.array([2j, -3])
    )
    assert network.receiver.tolist() == [1, 0, 2, 1]
    assert network.back.tolist() == [1, 0, 3, 2]
    assert network.delay.tolist() == [3, 1, 3, 1]
    assert network.loss == pytest.approx([0.5, 0.75, 0.6, 0.9])
    assert network.weight * network.rotation == pytest.approx([2j, -2j, -3, -3])
