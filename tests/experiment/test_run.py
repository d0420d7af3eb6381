import networkx as nx
import numpy as np
import pytest

import netsync
from netsync.core.graph import Topology
from netsync.core.phases import wrap
from netsync.experiment.phases.settling import is_twisted, settled_from
from netsync.experiment.sampling import phase_sample_times
from netsync.scenario.loading import Draft, read_draft

CENTRAL = {"protocol": {"name": "none"}}


@pytest.mark.parametrize("protocol", ["gpm", "gpm-plain", "howard", "tree"])
def test_a_noiseless_triangle_has_no_error(protocol):
    scenario = {"topology": {"kind": "complete", "nodes": 3}, "measurements": {"sigma": 0}}
    result = netsync.run(scenario, {"protocol.name": protocol})
    assert result.decentralized.rms_error < 1e-9  # a phasor travels in steps of 2⁻³¹
    assert result.centralized.rms_error < 1e-12
    assert result.decentralized.verdict == result.centralized.verdict == "certified"
    assert result.cramer_rao_rms == 0


@pytest.mark.parametrize("noise", ["wrapped-normal", "von-mises", "complex-gaussian"])
@pytest.mark.parametrize("kind", ["grid", "geometric", "complete"])
def test_the_centralized_error_meets_the_bound_at_small_noise(kind, noise):
    scenario = {
        **CENTRAL,
        "topology": {"kind": kind, "nodes": 25},
        "measurements": {"noise": noise, "sigma": 0.05},
    }
    runs = [netsync.run(scenario, {"seed": seed}) for seed in range(500)]
    error = np.mean([run.centralized.rms_error**2 for run in runs])
    assert error == pytest.approx(np.mean([run.cramer_rao_rms**2 for run in runs]), rel=0.1)


@pytest.mark.parametrize("measurements", [{"outliers": 0.1}, {"sigma": 0.9}])
def test_the_bound_is_withheld_where_it_does_not_hold(measurements):
    scenario = {**CENTRAL, "topology": {"kind": "path"}, "measurements": measurements}
    assert netsync.run(scenario).cramer_rao_rms is None


def test_any_graph_is_a_topology_and_each_component_stands_alone():
    graph = nx.union(nx.grid_2d_graph(3, 3), nx.cycle_graph("abcd"))
    graph.add_node(frozenset())
    result = netsync.run({"duration": 200}, topology=graph)
    assert set(result.nodes) == set(graph)
    assert result.summary()["components"] == 3
    assert result.decentralized.ending == "settled"
    assert any("3 separate components" in note for note in result.notes)


def test_repeated_and_reversed_measurements_all_count(tmp_path):
    rows = "i,j,phase,weight\na,b,0.5,1\nb,a,-0.1,3\nb,c,1,1\nc,a,-1,2\na,c,1.4,1\n"
    (tmp_path / "rows.csv").write_text(rows)
    result = netsync.run({"measurements": {"path": tmp_path / "rows.csv"}})
    expected = netsync.solve(netsync.read_measurements(tmp_path / "rows.csv")).cost
    assert result.decentralized.cost == pytest.approx(expected, rel=1e-12)
    assert (result.truth, result.cramer_rao_rms, result.summary()["links"]) == (None, None, 3)


def test_after_faults_the_result_describes_what_is_alive():
    faults = [
        {"at": 50, "kind": "crash", "nodes": [0, 4]},
        {"at": 50, "kind": "cut", "links": [[7, 8]]},
    ]
    scenario = {"topology": {"kind": "grid", "nodes": 9}, "faults": faults}
    result = netsync.run(scenario)
    assert list(result.nodes) == [1, 2, 3, 5, 6, 7, 8]
    assert (result.summary()["links"], result.summary()["components"]) == (5, 2)
    assert result.trace["rms_error"][-1] == pytest.approx(result.decentralized.rms_error)
    assert result.faults[0].recovery_time == result.decentralized.settle_time - 50
    assert netsync.run({**scenario, **CENTRAL}).centralized == result.centralized


def test_a_network_may_be_dead_for_a_while_but_not_at_the_end():
    faults = [{"at": 20, "kind": "crash", "share": 1}, {"at": 30, "kind": "restart", "share": 1}]
    scenario = {"topology": {"kind": "ring", "nodes": 6}, "faults": faults, "duration": 100}
    assert np.isnan(netsync.run(scenario).trace["rms_error"]).sum() == 10
    with pytest.raises(netsync.InputError, match="no node is alive"):
        netsync.run(scenario, {"duration": 25})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"duration": 4}, "still moving"),
        ({"protocol.name": "tree"}, "at rest"),
        ({"links.loss": 1}, "no message arrived"),
        ({"centralized.method": "eig"}, "did not reach a certified optimum itself"),
        ({"centralized.method": "lud"}, "protocol.robust = true"),
    ],
)
def test_a_run_that_does_not_settle_says_why(settings, words):
    result = netsync.run({"topology": {"kind": "grid", "nodes": 16}, "duration": 150}, settings)
    assert result.decentralized.settle_time is None
    assert words in result.notes[-1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"faults": [{"at": 120, "kind": "crash", "nodes": [5]}]}, "to notice a fault"),
        ({"faults": [{"at": 9, "kind": "crash", "share": 0.01}]}, "crash at 9 s found nothing"),
        ({"faults": [{"at": 9, "kind": "heal", "links": [[0, 1]]}]}, "heal at 9 s found nothing"),
        ({"faults": [{"at": 150, "kind": "cut", "share": 1}]}, "ends before 1 fault can strike"),
        ({"faults": [{"at": 9, "kind": "cut", "share": 1}]}, "No link works"),
        ({"measurements.sigma": 10}, "sigma is in radians"),
    ],
)
def test_what_could_mislead_gets_a_note(settings, words):
    result = netsync.run({"topology": {"kind": "grid", "nodes": 16}, "duration": 150}, settings)
    assert words in " ".join(result.notes)


def test_a_saved_clock_scenario_still_obeys_a_preset(tmp_path):
    clocks = {"preset": "tcxo", "skew_ppm": 7, "temperature": {"points": [[0, 20]]}}
    result = netsync.run(
        {"topology": {"kind": "path", "nodes": 2}, "clocks": clocks, "duration": 5}
    )
    result.save(tmp_path)
    saved = read_draft(tmp_path / "scenario.toml")
    assert saved.validated().clocks == result.scenario.clocks
    changed = saved.with_settings({"clocks.preset": "crystal"}).validated().clocks
    assert changed == Draft({"clocks": clocks | {"preset": "crystal"}}).validated().clocks


def test_settled_means_from_then_to_the_end():
    assert settled_from(np.array([False, True, False, True, True])) == 3
    assert settled_from(np.array([True, True])) == 0
    assert settled_from(np.array([True, False])) is None


def test_a_twist_is_a_winding_around_a_cycle():
    k = np.arange(30)
    ring, path = Topology(range(30), k, np.roll(k, -1)), Topology(range(30), k[1:], k[:-1])
    assert is_twisted(ring, wrap(2 * np.pi * k / 30))
    assert not is_twisted(path, wrap(2 * np.pi * k / 30))
    assert not is_twisted(ring, wrap(6 * np.sin(2 * np.pi * k / 30)))


def test_the_trace_has_a_row_an_interval_until_it_thins():
    short = Draft({"duration": 30.05, "protocol": {"interval": 0.1}}).validated()
    assert phase_sample_times(short) == pytest.approx([*np.arange(1, 301) / 10, 30.05])
    assert len(phase_sample_times(Draft({"duration": 1e9}).validated())) < 10_000


def test_figures_per_node_count_the_living_only():
    scenario = {
        "duration": 60,
        "topology": {"kind": "grid", "nodes": 9},
        "protocol": {"name": "gpm-plain"},
        "faults": [{"at": 10, "kind": "crash", "nodes": [0, 1, 2, 3, 5, 6]}],
    }
    network = netsync.run(scenario).decentralized
    assert network.mean_living_nodes == pytest.approx((9 * 10 + 3 * 50) / 60)
    # This protocol broadcasts once a second.
    assert network.settle_broadcasts == pytest.approx(network.settle_time)
    assert network.broadcasts / network.mean_living_nodes == pytest.approx(60)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ({"protocol": "tree"}, "protocol.name"),
        ({"topology": "edges.csv"}, "topology.path"),
        ({"topology": np.ones((3, 3))}, "from_numpy_array"),
    ],
)
def test_an_argument_of_another_type_is_refused(arguments, cure):
    with pytest.raises(netsync.InputError, match=cure):
        netsync.run({}, **arguments)


def test_a_sigma_that_no_link_uses_draws_a_note():
    graph = nx.Graph([(0, 1, {"sigma": 0.1})])
    assert (
        "sigma is not used"
        in netsync.run(CENTRAL, {"measurements.sigma": 1}, topology=graph).notes[-1]
    )
    assert not any("not used" in note for note in netsync.run(CENTRAL, topology=graph).notes)
