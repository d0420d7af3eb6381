from itertools import takewhile

import numpy as np
import pytest

from netsync.world.faults import Fault, Health, choose_share, churn, find_links, links_around
from netsync.world.topology import Shape, generate

RING = generate(Shape("ring", 20), 1)


def test_a_share_is_of_what_the_fault_can_act_on():
    health = Health(RING)
    assert len(choose_share(health, "restart", 0.5, key=1)) == 10
    crashed = choose_share(health, "crash", 0.2, key=1)
    health.apply(Fault(0, "crash", crashed))
    assert len(crashed) == 4
    assert set(choose_share(health, "restart", 1, key=2)) == set(crashed)
    assert len(choose_share(health, "crash", 0.5, key=3)) == 8
    assert len(choose_share(health, "heal", 1, key=4)) == 0


def test_links_are_found_by_their_ends_or_around_a_group():
    named = find_links(RING, [(19, 0), ("2", "3")], "faults")
    assert sorted(named) == links_around(RING, np.array([0, 1, 2])).tolist()


def test_churn_keeps_nodes_down_for_the_expected_share_of_the_time():
    faults = list(takewhile(lambda fault: fault.at < 1e4, churn(50, 30, 10, np.inf, seed=1)))
    times = np.array([fault.at for fault in faults])
    down = np.cumsum([1 if fault.kind == "crash" else -1 for fault in faults])
    assert np.all(np.diff(times) >= 0)
    assert down[:-1] @ np.diff(times) / 1e4 == pytest.approx(50 * 10 / 40, rel=0.04)


def test_every_node_comes_back_after_churn_ends():
    faults = list(churn(50, 30, 10, 100, seed=1))
    crashes = [fault.at for fault in faults if fault.kind == "crash"]
    assert max(crashes) < 100
    assert len(faults) == 2 * len(crashes)
