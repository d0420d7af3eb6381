import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from netsync.core.errors import InputError
from netsync.world.topology import Shape, generate, largest_component


def as_graph(topology):
    graph = nx.empty_graph(len(topology.nodes))
    graph.add_edges_from(zip(topology.i.tolist(), topology.j.tolist(), strict=True))
    assert graph.number_of_edges() == len(topology.i), "a link stands twice"
    return graph


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (Shape("complete", 7), nx.complete_graph(7)),
        (Shape("path", 7), nx.path_graph(7)),
        (Shape("ring", 7), nx.cycle_graph(7)),
        (Shape("ring", 2), nx.path_graph(2)),
        (Shape("star", 7), nx.star_graph(6)),
        (Shape("barbell", 8), nx.barbell_graph(4, 0)),
        (Shape("grid", 16), nx.grid_2d_graph(4, 4)),
        (Shape("grid", 12), nx.grid_2d_graph(3, 4)),
        (Shape("grid", 20, rows=2), nx.grid_2d_graph(2, 10)),
        (Shape("torus", 25), nx.grid_2d_graph(5, 5, periodic=True)),
        (Shape("torus", 4), nx.cycle_graph(4)),
    ],
)
def test_fixed_kinds_match_networkx(shape, expected):
    assert nx.is_isomorphic(as_graph(generate(shape, 1)), expected)


@pytest.mark.parametrize(
    "kind", ["geometric", "erdos-renyi", "regular", "small-world", "scale-free"]
)
def test_random_kinds_are_connected_at_the_degree_asked_for(kind):
    degree = 8 if kind == "small-world" else 9
    first, again, other = (as_graph(generate(Shape(kind, 300, degree), s)) for s in (1, 1, 2))
    assert nx.is_connected(first)
    assert 2 * first.number_of_edges() / 300 == pytest.approx(degree, rel=0.06)
    assert set(first.edges) == set(again.edges) != set(other.edges)


@pytest.mark.parametrize("nodes", [2, 3, 4, 5, 9, 10])
@pytest.mark.parametrize(
    "kind", ["tree", "barbell", "geometric", "erdos-renyi", "regular", "small-world", "scale-free"]
)
def test_the_smallest_networks_need_no_settings(kind, nodes):
    graph = as_graph(generate(Shape(kind, nodes), 1))
    assert nx.is_connected(graph)
    assert kind != "tree" or nx.is_tree(graph)


@pytest.mark.parametrize("kind", ["geometric", "scale-free"])
@pytest.mark.parametrize(("nodes", "degree"), [(16, 8), (16, 15), (16, 13.5), (50, 7), (4, 2)])
def test_the_degree_is_exact_even_in_a_small_network(kind, nodes, degree):
    topology = generate(Shape(kind, nodes, degree), 1)
    assert (2 * as_graph(topology).size() / nodes, topology.notes) == (degree, ())


def test_a_scale_free_graph_has_the_tail_of_barabasi_and_albert():
    degrees = np.array([d for _, d in as_graph(generate(Shape("scale-free", 5000, 8), 1)).degree])
    assert np.mean(degrees >= 16) == pytest.approx(4 * 5 / (16 * 17), rel=0.15)


@pytest.mark.parametrize("degree", [50, 90, 99])
def test_a_dense_regular_graph_is_drawn(degree):
    graph = as_graph(generate(Shape("regular", 100, degree), 1))
    assert {each for _, each in graph.degree} == {degree}


@pytest.mark.parametrize("kind", ["erdos-renyi", "small-world", "grid", "tree"])
def test_another_degree_than_was_asked_for_is_stated(kind):
    topology = generate(Shape(kind, 16, 7), 2)
    assert f"mean degree of {len(topology.i) / 8:.3g}, not 7" in topology.notes[0]


def test_a_geometric_graph_links_exactly_the_pairs_in_range():
    topology = generate(Shape("geometric", 80, 9), 4)
    lengths = np.linalg.norm(
        topology.positions[topology.i] - topology.positions[topology.j], axis=1
    )
    assert np.sum(pdist(topology.positions) <= lengths.max() * (1 + 1e-12)) == len(lengths) == 360


def test_the_largest_component_keeps_its_labels_and_places():
    whole = generate(Shape("geometric", 100, 3), 1, connected=False)
    part = largest_component(whole)
    assert set(part.nodes) == max(nx.connected_components(as_graph(whole)), key=len)
    assert np.array_equal(part.positions, whole.positions[part.nodes])


@pytest.mark.parametrize(
    ("shape", "cure"),
    [
        (Shape("geometric", 2000, 2), "Raise topology.degree, or set topology.largest_component"),
        (Shape("complete", 1_000_000), "past the limit"),
        (Shape("grid", 101), "Use 100 nodes"),
        (Shape("grid", 100, rows=7), "multiple of topology.rows"),
        (Shape("regular", 7, 3), "even"),
        (Shape("erdos-renyi", 5, 9), "at most 4"),
    ],
)
def test_an_impossible_topology_is_refused_with_its_cure(shape, cure):
    with pytest.raises(InputError, match=cure):
        generate(shape, 1)
