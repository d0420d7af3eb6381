"""Seeded problems, and dense oracles that share no code with the solvers."""

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.phases import aligned_errors, wrap


def indexed(size, i, j):
    return IndexedGraph(range(size), np.asarray(i, np.int64), np.asarray(j, np.int64))


def from_networkx(graph):
    ends = np.array(nx.convert_node_labels_to_integers(graph).edges).reshape(-1, 2)
    return indexed(len(graph), *ends.T)


def ring(size):
    return indexed(size, np.arange(size), (np.arange(size) + 1) % size)


def complete(size):
    return indexed(size, *np.triu_indices(size, 1))


def grid(height, width=None):
    index = np.arange(height * (width or height)).reshape(height, -1)
    i = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    j = np.concatenate([index[1:].ravel(), index[:, 1:].ravel()])
    return indexed(index.size, i, j)


def geometric(size, degree=10, seed=0):
    points = np.random.default_rng(seed).random((size, 2))
    pairs = KDTree(points).query_pairs(np.sqrt(degree / (np.pi * size)), output_type="ndarray")
    return indexed(size, *pairs.T)


def regular(size, degree=8, seed=0):
    """A union of random cycles through all the nodes: an expander."""
    random = np.random.default_rng(seed)
    cycles = [random.permutation(size) for _ in range(degree // 2)]
    return indexed(size, np.concatenate(cycles), np.concatenate([np.roll(c, 1) for c in cycles]))


def measure(graph, sigma, seed=0, *, weight=1.0, outliers=0.0):
    """Noisy measurements of random phases, and those phases."""
    random = np.random.default_rng([seed, 1])
    truth = random.uniform(-np.pi, np.pi, len(graph.nodes))
    rows = len(graph.i)
    phase = truth[graph.i] - truth[graph.j] + sigma * random.standard_normal(rows)
    phase = np.where(random.random(rows) < outliers, random.uniform(-np.pi, np.pi, rows), phase)
    weights = np.broadcast_to(weight, rows).astype(float)
    return Measurements(graph.nodes, graph.i, graph.j, wrap(phase), weights), truth


def boumal(size, sigma, seed):
    """The paper's `C = zz* + σW`, with weights in the simulator's unit, and the phases of z."""
    random = np.random.default_rng([seed, size])
    graph, truth = complete(size), random.uniform(-np.pi, np.pi, size)
    noise = random.standard_normal((len(graph.i), 2)) @ [1, 1j] / np.sqrt(2)
    entry = np.exp(1j * (truth[graph.i] - truth[graph.j])) + sigma * noise
    weight = np.abs(entry) / sigma**2
    return Measurements(graph.nodes, graph.i, graph.j, np.angle(entry), weight), truth


def certificate_eigenvalues(measurements, phases):
    data, x = measurements.matrix().toarray(), np.exp(1j * phases)
    return np.linalg.eigvalsh(np.diag((data @ x * x.conj()).real) - data)


def threshold(measurements, phases):
    weight = measurements.weight
    widest = np.zeros((len(measurements.nodes),) * 2)
    np.add.at(widest, (measurements.i, measurements.j), weight)
    widest += widest.T
    for via in range(len(widest)):  # Floyd and Warshall, for the path whose least weight is most
        widest = np.maximum(widest, np.minimum.outer(widest[via], widest[via]))
    bottleneck = widest[0, 1:].min()
    cost = measurements.cost(phases)
    is_exact = np.abs(measurements.residuals(phases)).max() <= 1e-12
    return max(1e-6 * cost + 1e-13 * np.minimum(weight, bottleneck).sum(), 1.001 * cost * is_exact)


def distance(measurements, phases, other):
    """The largest difference, once each component's rotation is taken out."""
    return np.abs(aligned_errors(phases, other, measurements.component)).max()


def wang_singer_error(phases, truth):
    return 4 * (1 - abs(np.exp(1j * (phases - truth)).mean()))


def assorted(seed):
    """A small problem of any shape, noise and spread of weights."""
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 30))
    shapes = (
        lambda: ring(size),
        lambda: complete(min(size, 12)),
        lambda: grid(2 + size // 8),
        lambda: regular(size, 4, seed),
        lambda: from_networkx(nx.wheel_graph(size + 1)),
        lambda: indexed(2, [0, 1, 0], [1, 0, 1]),
    )
    graph = shapes[seed % len(shapes)]()
    sigma = random.choice([0, 1e-7, 1e-4, 0.05, 0.3, 0.7, 1.5])
    decades = random.uniform(-6, 6) + random.uniform(0, random.choice([0, 2, 10]), len(graph.i))
    return measure(graph, sigma, seed, weight=10**decades)[0]


def side_by_side(*parts):
    """One network with these as its components."""
    first = np.cumsum([0, *(len(part.nodes) for part in parts)])
    columns = [(p.i + at, p.j + at, p.phase, p.weight) for p, at in zip(parts, first, strict=False)]
    return Measurements(range(first[-1]), *map(np.concatenate, zip(*columns, strict=True)))
