"""A node with no neighbour has nothing to agree with, and must not flatter a network in silence."""

import re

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


def rms_figures(result):
    network, reference = result.decentralized, result.centralized
    distance, bound = network.distance_to_centralized_seconds, result.cramer_rao_rms_seconds
    return [network.rms_error_seconds, reference.rms_error_seconds, distance, bound]


def line_and_strays(strays):
    return nx.disjoint_union(nx.path_graph(3), nx.empty_graph(strays))


def walking(tmp_path, places, **keys):
    """Each node walks a metre north from its place."""
    rows = [f"{k},{time},{x},{time / 600}" for k, x in enumerate(places) for time in (0, 600)]
    (path := tmp_path / "walk.csv").write_text("\n".join(["node,time,x,y", *rows]))
    settings = {"mobility.path": path, "topology.range": 15}
    return netsync.run(SCENARIO | keys, settings, engine="simpy")


@pytest.mark.parametrize("bound", ["exact", "modal"])
def test_with_fixed_links_they_count_as_zero_and_a_warning_gives_the_factor(bound, monkeypatch):
    if bound == "modal":
        monkeypatch.setattr("netsync.solvers.clocks.bound._MOST_WORK", 0)
    alone, among = (
        netsync.run(SCENARIO, topology=line_and_strays(strays), engine="simpy") for strays in (0, 9)
    )
    halved = np.array(rms_figures(alone)) / 2
    assert rms_figures(among) == pytest.approx(halved, rel=0.01)
    assert (alone.decentralized.isolated_share, among.decentralized.isolated_share) == (0, 0.75)
    assert re.search("75% of the nodes were isolated.* 100.00% higher", " ".join(among.warnings))


def test_moving_ones_change_no_figure_and_no_trace(tmp_path):
    alone, among = (walking(tmp_path, [0, 10, 20, *strays]) for strays in ([], [500, 900, 1300]))
    assert figures(among) == pytest.approx(figures(alone), rel=0.01)
    late = alone.trace["time"] > 300
    for name in ("rms_error_seconds", "centralized_rms_error_seconds"):
        assert among.trace[name][late] == pytest.approx(alone.trace[name][late], rel=0.01)


def test_moments_without_a_link_do_not_count_for_moving_nodes(tmp_path):
    crash = {"faults": [{"at": 400, "kind": "crash", "nodes": ["1"]}]}
    result = walking(tmp_path, [0, 10, 20], **crash)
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
