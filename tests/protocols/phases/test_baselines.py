import networkx as nx
import numpy as np
import pytest

import netsync
from netsync.core.phases import wrap
from netsync.solvers.spectral import spectral_phases

GRID = {"topology": {"kind": "grid", "nodes": 25}, "measurements": {"sigma": 0.3}}


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("inertia", [0, 1])
@pytest.mark.parametrize("rounds", [1, 2, 30])
def test_lock_step_gpm_plain_is_the_centralized_iteration(engine, inertia, rounds):
    protocol = {"name": "gpm-plain", "lock_step": True, "start": "spectral", "inertia": inertia}
    scenario = {**GRID, "protocol": {**protocol, "interval": 0.1}, "duration": 0.1 * rounds}
    result = netsync.run(scenario, {"measurements.noise": "complex-gaussian"}, engine=engine)

    matrix = result.measurements.matrix().toarray()
    matrix += inertia * np.diag(np.abs(matrix).sum(axis=1))
    x = np.exp(1j * spectral_phases(result.measurements))
    for _ in range(rounds):
        x = matrix @ x / np.abs(matrix @ x)
    np.testing.assert_allclose(np.exp(1j * result.decentralized_phases), x, rtol=0, atol=1e-8)


def test_howards_first_stage_finds_the_eigenvector_on_a_bipartite_graph():
    protocol = {"name": "howard", "power_rounds": 1000}
    result = netsync.run(
        {**GRID, "protocol": protocol, "duration": 400}, {"measurements.sigma": 0.1}
    )
    matrix = result.measurements.matrix().toarray()
    values, vectors = np.linalg.eig(matrix / np.abs(matrix).sum(axis=1, keepdims=True))
    apart = wrap(result.decentralized_phases - np.angle(vectors[:, values.real.argmax()]))
    assert np.abs(wrap(apart - apart[0])).max() < 1e-3


def test_howard_ends_at_the_certified_optimum():
    links = {"delay": "5 ms", "loss": 0.1}
    network = netsync.run({**GRID, "protocol": {"name": "howard"}, "links": links}).decentralized
    assert (network.verdict, network.ending) == ("certified", "settled")


@pytest.mark.parametrize("crashed", [[], [0], [0, 1, 12]])
def test_tree_adds_up_measurements_along_shortest_paths_from_the_lowest_living_node(crashed):
    faults = [{"at": 50, "kind": "crash", "nodes": crashed}]
    scenario = {**GRID, "protocol": {"name": "tree"}, "faults": faults, "links": {"loss": 0.2}}
    result = netsync.run(scenario, {"duration": 400})
    rows = result.measurements
    exact = np.abs(rows.residuals(result.decentralized_phases)) < 1e-9
    links = np.column_stack([rows.i, rows.j])
    tree, whole = nx.Graph(links[exact].tolist()), nx.Graph(links.tolist())
    assert nx.is_tree(tree)
    assert nx.shortest_path_length(tree, 0) == nx.shortest_path_length(whole, 0)
