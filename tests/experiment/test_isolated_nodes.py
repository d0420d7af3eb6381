"""A node with no neighbour has nothing to agree with, and must not make a network look better."""

import networkx as nx
import numpy as np
import pytest

import netsync

SCENARIO = {"duration": 600, "clocks": {}, "protocol": {"name": "gtsp", "interval": 10}}
FIGURES = ("rms", "median_rms", "p99", "max", "neighbor_rms")


def figures(result):
    answers = result.decentralized, result.centralized
    errors = [getattr(answer, f"{name}_error_seconds") for answer in answers for name in FIGURES]
    distance = result.decentralized.distance_to_centralized_seconds
    return [*errors, distance, result.cramer_rao_rms_seconds]


def line_and_strays(strays):
    return nx.disjoint_union(nx.path_graph(3), nx.empty_graph(strays))


def walking(tmp_path, places):
    """Each node walks a metre north from its place."""
    rows = [f"{k},{time},{x},{time / 600}" for k, x in enumerate(places) for time in (0, 600)]
    (path := tmp_path / "walk.csv").write_text("\n".join(["node,time,x,y", *rows]))
    return netsync.run(SCENARIO, {"mobility.path": path, "topology.range": 15}, engine="simpy")


@pytest.mark.parametrize("bound", ["exact", "modal"])
def test_isolated_nodes_change_no_figure(bound, monkeypatch):
    if bound == "modal":
        monkeypatch.setattr("netsync.solvers.clocks.bound._MOST_WORK", 0)
    alone, among = (
        netsync.run(SCENARIO, topology=line_and_strays(strays), engine="simpy") for strays in (0, 9)
    )
    assert figures(among) == pytest.approx(figures(alone), rel=0.01)
    assert (alone.decentralized.isolated_share, among.decentralized.isolated_share) == (0, 0.75)
    assert "75% of the nodes were isolated" in " ".join(among.warnings)


def test_nor_do_moving_ones_or_the_trace(tmp_path):
    alone, among = (walking(tmp_path, [0, 10, 20, *strays]) for strays in ([], [500, 900, 1300]))
    assert figures(among) == pytest.approx(figures(alone), rel=0.01)
    late = alone.trace["time"] > 300
    for name in ("rms_error_seconds", "centralized_rms_error_seconds"):
        assert among.trace[name][late] == pytest.approx(alone.trace[name][late], rel=0.01)


def test_moments_without_a_link_do_not_count():
    crash = {"faults": [{"at": 400, "kind": "crash", "nodes": [1]}]}
    result = netsync.run(SCENARIO | crash, topology=nx.path_graph(3), engine="simpy")
    time, errors = result.trace["time"], result.trace["rms_error_seconds"]
    linked, apart = errors[(time > 300) & (time <= 400)], np.count_nonzero(time > 400)
    network = result.decentralized
    assert network.rms_error_seconds == pytest.approx(np.sqrt(np.mean(linked**2)))
    assert network.median_rms_error_seconds == pytest.approx(np.median(linked))
    assert network.isolated_share == pytest.approx(2 * apart / (2 * apart + 3 * len(linked)))


def test_a_warning_gives_the_error_across_the_pieces():
    clocks = {"offset": 0, "skews_ppm": {0: 0, 1: 0, 2: 0, 3: 40}, "wander_ppm": 0}
    keys = SCENARIO | {"clocks": clocks, "warmup": 599.9}
    result = netsync.run(keys, topology=line_and_strays(1), engine="simpy")
    assert f"the RMS error is {1e3 * np.std([0, 0, 0, 600 * 40e-6]):.3g} ms" in str(result.warnings)


def test_where_no_node_ever_has_a_link_a_warning_says_so(tmp_path):
    result = walking(tmp_path, [0, 100])
    assert result.decentralized.isolated_share == 1
    assert "the errors of zero mean nothing" in " ".join(result.warnings)


def test_with_fixed_phases_a_warning_gives_the_factor():
    keys = {"protocol": {"name": "none"}}
    alone, among = (netsync.run(keys, topology=line_and_strays(strays)) for strays in (0, 9))
    assert alone.cramer_rao_rms == pytest.approx(2 * among.cramer_rao_rms)
    assert "they are 100.00% higher" in among.warnings[0]
