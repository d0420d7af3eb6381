"""Layouts, traces and radio keys given together: each is used rightly, or the user is told."""

import networkx as nx
import numpy as np
import pytest

import netsync
from tests.radio.test_layout import SHARED, built

IN_DEGREES = "node,latitude,longitude\na,48,7\nb,48.0005,7\n"
IN_METRES = "node,x,y\n1,0,0\n2,30,0\n3,60,0\n"
WALKER = "time,node,latitude,longitude\n0,c,48.1,7\n100,c,48.2,7\n"


@pytest.fixture
def moving(tmp_path):
    def build(layout, trace, **topology):
        (tmp_path / "layout").write_text(layout)
        (tmp_path / "trace").write_text(trace)
        return built(
            topology={"path": tmp_path / "layout", **topology},
            mobility={"path": tmp_path / "trace"},
            clocks={},
        )

    return build


def run(graph=None, **settings):
    scenario = {"duration": 12, "clocks": {}, "protocol": {"name": "pulsesync"}}
    return netsync.run(scenario, settings, topology=graph, engine="simpy")


def said(result):
    return " ".join(result.notes)


@pytest.mark.parametrize(
    "layout",
    [
        IN_DEGREES,
        'graph [ node [ id 0 label "a" Latitude 48 Longitude 7 ] '
        'node [ id 1 label "b" Latitude 48.0005 Longitude 7 ] edge [ source 0 target 1 ] ]',
    ],
    ids=["table", "gml"],
)
def test_a_trace_and_a_layout_in_degrees_share_one_map(moving, layout):
    topology = moving(layout, WALKER, range=100)
    a, _, c = topology.positions
    assert np.linalg.norm(c - a) == pytest.approx(11_119, abs=2)  # 0.1° of a meridian at 48° N
    assert len(topology.at(0).i) == 1
    assert "It adds 1 node that the topology lacks: 'c'." in topology.notes


def test_degrees_do_not_mix_with_metres(moving):
    with pytest.raises(netsync.InputError, match="trace is in degrees and the topology in metres"):
        moving(IN_METRES, WALKER)
    with pytest.raises(netsync.InputError, match="topology is in degrees and the trace in metres"):
        moving(IN_DEGREES, "time,node,x,y\n0,c,0,0\n9,c,5,0\n")


def test_coojas_indices_count_the_motes_from_zero(moving):
    topology = moving(IN_METRES, "0 0.0 5 5\n2 0.0 7 7\n2 9.0 8 8\n")
    assert list(topology.nodes) == ["1", "2", "3"]
    assert topology.positions.tolist() == [[5, 5], [30, 0], [7, 7]]
    with pytest.raises(netsync.InputError, match="index 3 is past the topology's 3 nodes"):
        moving(IN_METRES, "3 0.0 7 7\n3 9.0 8 8\n")


def test_what_moving_nodes_leave_out_of_a_topology_is_named():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {k: (10 * k, 0, k) for k in graph}, "pos")
    notes = said(run(graph, mobility={}))
    assert "Left out the topology's own links" in notes
    assert "heights are left out" in notes


def test_nodes_that_the_radio_links_are_not_called_unlinked():
    graph = nx.empty_graph(2)
    nx.set_node_attributes(graph, {0: (0, 0), 1: (20, 0)}, "pos")
    assert "without a link" not in said(run(graph, radio=SHARED))
    assert "without a link" not in said(run(graph, mobility={}))


def test_moving_nodes_that_end_apart_are_told_how_long_they_were(tmp_path):
    (tmp_path / "trace").write_text("time,node,x,y\n0,a,0,0\n9,b,1,0\n9,b,900,0\n")
    assert "in pieces at 3 of the 6 moments" in said(run(mobility={"path": tmp_path / "trace"}))


def test_keys_that_moving_nodes_have_no_use_for_are_named():
    notes = said(
        run(
            topology={"nodes": 3, "spacing": 9},
            mobility={"area": [50, 50]},
            radio={"shadowing_db": 8, "tx_power_dbm": -3},
        )
    )
    assert "topology.spacing can have no effect" in notes
    assert '"shared", radio.shadowing_db can have no effect' in notes


def test_a_shared_medium_says_when_it_has_no_distances():
    assert "no distances" in said(run(nx.path_graph(2), radio=SHARED))
    pair = {"kind": "path", "nodes": 2, "spacing": 9}
    assert "no distances" not in said(run(topology=pair, radio=SHARED))


def test_a_run_in_which_nothing_arrives_says_why():
    far = {"kind": "path", "nodes": 2, "spacing": 900, "range": 1000}
    assert "too weak for 100% of the messages" in said(run(topology=far, radio=SHARED))
    lost = run(topology={"nodes": 2}, mobility={"area": [1e6, 1e6]})
    assert "No node was ever in reach" in said(lost)
    unsent = run(nx.path_graph(2), links={"loss": 0.9}, duration=1)
    assert "Try a longer duration" in said(unsent)


def test_nodes_that_one_way_links_hide_from_the_root_are_named():
    chain, keys = nx.DiGraph(["ab", "ba", "cb", "dc"]), {"topology.one_way": True, "duration": 70}
    assert "none leads from the root 'a' to 'c', 'd'" in said(run(chain, **keys))
    assert "none leads" not in said(run(chain, **keys, **{"protocol.root": "d"}))


@pytest.mark.parametrize(("key", "unit"), [("radio.noise_dbm", "dBm"), ("mobility.speed", "m/s")])
def test_a_number_with_a_unit_is_told_its_own(key, unit):
    with pytest.raises(netsync.InputError, match=f"a plain number, in {unit}"):
        run(**{key: "5 units"})


def test_loading_keeps_the_labels_of_events_and_of_traces(tmp_path):
    (tmp_path / "trace").write_text("time,node,x,y\n0,007,0,0\n0,8,1,0\n")
    crash = {"at": 2, "kind": "crash", "nodes": [2]}
    for name, keys in {
        "generated": {"topology": {"kind": "path", "nodes": 3}, "faults": [crash]},
        "traced": {"mobility": {"path": tmp_path / "trace"}},
    }.items():
        result = netsync.run({"duration": 4, "clocks": {}, **keys}, events=True, engine="simpy")
        result.save(tmp_path / name)
        loaded = netsync.load(tmp_path / name)
        assert list(loaded.nodes) == list(result.nodes)
        assert loaded.to_dataframe("events").equals(result.to_dataframe("events"))
