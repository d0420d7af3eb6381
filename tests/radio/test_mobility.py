"""Moving nodes: their paths, and the links that follow from them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import netsync
from netsync import protocols
from netsync.protocols import NOTHING, broadcast_and_wait, wait
from netsync.world.random_waypoint import RandomWaypoint
from tests.radio.test_layout import built
from tests.radio.traffic import POISSON, placed

HOUR = 3600


@pytest.mark.parametrize("pause", [0, 60])
def test_random_waypoint_keeps_its_mean_speed_and_its_spread_over_ten_hours(pause):
    paths = RandomWaypoint(0j, 1000 + 1000j, 0.2, 20, pause).trajectories(range(3000), 10 * HOUR, 1)
    while_moving = 19.8 / math.log(100)
    leg = 521.4 / while_moving  # the mean distance in a unit square is 0.5214
    spreads = []
    for time in (0, 100, HOUR, 10 * HOUR - 1):
        here, there = paths.positions_at(time), paths.positions_at(time + 0.01)
        speeds = np.linalg.norm(there - here, axis=1) / 0.01
        assert speeds.mean() == pytest.approx(while_moving * leg / (leg + pause), abs=0.3)
        spreads.append(here.std())
    assert np.ptp(spreads) < 8


def test_a_path_depends_on_neither_the_duration_nor_the_other_nodes():
    model = RandomWaypoint(0j, 100 + 50j, 0.5, 1.5, 5)
    few, many = model.trajectories(range(3), 500, 1), model.trajectories(range(9), 5000, 1)
    np.testing.assert_array_equal(few.positions_at(499), many.positions_at(499)[:3])


@dataclass(slots=True)
class Counted(protocols.Link):
    heard: int = 0


def spy(seen):
    """A beacon each second, which notes every neighbour that any handler is told of."""

    def on_timer(settings, node, links, now):
        seen.extend((now, node.id, link.neighbor, link.heard) for link in links)
        return broadcast_and_wait(1.0)

    def on_message(settings, node, link, message, now):
        link.heard += 1
        return NOTHING

    def compose(settings, node, link, message, now):
        if link.neighbor >= 0:
            seen.append((now, node.id, link.neighbor, link.heard))

    return replace(
        POISSON,
        settings=protocols.ClockSettings,
        link=Counted,
        message=protocols.StampedMessage,
        on_start=lambda settings, node, links, now: wait(0.05 * node.id + 0.01 * len(links)),
        on_timer=on_timer,
        on_message=on_message,
        compose=compose,
        size=lambda *_: 20,
        estimate=lambda settings, node, now: now,
        compilable=False,
    )


def carried(tmp_path, medium="independent", **mobility):
    """Node 4 leaves the pair 0, 1 at 20 s, and is within 50 m of the pair 2, 3 from 59 s on."""
    trace = tmp_path / "trace.csv"
    trace.write_text("time,node,x,y\n0,4,0,5\n20,4,0,5\n60,4,2000,5\n")
    return {
        "topology": placed(tmp_path, [(0, 0), (10, 0), (2000, 0), (2010, 0)], range=50),
        "mobility": {"path": str(trace), **mobility},
        "radio": {"medium": medium},
        "clocks": {"offset": 0},
        "duration": 100,
    }


@pytest.mark.parametrize("medium", ["independent", "shared"])
def test_a_carried_node_is_never_told_of_a_neighbour_before_it_hears_one(tmp_path, medium):
    seen = []
    result = netsync.run(carried(tmp_path, medium), protocol=spy(seen), events=True)
    assert min(heard for *_, heard in seen) == 1
    met = min(now for now, node, neighbor, _ in seen if node == 4 and neighbor in (2, 3))
    assert 59 < met < 61
    received = result.to_dataframe("events").query("event == 'receive' and node == '4'")
    assert received.time[received.peer.isin(["0", "1"])].max() < 21.3
    ends = result.network.labelled_ends()
    assert set(ends["i"] + ends["j"]) == {"01", "23", "24", "34"}
    np.testing.assert_array_equal(result.positions[4], [2000, 5])


def test_a_full_table_gives_a_silent_neighbours_slot_away(tmp_path):
    seen = []
    result = netsync.run(carried(tmp_path, neighbors=1), protocol=spy(seen))
    assert {neighbor for _, node, neighbor, _ in seen if node == 4} in ({0, 2}, {0, 3})
    assert result.decentralized.table_full_losses > 0


@pytest.mark.parametrize("medium", ["independent", "shared"])
def test_each_broadcast_reaches_the_links_of_its_moment(medium):
    keys = {
        "topology": {"nodes": 30},
        "mobility": {"speed": [10, 40], "area": [1500, 700], "pause": 2},
        "radio": {"medium": medium},
        "clocks": {},
        "duration": 30,
    }
    events = netsync.run(keys, protocol=spy([]), events=True).to_dataframe("events")
    topology, reached = built(**keys), 0
    for time, sender in events.query("event == 'send' and time < 29")[["time", "node"]].values[::7]:
        now = topology.at(time)
        copies = events[(events.peer == sender) & events.time.between(time, time + 0.01)]
        assert set(copies.node) == {*now.j[now.i == sender], *now.i[now.j == sender]}
        reached += len(copies)
    assert reached > 100


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mobility": {"speed": [-1, 2]}}, "mobility.speed: -1 m/s is negative"),
        ({"mobility": {"speed": [0, 2]}}, "least speed above zero"),
        ({"mobility": {"speed": [3, 2]}}, r"Write \[2, 3\]"),
        ({"mobility": {"speed": [1, 2, 3]}}, "give one speed"),
        ({"mobility": {"kind": "trace"}}, "Set mobility.path"),
        ({"mobility": {"path": "a", "pause": 1}}, "pause does not apply"),
        ({"mobility": {}, "clocks": None}, r"\[mobility\] is for running clocks"),
        ({"mobility": {}, "links": {"burst": {"good": 1, "bad": 1}}}, "needs fixed links"),
        ({"mobility": {}, "topology": {"kind": "tree"}}, "Set mobility.area"),
        ({"mobility": {"speed": 1e4, "area": [1, 1]}}, "waypoints is past the limit"),
    ],
)
def test_bad_values_get_one_message(keys, words):
    with pytest.raises(netsync.InputError, match=words):
        netsync.run({"clocks": {}} | keys)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,a,0,0\n9,a,1,1\n5,a,2,2\n0,b,0,0", "line 4"),
        ("0,a,0,0\n9,a,1,1", "moves one node, and a network needs two"),
    ],
)
def test_bad_traces_get_one_message(tmp_path, rows, words):
    (tmp_path / "trace.csv").write_text(f"time,node,x,y\n{rows}\n")
    with pytest.raises(netsync.InputError, match=words):
        netsync.run({"clocks": {}, "mobility": {"path": str(tmp_path / "trace.csv")}})
