import re

import numpy as np
import pytest

from netsync import InputError
from netsync.formats.mobility.traces import read_mobility

START = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
# Node 0 waits 2 s, then walks 50 m at 5 m/s. Node 1 stands still.
ONE_WALK = {
    "ns-2": "# made by setdest\n$node_(1) set X_ 7\n$node_(1) set Y_ 8\n$node_(1) set Z_ 0.0\n"
    '$god_ set-dist 0 1 1\n$ns_ at 2.0 "$node_(0) setdest 30 40 5"\n' + START,
    "BonnMotion": "0.0 0 0 2.0 0 0 12.0 3.0E1 40\n0.0 7 8\n",
    "BonnMotion in 3D": "#3D\n0 0 0 1 2 0 0 1 12 30 40 1\n0 7 8 1\n",
    "table": "time,node,x,y\n0,0,0,0\n0,1,7,8\n2,0,0,0\n12,0,30,40\n",
    "units": "id;t (ms);x (cm);y\n0;2000;0;0\n0;12000;3000;4000\n1;0;700;800\n",
    "dates": "node,date,x,y\n0,2024-01-31T23:59:57,0,0\n0,2024-02-01T00:00:07,30,40\n"
    "1,2024-01-31T23:59:55,7,8\n",
    "Unix times": "node time x y\n0 1700000002.5 0 0\n0 1700000012.5 30 40\n1 1700000000.5 7 8\n",
}


def path_of(trace, node, *times):
    return np.array([trace.positions_at(time)[trace.nodes.index(node)] for time in times])


@pytest.mark.parametrize("form", ONE_WALK)
def test_every_format_gives_the_same_walk(file, form):
    trace = read_mobility(file(ONE_WALK[form]))
    assert trace.nodes == ["0", "1"]
    expected = np.array([[0, 0], [0, 0], [3, 4], [30, 40], [30, 40]])
    assert path_of(trace, "0", 0, 2, 3, 12, 99) == pytest.approx(expected)
    assert path_of(trace, "1", 0, 99).tolist() == [[7, 8]] * 2
    assert not any("Warning" in note or "Left out" in note for note in trace.notes)


def test_an_ns2_command_cuts_short_the_leg_under_way(file):
    commands = {0: "setdest 100 0 1", 10: "setdest 10 50 2", 15: "setdest 9 9 0", 20: "set X_ -4"}
    lines = "".join(f'$ns at {time} "$node_(0) {text}"\n' for time, text in commands.items())
    found = path_of(read_mobility(file(START + lines)), "0", 5, 12, 19.9, 20, 500)
    assert found == pytest.approx(np.array([[5, 0], [10, 4], [10, 10], [-4, 10], [-4, 10]]))


def test_ns2_nodes_are_in_numeric_order_and_two_arrays_stay_apart(file):
    assert read_mobility(
        file(START.replace("(0)", "(10)") + START.replace("(0)", "(9)"))
    ).nodes == ["9", "10"]
    assert read_mobility(file(START + START.replace("node_", "bs"))).nodes == ["node_(0)", "bs(0)"]


def test_nodes_jump_in_a_cooja_trace_and_glide_once_the_columns_are_named(file):
    path = file("# two motes\n0 0.0 0 0\n1 0.0 5 5\n0 10.0 20 0\n")
    assert path_of(read_mobility(path), "0", 9.9, 10).tolist() == [[0, 0], [20, 0]]
    assert path_of(read_mobility(path), "1", 0, 10).tolist() == [[5, 5], [5, 5]]
    assert path_of(read_mobility(path, {"node": 1, "time": 2}), "0", 5).tolist() == [[10, 0]]


def test_degrees_become_metres_and_heights_draw_a_warning(file):
    trace = read_mobility(file("t,id,lat,lon,z\n0,a,0,0,0\n9,a,0,0.001,3\n"))
    assert np.hypot(np.ptp(trace.x), np.ptp(trace.y)) == pytest.approx(111.319, abs=1e-3)
    assert any("heights (0 to 3 m) are left out" in note for note in trace.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "time,node,x,y\n5,a,0,0\n1,b,0,0\n4,a,1,1\n",
            "line 4: node 'a' goes back in time, from 5 s to 4 s",
        ),
        ("0 0 0 9 1 1\n0 0 0 5 1 1 4 2 2\n", "line 2: node '1' goes back in time"),
        ("0 5.0 0 0\n0 4.0 1 1\n", "line 2: node '0' goes back in time"),
        (
            START + '$ns_ at 5 "$node_(0) setdest 1 1 1"\n$ns_ at 4 "$node_(0) setdest 2 2 1"\n',
            "line 4: node '0' goes back in time",
        ),
        (START + '$ns_ at 5 "$node_(0) setdest 1 1 -1"', "line 3: the speed is negative"),
        (START + '$ns_ at 5 "$node_(0) setdest 1 nan 1"', "line 3: 'nan' is not a finite number"),
        (START + '$ns_ at 5 "$node_(0) setdest 1 1', "line 3: .* cannot be read"),
        ("$node_($i) set X_ [expr rand()]", "line 1: .* plain numbers"),
        ('$ns_ at 5 "$node_(3) setdest 1 1 1"', "where node '3' starts"),
        ("0 0 0 9 1 1\n0 0 0 5 1\n", "line 2: 5 numbers do not make"),
        ("1 21.5 23\n2 24.5 20\n", "give the file as topology.path"),
        ("1 21.5 23 0\n2 24.5 20 0\n", "give the file as topology.path"),
        ("0 0 1 1\n0 1 2 2\n1 0 3 3\n1 1 4 4\n", "line 3.* add a header"),
        ("0.0 1 1 1\n0.5 1 2 2\n", "line 1.* Add a header"),
        ("node,x,y\na,1,2\n", "no column for 'time'"),
        ('<?xml version="1.0"?><fcd-export/>', "is XML"),
    ],
)
def test_a_trace_that_cannot_be_followed_gets_one_message(file, text, message):
    with pytest.raises(InputError, match=message):
        read_mobility(file(text))


def test_a_public_ns2_trace_arrives_when_bonnmotion_says_that_it_does(data):
    path = data / "mobility/bonnmotion.ns_movements"
    stops = np.array(
        re.findall(r"# \$ns_ at (\S+) .* setdest (\S+) (\S+)", path.read_text()), float
    )
    trace = read_mobility(path)
    assert len(stops) == 5
    assert path_of(trace, "0", *stops[:, 0]) == pytest.approx(stops[:, 1:])
    assert all(np.isclose(trace.time, time).any() for time in stops[:, 0])


def test_a_public_cooja_trace(data):
    trace = read_mobility(data / "mobility/cooja.dat")
    assert path_of(trace, "3", 179, 180).tolist() == [[90, 0], [30, 20]]
