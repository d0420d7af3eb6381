from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.linalg.lapack import dpstrf

from netsync.core.graph import IndexedGraph
from netsync.solvers.clocks import exact_bound
from netsync.solvers.clocks.bound import BoundRecorder
from netsync.solvers.clocks.laplacian import Laplacian
from netsync.solvers.clocks.spectrum import spectral_sum
from tests.solvers.clocks.streams import HARDWARE, Hardware, dense_rms, grid, stream

GRAPHS = {"line": nx.path_graph(5), "grid": grid(3), "complete": nx.complete_graph(6)}


def indexed(graph):
    return IndexedGraph(range(len(graph)), *np.array(graph.edges).T)


def bound_of(graph, samples, hardware, warmup):
    recorder, links = BoundRecorder(len(graph), hardware.told(), warmup), indexed(graph)
    for time, stamps, _ in samples:
        recorder.take(stamps)
        recorder.sample(time, np.arange(len(graph)), links)
    return recorder.bound()


@pytest.fixture(params=["small", "as if large"])
def either_method(request, monkeypatch):
    if request.param != "small":
        monkeypatch.setattr("netsync.solvers.clocks.bound._SMALL", 0)


@pytest.mark.parametrize("preset", HARDWARE)
@pytest.mark.parametrize(("shape", "loss"), [("line", 0.3), ("grid", 0), ("complete", 0.5)])
def test_it_matches_a_dense_kalman_filter(preset, shape, loss, either_method):
    graph, hardware = GRAPHS[shape], HARDWARE[preset]
    samples = stream(graph, hardware, 100, loss=loss)
    bound = bound_of(graph, samples, hardware, 500)
    assert bound.caveat is None
    assert bound.rms == pytest.approx(dense_rms(samples, hardware, 500)[0], rel=0.03)


def test_without_wander_it_keeps_falling_as_the_dense_filters_error_does(either_method):
    graph, hardware = GRAPHS["grid"], Hardware(wander=1e-15)
    samples = stream(graph, hardware, 100)
    expected = dense_rms(samples, hardware, 500)[0]
    assert bound_of(graph, samples, hardware, 500).rms == pytest.approx(expected, rel=0.03)


def test_links_that_work_one_way_count_once(either_method):
    graph, hardware = GRAPHS["grid"], Hardware()
    samples = stream(graph, hardware, 100, heard=lambda time, sender, receiver: sender < receiver)
    expected = dense_rms(samples, hardware, 500)[0]
    assert bound_of(graph, samples, hardware, 500).rms == pytest.approx(expected, rel=0.03)


def test_long_silences_are_not_taken_for_an_even_flow(either_method):
    graph, hardware = GRAPHS["line"], Hardware()
    samples = stream(graph, hardware, 100, heard=lambda time, one, other: time % 250 < 100)
    expected = dense_rms(samples, hardware, 500)[0]
    assert bound_of(graph, samples, hardware, 500).rms == pytest.approx(expected, rel=0.03)


def test_nor_are_the_silences_of_single_directions(either_method):
    def by_turns(time, sender, receiver):
        return (time + 170 * sender + 290 * receiver) % 400 < 250

    graph, hardware = nx.path_graph(8), Hardware()
    samples = stream(graph, hardware, 120, heard=by_turns)
    expected = dense_rms(samples, hardware, 500)[0]
    assert bound_of(graph, samples, hardware, 500).rms == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("preset", "pools"), [("default", True), ("crystal", True), ("uwb", False)]
)
def test_timestamps_are_pooled_only_where_that_changes_little(preset, pools, monkeypatch):
    graph, hardware, pooled = nx.complete_graph(12), HARDWARE[preset], []
    monkeypatch.setattr(exact_bound, "dpstrf", lambda *a, **k: pooled.append(1) or dpstrf(*a, **k))
    hardware = replace(hardware, noise=max(hardware.noise, hardware.tick))  # Gaussian enough
    samples = stream(graph, hardware, 40, heard=lambda time, *ends: (time < 200) | (ends[0] > 2))
    bound = bound_of(graph, samples, hardware, 150)
    assert bool(pooled) == pools
    assert bound.rms == pytest.approx(dense_rms(samples, hardware, 150)[0], rel=0.005)


def test_a_large_grid_has_the_closed_form():
    side, hardware = 40, Hardware(tick=0)
    graph = grid(side)
    line = 2 - 2 * np.cos(np.pi * np.arange(side) / side)
    eigenvalues = 2 / 10 * (line[:, None] + line).ravel()[1:]  # two timestamps in 10 s
    variances = 2**0.5 * hardware.wander**0.5 * (hardware.noise**2 / eigenvalues) ** 0.75
    bound = bound_of(graph, stream(graph, hardware, 110), hardware, 1000)
    assert bound.caveat is None
    assert bound.rms == pytest.approx(np.sqrt(variances.sum() / side**2), rel=0.01)


@pytest.mark.parametrize(
    ("work", "caveat", "least"), [("_SPARE_WORK", "sampled", 0.97), ("_MOST_WORK", "loose", 0.4)]
)
def test_rare_beacons_on_a_network_too_large_to_follow(work, caveat, least, monkeypatch):
    graph, hardware = GRAPHS["grid"], HARDWARE["uwb"]
    samples = stream(graph, hardware, 100)
    monkeypatch.setattr(f"netsync.solvers.clocks.bound.{work}", 0)
    bound = bound_of(graph, samples, hardware, 500)
    assert bound.caveat == caveat
    assert least < bound.rms / dense_rms(samples, hardware, 500)[0] < 1.03


def test_a_clock_that_was_never_heard_leaves_no_bound():
    graph, hardware = GRAPHS["line"], Hardware()
    samples = stream(graph, hardware, 30, heard=lambda _, one, other: np.minimum(one, other) > 0)
    bound = bound_of(graph, samples, hardware, 150)
    assert (bound.rms, bound.caveat) == (None, "unheard")


@pytest.mark.parametrize(
    "graph", [grid(20), nx.path_graph(500), nx.random_regular_graph(8, 700, seed=1)], ids=str
)
def test_large_graphs_need_no_eigenvalues(graph):
    laplacian = Laplacian.of(indexed(graph))
    weight = np.random.default_rng(0).uniform(0.5, 2, len(laplacian.graph.i))
    eigenvalues = np.linalg.eigvalsh(laplacian.matrix(weight).toarray())[1:]
    found = spectral_sum(laplacian, weight, lambda values: values**-0.75)
    assert found == pytest.approx(np.sum(eigenvalues**-0.75), rel=0.01)
