import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.formats.measurements import read_measurements
from netsync.solvers.certificate import certify
from netsync.solvers.solve import METHODS, solve
from tests.solvers import problems

OPTIMA = {
    "CSAIL.g2o": 11.04669597,
    "MIT.g2o": 19.40546023,
    "kitti_00.g2o": 23.23143711,
    "kitti_08.g2o": 0,
    "intel.g2o": 1.819822985,
    "manhattan.g2o": 3097.54971,
    "city10000.g2o": 108.6051921,
    "noisyToyGraph.txt": 0.0008211174538,
    "w100.graph": 0.0679258041,
}


@pytest.mark.parametrize("name", OPTIMA)
def test_pose_graphs_are_certified_at_their_known_optimum(name, data):
    solution = solve(read_measurements(data / "pose-graphs" / name))
    assert (solution.verdict, solution.certificate.unique) == ("certified", True)
    assert solution.cost == pytest.approx(OPTIMA[name], rel=1e-8, abs=1e-15)


@pytest.mark.parametrize("method", METHODS)
def test_a_noiseless_triangle_is_recovered_exactly(method):
    measurements, truth = problems.measure(problems.ring(3), 0)
    solution = solve(measurements, method)
    assert problems.distance(measurements, solution.phases, truth) < 1e-14
    assert (solution.verdict, solution.stop_reason) == ("certified", "converged")
    assert solution.phases[0] == 0


@pytest.mark.parametrize("method", ["auto", "gpm", "rtr", "sdp"])
def test_a_ring_shares_its_misfit_equally(method, strategy):
    measurements, _ = problems.measure(problems.ring(12), 0.4)
    misfit = np.angle(np.exp(1j * measurements.phase.sum()))
    assert solve(measurements, method).residuals == pytest.approx(-misfit / 12, abs=1e-9)


def test_a_ring_with_weights_over_ten_decades_loads_its_weakest_links():
    weight = 10 ** np.random.default_rng(0).uniform(0, 10, 20_000)
    measurements, _ = problems.measure(problems.ring(20_000), 0.1, weight=weight)
    misfit = np.angle(np.exp(1j * measurements.phase.sum()))
    assert solve(measurements).cost == pytest.approx(misfit**2 / np.sum(1 / weight), rel=1e-4)


@pytest.mark.parametrize("graph", [problems.grid(40), problems.regular(2000)])
@pytest.mark.parametrize("sigma", [0, 1e-7, 0.1])
def test_weights_over_ten_decades_are_certified(graph, sigma):
    weight = 10 ** np.random.default_rng(0).uniform(-5, 5, len(graph.i))
    measurements, truth = problems.measure(graph, sigma, weight=weight)
    solution = solve(measurements)
    assert solution.verdict == "certified"
    assert problems.distance(measurements, solution.phases, truth) <= 15 * sigma + 1e-9


def test_microsecond_noise_gives_the_linear_fit_to_the_last_digits(strategy):
    measurements, truth = problems.measure(problems.geometric(100, 12), 1e-6)
    design = np.eye(100)[measurements.i] - np.eye(100)[measurements.j]
    expected = truth - np.linalg.lstsq(design, measurements.residuals(truth))[0]
    assert problems.distance(measurements, solve(measurements).phases, expected) < 1e-11


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sigma", [0.2, 1.0])
def test_order_direction_labels_and_scale_change_nothing(method, sigma):
    random = np.random.default_rng(3)
    graph = problems.regular(30, 4)
    rows, _ = problems.measure(graph, sigma, weight=random.uniform(1, 2, 60))
    order, flip = random.permutation(60), random.random(60) < 0.5
    i, j = np.where(flip, [rows.j, rows.i], [rows.i, rows.j])[:, order].tolist()
    other = Measurements.from_arrays(
        [("mote", 7 * node) for node in i],
        [("mote", 7 * node) for node in j],
        np.where(flip, -rows.phase, rows.phase)[order],
        1e9 * rows.weight[order],
    )
    first, second = solve(rows, method), solve(other, method)
    back = second.phases[np.argsort([number for _, number in other.nodes])]
    assert first.verdict == second.verdict
    assert problems.distance(rows, first.phases, back) < 1e-7


@pytest.mark.parametrize("method", METHODS)
def test_each_component_gets_the_answer_it_would_get_alone(method):
    lone, path = problems.indexed(1, [], []), problems.indexed(3, [0, 2], [1, 1])
    graphs = [lone, problems.ring(5), path, problems.complete(6), lone]
    parts = [problems.measure(g, 0.2, n, weight=100.0**n)[0] for n, g in enumerate(graphs)]
    whole, alone = solve(problems.side_by_side(*parts), method), [solve(p, method) for p in parts]
    assert whole.phases == pytest.approx(np.concatenate([each.phases for each in alone]), abs=1e-12)
    assert whole.cost == pytest.approx(sum(each.cost for each in alone))
    assert whole.summary()["components"] == 5


def test_a_network_in_thousands_of_pieces_is_certified():
    measurements, _ = problems.measure(problems.geometric(6000, degree=1.2), 0.2)
    solution = solve(measurements)
    assert measurements.component_count > 3000
    assert solution.verdict == certify(measurements, solution.phases).verdict == "certified"
    assert solution.cost == pytest.approx(measurements.cost(solution.phases))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [0, 3])
def test_no_rows_is_no_problem(method, size):
    solution = solve(Measurements.from_arrays([], [], [], nodes=range(size)), method)
    assert (solution.verdict, solution.cost) == ("certified", 0)
    assert solution.phases.tolist() == [0] * size
    assert json.loads(json.dumps(solution.summary(), allow_nan=False))["nodes"] == size


@pytest.mark.parametrize("method", METHODS)
def test_rows_that_cancel_leave_the_phase_free(method):
    solution = solve(Measurements.from_arrays([0, 0], [1, 1], [0, np.pi]), method)
    assert np.isfinite(solution.phases).all()
    if method != "lud":
        assert (solution.cost, solution.verdict) == (pytest.approx(4), "certified")
        assert not solution.certificate.unique


def test_a_sparse_graph_never_becomes_a_dense_matrix():
    measurements, _ = problems.measure(problems.grid(70), 0.3)
    tracemalloc.start()
    solve(measurements)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4900**2


def test_references_are_held_at_zero_at_the_least_cost():
    graph = problems.complete(6)
    phase = np.random.default_rng(0).normal(0, 0.3, 15)
    measurements = Measurements(list("abcdef"), graph.i, graph.j, phase, np.ones(15))
    solution = solve(measurements, reference=["b", "e"])
    peer = minimize(lambda x: measurements.cost(np.insert(x, [1, 3], 0)), np.zeros(4), tol=1e-10)
    assert solution.phases == pytest.approx(np.insert(peer.x, [1, 3], 0), abs=1e-6)
    assert (solution.cost, solution.verdict) == (pytest.approx(peer.fun), "certified")


def test_a_period_turns_phases_into_seconds():
    solution = solve(Measurements.from_arrays([7], [8], [np.pi / 2]), period="8 ms", reference="8")
    assert solution.offsets == pytest.approx([0.002, 0])


def test_the_same_seed_gives_the_same_digits():
    measurements, _ = problems.measure(problems.ring(40), 0.1)
    first, again, other = (
        solve(replace(measurements), "rtr", start="random", seed=seed).phases for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize("method", ["auto", "gpm", "rtr", "lud"])
def test_running_out_of_iterations_is_reported(method):
    measurements, _ = problems.measure(problems.grid(8), 0.3)
    solution = solve(measurements, method, start="random", max_iterations=2)
    assert (solution.stop_reason, solution.iterations) == ("iteration-limit", 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gmp"}, "Did you mean 'gpm'"),
        ({"paper": True}, "Choose eig, gpm or rtr"),
        ({"start": "randon"}, "Did you mean 'random'"),
        ({"start": [0, 1]}, "start: the shape"),
        ({"method": "eig", "start": "random"}, "start: 'eig' has none"),
        ({"start": "random", "seed": -1}, "seed"),
        ({"inertia": 1}, "choose gpm"),
        ({"method": "gpm", "inertia": -1}, "0 or more"),
        ({"max_iterations": 0}, "1 or more"),
        ({"period": 0}, "period"),
        ({"period": "soon"}, "period: 'soon' is not a time"),
        ({"reference": [9]}, "no node '9'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(problems.measure(problems.ring(3), 0)[0], **options)


def test_a_bare_matrix_is_refused_with_the_way_to_convert_it():
    with pytest.raises(InputError, match="from_matrix"):
        solve(np.eye(3))
