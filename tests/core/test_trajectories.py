import numpy as np
import pytest

from netsync.core.trajectories import Trajectories


@pytest.mark.parametrize(("time", "x"), [(0, 0), (15, 5), (19, 9), (20, 50), (25, 55), (99, 60)])
def test_a_node_waits_walks_jumps_and_stops(time, x):
    times, xs = np.array([[10.0, 20, 20, 30, 5], [0, 10, 50, 60, 7]])
    paths = Trajectories(["walker", "post"], np.array([0, 4, 5]), times, xs, -xs)
    assert paths.positions_at(time).tolist() == [[x, -x], [7, -7]]
