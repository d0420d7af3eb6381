from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import netsync
from netsync.protocols import NOTHING, wire
from netsync.protocols.phases.gpm import PROTOCOL
from netsync.protocols.phases.gpm.flows import balance
from netsync.protocols.phases.gpm.records import EPOCH_BITS, STAGES, Link, Node, Settings

TOPOLOGIES = {
    "ring": {"kind": "ring", "nodes": 100},
    "grid": {"kind": "grid", "nodes": 400},
    "geometric": {"kind": "geometric", "nodes": 400, "degree": 9},
    "torus": {"kind": "torus", "nodes": 100},
    "tree": {"kind": "tree", "nodes": 60},
    "star": {"kind": "star", "nodes": 30},
    "barbell": {"kind": "barbell", "nodes": 30},
    "small-world": {"kind": "small-world", "nodes": 100, "degree": 4},
    "scale-free": {"kind": "scale-free", "nodes": 100, "degree": 4},
    "complete": {"kind": "complete", "nodes": 20},
}


def run(topology, settings):
    scenario = {"topology": TOPOLOGIES[topology], "duration": 1000}
    return netsync.run(scenario, settings, engine="compiled")


def assert_at_the_optimum(result):
    assert result.centralized.verdict == "certified"
    assert (result.decentralized.verdict, result.decentralized.ending) == ("certified", "settled")


def test_without_momentum_or_inertia_a_step_is_a_gpm_step():
    node = Node(u=1j)
    links = [Link(used=True, strength=w, u=u, flow_in=0.3) for w, u in ((1, 1 + 0j), (2, 1j))]
    balance(node, links, damping=1, inertia=0)
    assert node.u == pytest.approx((1 + 2j) / 5**0.5)


def test_a_step_leaves_the_flows_in_balance():
    node = Node(u=1 + 0j)
    links = [
        Link(used=True, strength=1, u=0.6, v=0.8j, flow_in=0.004, cross_flow_in=0.01j),
        Link(used=True, strength=3, u=0.8j, v=-0.6, flow_in=-0.05, cross_flow_in=0.03),
    ]
    assert balance(node, links, damping=0.2, inertia=0)
    assert sum(link.flow for link in links) == pytest.approx(0, abs=1e-15)
    assert sum(link.cross_flow for link in links) == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("links", [{}, {"loss": 0.5}, {"delay": 3}], ids=str)
@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_a_cold_start_ends_certified(topology, links):
    assert_at_the_optimum(run(topology, {"links": links, "duration": 3000 if links else 600}))


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize(("topology", "most"), [("ring", 250), ("grid", 120), ("geometric", 150)])
def test_it_settles_in_few_broadcasts(topology, most, loss):
    runs = [run(topology, {"seed": seed, "links.loss": loss, "duration": 500}) for seed in range(3)]
    counts = [each.decentralized.settle_broadcasts or np.inf for each in runs]
    assert np.median(counts) <= most * (2 if loss else 1)


def test_broadcasts_grow_with_the_diameter_not_its_square():
    small, large = (run("grid", {"topology.nodes": n, "duration": 250}) for n in (100, 1600))
    assert large.decentralized.settle_broadcasts < 6 * small.decentralized.settle_broadcasts


@pytest.mark.parametrize("seed", [1, 3, 11])
def test_lifting_undoes_the_twists_that_a_noisy_flood_leaves(seed):
    assert_at_the_optimum(run("grid", {"seed": seed, "measurements.sigma": 0.4, "duration": 500}))


@pytest.mark.parametrize("seed", [1, 33, 36])
def test_long_delays_do_not_shake_a_strained_ring_apart(seed):
    assert_at_the_optimum(run("ring", {"seed": seed, "links.delay": 3, "duration": 10_000}))


@pytest.mark.parametrize("loss", [0.1, 0.5])
def test_heavy_noise_with_loss_does_not_shake_for_ever(loss):
    topology = {"kind": "erdos-renyi", "nodes": 64}
    settings = {"topology": topology, "measurements.sigma": 1, "links.loss": loss}
    assert_at_the_optimum(run("grid", settings))


def test_beyond_the_relaxation_it_still_ends_at_a_critical_point():
    result = run("torus", {"measurements.sigma": 0.9, "duration": 3000})
    x = np.exp(1j * result.decentralized_phases)
    assert result.centralized.verdict == "not-certified"
    assert np.abs((x.conj() * (result.measurements.matrix() @ x)).imag).max() < 1e-6


@pytest.mark.parametrize("sigma", [0, 1e-6])
def test_it_does_not_rest_before_the_noise_is_resolved(sigma):
    assert_at_the_optimum(run("grid", {"measurements.sigma": sigma}))


@pytest.mark.parametrize("loss", [0, 0.5])
def test_once_settled_it_sends_under_a_tenth_of_its_starting_rate(loss):
    trace = run("torus", {"links.loss": loss}).trace
    sent = np.interp([0, 20, 800, 1000], [0, *trace["time"]], [0, *trace["broadcasts"]])
    assert 0 < (sent[3] - sent[2]) / 200 < 0.1 * (sent[1] - sent[0]) / 20


HALF = list(range(200))
FAULTS = {
    "crash at rest": [{"at": 400, "kind": "crash", "share": 0.2}],
    "crash while settling": [{"at": 20, "kind": "crash", "share": 0.2}],
    "the first node crashes": [{"at": 400, "kind": "crash", "nodes": [0]}],
    "reboot": [{"at": 400, "kind": "restart", "share": 0.3}],
    "the first node reboots": [{"at": 400, "kind": "restart", "nodes": [0]}],
    "all reboot": [{"at": 400, "kind": "restart", "share": 1}],
    "crash and restart": [
        {"at": 300, "kind": "crash", "share": 0.2},
        {"at": 1000, "kind": "restart", "share": 1},
    ],
    "born apart": [
        {"at": 0, "kind": "cut", "around": HALF},
        {"at": 500, "kind": "heal", "around": HALF},
    ],
    "parted and healed": [
        {"at": 300, "kind": "cut", "around": HALF},
        {"at": 1000, "kind": "heal", "share": 1},
    ],
}


@pytest.mark.parametrize("topology", ["grid", "geometric"])
@pytest.mark.parametrize("faults", FAULTS)
def test_it_returns_to_the_optimum_of_what_is_alive(faults, topology):
    result = run(topology, {"faults": FAULTS[faults], "links.loss": 0.1, "duration": 1500})
    assert_at_the_optimum(result)
    assert all(fault.recovery_time is not None for fault in result.faults)


def test_it_comes_through_churn_and_bursts():
    churn = {"uptime": 200, "downtime": 20, "until": 300}
    settings = {"churn": churn, "links.burst": {"good": 40, "bad": 5}, "duration": 1500}
    assert_at_the_optimum(run("torus", settings))


def test_weights_may_differ_by_orders_of_magnitude():
    graph = nx.grid_2d_graph(6, 6)
    sigmas = 10 ** np.random.default_rng(1).uniform(-2.5, -0.5, len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, sigmas, strict=True)), "sigma")
    assert_at_the_optimum(netsync.run({"duration": 3000}, topology=graph, engine="compiled"))


ROBUST = {"topology.nodes": 200, "topology.degree": 14, "protocol.robust": True, "duration": 500}


def test_robust_nodes_are_as_good_as_centralized_lud():
    measurements = {"sigma": 0.05, "outliers": 0.2}
    runs = [run("geometric", {**ROBUST, "measurements": measurements, "seed": s}) for s in range(5)]
    errors = np.median([(r.decentralized.rms_error, r.centralized.rms_error) for r in runs], axis=0)
    assert errors[0] <= 1.5 * errors[1]
    assert runs[0].centralized.method == "lud"
    assert runs[0].decentralized.judged_under == "final-weights"
    assert runs[0].decentralized.verdict == "certified"


def test_robust_nodes_recover_exact_measurements_exactly():
    settings = {"measurements": {"sigma": 0, "outliers": 0.2}, "protocol.robust": True}
    assert run("complete", settings).decentralized.rms_error < 1e-6


@pytest.mark.parametrize(("name", "cost"), [("CSAIL", 11.04669597), ("intel", 1.819822985)])
def test_real_measurements_reach_the_published_cost(data, name, cost):
    scenario = {"measurements": {"path": data / "pose-graphs" / f"{name}.g2o"}, "duration": 1200}
    network = netsync.run(scenario, engine="compiled").decentralized
    assert network.cost == pytest.approx(cost, rel=1e-6)
    assert (network.verdict, network.rms_error) == ("certified", None)


@pytest.mark.parametrize(
    ("name", "keys", "links"),
    [
        ("intel-lab-positions.txt", {"range": 7}, 122),
        ("Cogentco.gml", {}, 243),
        ("Ntt.graphml", {}, 63),
        ("grenoble.k7.gz", {"min_delivery": 0.3}, 186),
    ],
)
def test_real_topologies_end_certified(data, name, keys, links):
    topology = {"path": data / "topologies" / name, **keys}
    result = netsync.run("quickstart", {"topology": topology}, engine="compiled")
    assert_at_the_optimum(result)
    assert result.measurements.link_count == links


@pytest.mark.parametrize("max_bytes", [35, 60, None])
def test_no_broadcast_exceeds_max_bytes_at_any_degree(max_bytes):
    limit = max_bytes or 116
    settings = {"protocol.max_bytes": max_bytes, "links.frame_bytes": limit, "duration": 600}
    result = netsync.run({}, settings, topology=nx.wheel_graph(40), engine="compiled")
    assert result.decentralized.frames == result.decentralized.broadcasts
    assert_at_the_optimum(result)


def test_max_bytes_must_leave_room_for_one_neighbour():
    with pytest.raises(netsync.InputError, match="gpm needs 35 bytes"):
        run("ring", {"protocol.max_bytes": 34})


def test_a_large_star_settles_at_once_with_frames_and_loss():
    links = {"frame_bytes": 116, "loss": 0.5}
    result = run("star", {"topology.nodes": 500, "links": links, "duration": 40})
    assert_at_the_optimum(result)


def test_bursts_do_not_unsettle_it():
    links = {"burst": {"good": 600, "bad": 30}}
    result = run("geometric", {"topology.nodes": 100, "links": links, "duration": 3000})
    assert result.decentralized.settle_time < 1000


@pytest.mark.parametrize("at", [20, 400])
def test_a_link_that_falls_silent_and_returns_restarts_nothing(at):
    faults = [
        {"at": at, "kind": "cut", "links": [[0, 1]]},
        {"at": at + 90, "kind": "heal", "links": [[0, 1]]},
    ]
    scenario = {"topology": TOPOLOGIES["torus"], "faults": faults, "duration": 700}
    result = netsync.run(scenario, follow=[55], engine="compiled")
    times, epochs = result.followed["time"], result.followed["node.epoch"]
    assert len(set(epochs[times >= at] // STAGES)) == 1
    assert_at_the_optimum(result)


def test_it_uses_links_that_barely_deliver(data):
    topology = {"path": data / "topologies" / "grenoble.k7.gz"}  # down to 1 message in 800
    result = netsync.run({"topology": topology, "duration": 5000}, engine="compiled")
    assert result.decentralized.ending == "settled"


def test_a_link_that_works_one_way_is_left_out_and_the_rest_comes_to_rest():
    def deaf(settings, node, link, message, now):
        is_lost = (node.id, link.neighbor) == (0, 1)
        return NOTHING if is_lost else PROTOCOL.on_message(settings, node, link, message, now)

    protocol = replace(PROTOCOL, on_message=deaf, compilable=False)
    result = netsync.run({"duration": 400}, topology=nx.cycle_graph(4), protocol=protocol)
    residuals = result.measurements.residuals(result.decentralized_phases)
    assert np.sort(np.abs(residuals))[:3] == pytest.approx(0, abs=1e-7)


def test_the_epoch_wraps():
    def nearly_wrapped(settings, node, links, now):
        node.newest_epoch = (1 << EPOCH_BITS) - STAGES
        return PROTOCOL.on_start(settings, node, links, now)

    faults = [{"at": 10, "kind": "cut", "links": [[0, 1]]}]
    protocol = replace(PROTOCOL, on_start=nearly_wrapped, compilable=False)
    scenario = {"faults": faults, "duration": 300}
    result = netsync.run(scenario, topology=nx.complete_graph(4), protocol=protocol, follow=[3])
    assert result.followed["node.epoch"][-1] < 4 * STAGES
    assert_at_the_optimum(result)


def test_the_message_is_laid_out_as_the_manual_says():
    settings, node, link = Settings(), Node(epoch=33, root=5, age=2.5, u=-0.5 + 0.25j), Link(7)
    link.used, link.has_part, link.flow, node.count = True, True, 0.5, 258
    PROTOCOL.compose(settings, node, link, message := PROTOCOL.message(), 0.0)
    data = wire.pack(settings, node, [(link, message)])
    header, part = "41 02 0005 0021 000a 0000 c0000000 20000000", "0007 9000000000"
    assert data == bytes.fromhex(header + part)


def test_hidden_terminals_do_not_silence_a_link_for_ever():
    settings = {"topology.nodes": 36, "radio.medium": "shared", "protocol.interval": "50 ms"}
    result = run("grid", {**settings, "duration": 40})
    assert result.decentralized.collisions > 1000
    assert_at_the_optimum(result)
