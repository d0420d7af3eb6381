import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from netsync.formats.graphs.topology import from_networkx
from netsync.report.run.layout import flattened, lay_out


@pytest.mark.parametrize("side", [6, 25])
def test_a_grid_comes_out_as_a_grid(side):
    graph = from_networkx(nx.grid_2d_graph(side, side))
    assert np.corrcoef(pdist(lay_out(graph)), pdist(np.array(graph.nodes)))[0, 1] > 0.98


def test_components_and_twins_lie_apart():
    parts = [nx.cycle_graph(12), nx.star_graph(6), nx.path_graph(2), nx.empty_graph(3)]
    graph = from_networkx(nx.disjoint_union_all(parts))
    points = lay_out(graph)
    apart = cdist(points, points) + np.eye(len(points))
    assert apart.min() > 0.5
    assert apart[graph.component[:, None] != graph.component].min() >= 1 - 1e-9


def test_stacked_nodes_stay_apart():
    assert pdist(flattened(np.array(list(np.ndindex(3, 3, 3)), float))).min() > 0.1
