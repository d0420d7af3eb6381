from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.core.offsets import Offsets


def test_labels_are_numbered_in_order_of_first_mention():
    rows = Measurements.from_arrays([(0, 1), "b"], ["b", 7], [0.1, 0.2], sigma=0.5)
    assert (rows.nodes, rows.i.tolist(), rows.j.tolist()) == ([(0, 1), "b", 7], [0, 1], [1, 2])
    assert rows.weight.tolist() == [4, 4]


def test_listed_nodes_keep_their_order_and_need_no_row():
    rows = Measurements.from_arrays(np.array([5]), np.array([3]), [0.1], nodes=[3, 4, 5])
    assert (rows.i[0], rows.j[0], rows.component_count) == (2, 0, 2)


def test_the_cost_is_the_quadratic_form_with_repeated_and_reversed_rows_counted():
    rows = Measurements.from_arrays([0, 1, 0, 1], [1, 0, 1, 2], [0.1, 2, -3, 1], [1, 2, 3, 4])
    phases = np.array([0.3, -1, 2])
    x = np.exp(1j * phases)
    assert rows.cost(phases) == pytest.approx(20 - (x.conj() @ rows.matrix() @ x).real)


def test_the_cost_keeps_its_digits_at_a_nanoradian():
    rows = Measurements.from_arrays([0], [1], [0.0])
    assert rows.cost(np.array([1e-9, 0])) == pytest.approx(1e-18, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"j": ["b"]}, "1 labels, but i has 2"),
        ({"j": ["b", "b"]}, r"row 1 \('b', 'b'\) joins a node to itself"),
        ({"j": [["b"], ["c"]]}, "not hashable"),
        ({"j": ["b", np.nan]}, "label is missing"),
        ({"j": "bc"}, "not a list of labels"),
        ({"phase": [0, np.nan]}, r"phase: row 1 \('b', 'c'\) is not finite"),
        ({"phase": [0, 1, 2]}, "for 2 rows"),
        ({"phase": ["x", 1]}, "phase: not all of these are numbers"),
        ({"phase": [1j, 1]}, "complex"),
        ({"weight": [1, 0]}, "weight: row 1 .* is not positive"),
        ({"sigma": [1, 1e-200]}, "sigma: row 1 .* too extreme"),
        ({"weight": 1, "sigma": 1}, "both are given"),
        ({"nodes": ["a", "b"]}, "'c' has a row but is not listed"),
        ({"nodes": ["a", "b", "c", "a"]}, "stands twice"),
    ],
)
def test_unusable_arrays_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Measurements.from_arrays(**{"i": ["a", "b"], "j": ["b", "c"], "phase": [0, 1]} | change)


def test_a_directed_multigraph_gives_a_row_an_edge():
    graph = nx.MultiDiGraph()
    graph.add_node("alone")
    graph.add_edge("a", "b", phase=0.1, weight=3)
    graph.add_edge("a", "b", phase=0.2, sigma=0.5)
    graph.add_edge("b", "a", phase=0.3)
    rows = Measurements.from_graph(graph)
    assert (rows.nodes, rows.i.tolist(), rows.notes) == (["alone", "a", "b"], [1, 1, 2], ())
    assert (rows.phase.tolist(), rows.weight.tolist()) == ([0.1, 0.2, 0.3], [3, 4, 1])


def test_an_undirected_graph_runs_from_the_earlier_node_and_says_so():
    graph = nx.empty_graph(2)
    graph.add_edge(1, 0, angle=0.1)
    rows = Measurements.from_graph(graph, phase="angle")
    assert (rows.i[0], rows.j[0]) == (0, 1)
    assert "earlier node minus the later" in rows.notes[0]
    with pytest.raises(InputError, match=r"edge \(0, 1\) has no 'phase'"):
        Measurements.from_graph(graph)


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_a_matrix_comes_back_without_its_diagonal(form):
    matrix = np.array([[1, 2j, 0], [-2j, 1, -3], [0, -3, 1]])
    rows = Measurements.from_matrix(form(matrix), nodes=["a", "b", "c"])
    assert rows.matrix().toarray() == pytest.approx(matrix - np.eye(3))
    assert (rows.nodes, rows.link_count) == (["a", "b", "c"], 2)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1j], [1j, 0]], r"\[1, 0\] is not the conjugate of \[0, 1\]"),
        ([[0, 1], [0, 0]], "both triangles"),
        ([[0, 1, 2]], "square"),
        ([[0, np.nan], [np.nan, 0]], "not finite"),
        ([["a"]], "numbers"),
    ],
)
def test_unusable_matrices_are_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        Measurements.from_matrix(matrix)


@pytest.mark.parametrize(
    "time",
    [
        "1700000000.123456789",
        Decimal("1700000000.123456789"),
        np.datetime64(1700000000123456789, "ns"),
        np.timedelta64(1700000000123456789, "ns"),
    ],
)
def test_a_unix_time_keeps_its_nanoseconds(time):
    log = Offsets.from_arrays([0], [1], [time], time=[time])
    assert log.offset.decimals() == log.time.decimals() == [Decimal("1700000000.123456789")]


def test_a_huge_offset_wraps_exactly_at_a_decimal_period():
    log = Offsets.from_arrays([0], [1], ["1700000000.000250001"], sigma=1e-6)
    rows = log.to_measurements("1 ms")
    assert rows.phase[0] == pytest.approx(2 * np.pi * 0.250001, rel=1e-12)
    assert rows.weight[0] == pytest.approx((2 * np.pi * 1e-3) ** -2)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (1.7e18, "too large for seconds"),
        (np.datetime64("NaT", "s"), "not finite"),
        ("x", "numbers"),
    ],
)
def test_unusable_times_are_refused(time, message):
    with pytest.raises(InputError, match=f"time: .*{message}"):
        Offsets.from_arrays([0], [1], [0], time=[time])
