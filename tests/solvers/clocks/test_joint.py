import networkx as nx
import numpy as np
import pytest

from netsync.core.graph import IndexedGraph
from netsync.solvers.clocks.joint import JointEstimator
from netsync.solvers.clocks.laplacian import Laplacian
from netsync.solvers.clocks.links import LinkFilters, LinkTable
from tests.solvers.clocks.streams import Hardware, dense_rms, grid, stream

DEFAULT = Hardware()


def estimates(samples, every=1, **told):
    """The times that it is asked at, and a row of errors for each."""
    joint = JointEstimator(LinkFilters(DEFAULT.told(**told), np.zeros(len(samples[0][2])), None))
    times, rows = [], []
    for k, (time, stamps, readings) in enumerate(samples):
        joint.take(stamps)
        if k % every == 0:
            times.append(time)
            rows.append(joint.estimate(readings))
            joint.plan_updates(time, samples[min(k + every, len(samples) - 1)][0])
    return np.array(times), np.array(rows)


def joint_rms(samples, warmup, every=1, **told):
    times, rows = estimates(samples, every, **told)
    return np.sqrt(rows[times > warmup].var(axis=1).mean())


@pytest.mark.parametrize(
    ("graph", "loss"), [(nx.path_graph(12), 0), (grid(3), 0.2), (nx.complete_graph(8), 0.2)]
)
def test_it_is_as_good_as_the_dense_filter_on_the_same_timestamps(graph, loss):
    samples = stream(graph, DEFAULT, 250, loss=loss)
    assert joint_rms(samples, 600) == pytest.approx(dense_rms(samples, DEFAULT, 600)[1], rel=0.06)


def test_asking_seldom_loses_little():
    samples = stream(nx.path_graph(30), DEFAULT, 500)
    times, often = estimates(samples)
    measured = times[::20] > 1500
    best = np.sqrt(often[::20][measured].var(axis=1).mean())
    assert joint_rms(samples, 1500, every=20) < 1.1 * best


@pytest.mark.parametrize("share", [0.001, 0.1])
def test_it_withstands_timestamps_a_thousand_times_too_late(share):
    on_time, late = (stream(grid(4), DEFAULT, 200, late=each) for each in (0, share))
    assert joint_rms(late, 500) > 5 * (usual := joint_rms(on_time, 500))
    assert joint_rms(late, 500, late_share=share, late_delay=1e-3) < 1.1 * usual


def test_two_networks_that_meet_agree_at_once():
    def apart_at_first(time, sender, receiver):
        return (time > 1000) | (sender + receiver != 11)

    times, rows = estimates(stream(nx.path_graph(12), DEFAULT, 140, heard=apart_at_first))
    before = rows[(times > 500) & (times < 1000)]
    assert before.std(axis=1).min() > 0.1
    assert before.reshape(-1, 2, 6).std(axis=2).max() < 1.5e-6
    assert rows[times > 1030].std(axis=1).max() < 2e-6


def test_long_silences_on_a_chain_are_not_counted_twice(monkeypatch):
    def by_turns(time, sender, receiver):
        return (time + 370 * np.minimum(sender, receiver)) % 500 < 200

    samples = stream(nx.path_graph(40), DEFAULT, 250, heard=by_turns)
    smoothed = joint_rms(samples, 1000)
    monkeypatch.setattr("netsync.solvers.clocks.modes.ModeFilters.lead", lambda _: 0.0)
    assert smoothed < 1.05 * joint_rms(samples, 1000)  # the plain fit of the links


def test_links_of_the_past_are_forgotten_and_cost_no_accuracy():
    def neighbours_of_the_moment(time, sender, receiver):
        hop = 1 + time // 100 % 14
        return np.isin((sender - receiver) % 29, [1, 28]) | ((sender - receiver) % 29 == hop)

    samples = stream(nx.complete_graph(29), DEFAULT, 140, heard=neighbours_of_the_moment)
    joint = JointEstimator(LinkFilters(DEFAULT.told(), np.zeros(29), None))
    errors = []
    for _, stamps, readings in samples:
        joint.take(stamps)
        errors.append(joint.estimate(readings).var())
    assert len(joint.links.table) < 0.75 * 29 * 14
    assert np.sqrt(np.mean(errors[70:])) < 0.4e-6  # the ring alone has 0.47 µs at best


@pytest.mark.parametrize("size", [30, 3000])
def test_a_link_table_numbers_pairs_however_they_are_batched(size):
    one, other = np.random.default_rng(0).integers([[0], [size - 15]], [[15], [size]], (2, 80))
    whole, parts = LinkTable(size), LinkTable(size)
    numbers = whole.add(one, other)
    in_parts = [parts.add(other[k : k + 7], one[k : k + 7]) for k in range(0, 80, 7)]
    assert np.array_equal(np.concatenate(in_parts), numbers)
    assert np.array_equal(whole.near[numbers], one)
    whole.keep(np.arange(len(whole)) >= 10)
    assert np.array_equal(whole.find(other, one), np.maximum(numbers - 10, -1))


@pytest.mark.parametrize("graph", [grid(6), nx.random_regular_graph(3, 1500, seed=1)], ids=str)
@pytest.mark.parametrize("change", [1.1, 2, 1000])
def test_a_kept_factorization_gives_nearly_the_best_fit(graph, change):
    rng = np.random.default_rng(0)
    laplacian = Laplacian.of(IndexedGraph(range(len(graph)), *np.array(graph.edges).T))
    count, truth = len(graph.edges), rng.uniform(0, 100, len(graph))
    laplacian.fit(np.zeros(count), np.ones(count), "kept")
    weight = change ** rng.uniform(-1, 1, count)
    difference = laplacian.across(truth) + rng.standard_normal(count) / np.sqrt(weight)
    apart = laplacian.fit(difference, weight, "kept") - laplacian.fit(difference, weight)
    # In this norm, the best fit's own error is 1 a node.
    assert weight @ laplacian.across(apart) ** 2 < 0.1 * len(graph)
