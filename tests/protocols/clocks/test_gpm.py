from collections import defaultdict
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import netsync
from netsync.protocols import wire
from netsync.protocols.clocks import gpm
from tests.protocols.clocks.networks import IDEAL, rms_during, scenario, simulate


def watched(**keys):
    """For each node and handler call once it is synchronized: its clock, time before and after."""
    seen = defaultdict(list)

    def watching(handler):
        def watch(settings, node, *rest):
            now, synchronized = rest[-1], node.synchronized
            before = gpm.estimate(settings, node, now)
            action = handler(settings, node, *rest)
            if synchronized:
                seen[node.id].append((now, before, gpm.estimate(settings, node, now)))
            return action

        return watch

    handlers = {name: watching(getattr(gpm, name)) for name in ("on_timer", "on_message")}
    protocol = replace(gpm.PROTOCOL, **handlers, compilable=False)
    result = netsync.run(scenario(kind="ring", nodes=6, **keys), protocol=protocol)
    return result, {node: np.array(rows).T for node, rows in seen.items()}


def test_time_neither_steps_nor_runs_backwards_even_when_two_networks_meet():
    faults = [
        {"at": 0, "kind": "cut", "around": [0, 1, 2]},
        {"at": 600, "kind": "heal", "share": 1},
    ]
    result, seen = watched(duration=2000, faults=faults, links={"loss": 0.2, "jitter": 3})
    assert len(seen) == 6
    for now, before, after in seen.values():
        assert now[0] < 500  # it was synchronized before they met
        assert after == pytest.approx(before, abs=1e-12, rel=0)
        assert (np.diff(after) >= 0.499 * np.diff(now) - 1e-12).all()
        assert (np.diff(after) <= 1.501 * np.diff(now) + 1e-12).all()
    assert rms_during(result, 600, 620) > 1
    assert rms_during(result, 1500, 2000) < 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_a_restarted_node_adopts_the_networks_time_and_never_imposes_its_own(seed):
    faults = [{"at": 500 + 100 * node, "kind": "restart", "nodes": [node]} for node in range(6)]
    result, seen = watched(duration=1600, faults=faults, seed=seed)
    for now, _, after in seen.values():
        steady = np.polyval(np.polyfit(now, after, 1), now)
        assert np.abs(after - steady).max() < 50e-6
    assert rms_during(result, 1300, 1600) < 1e-6


def test_nodes_agree_on_whole_periods_too():
    result = simulate(clocks={"offset": "1 d", "period": "10 ms"})
    assert result.trace["rms_error_seconds"][0] > 1e4
    assert result.decentralized.max_error_seconds < 3e-6


def test_it_comes_to_rest_at_the_least_squares_answer():
    # Asymmetry biases every link, and on a graph with cycles no times can fit them all.
    graph = nx.gnm_random_graph(12, 30, seed=1)
    links = {"delay": "1 ms", "asymmetry": "100 us"}
    keys = scenario(clocks=IDEAL | {"skew_ppm": 0}, links=links, duration=4000)
    result = netsync.run(keys, topology=graph, engine="compiled")

    incidence = nx.incidence_matrix(graph, oriented=True).toarray().T
    best = np.linalg.lstsq(incidence, np.full(30, 50e-6))[0]
    assert result.decentralized.rms_error_seconds == pytest.approx(best.std(), rel=1e-5)
    assert result.centralized.rms_error_seconds == pytest.approx(best.std(), rel=1e-2)


def test_on_a_very_long_chain_it_stays_near_the_optimum():
    result = simulate(kind="path", nodes=200, duration=30_000)
    assert result.decentralized.rms_error_seconds < 2.2 * result.centralized.rms_error_seconds


@pytest.mark.parametrize(
    ("kind", "nodes", "delay"),
    [("path", 2, 3), ("star", 8, 10), ("grid", 9, 10), ("ring", 7, 60), ("path", 2, 60)],
)
def test_messages_that_cross_in_flight_do_no_harm(kind, nodes, delay):
    for seed in range(2):
        result = simulate("gpm", kind, nodes, 15_000, links={"delay": delay}, seed=seed)
        assert result.decentralized.rms_error_seconds < 2 * result.centralized.rms_error_seconds


def test_two_way_timestamps_cancel_a_delay_that_nobody_knows():
    keys = {"links": {"delay": "2 ms"}, "clocks": IDEAL | {"nominal_delay": 0}}
    two_way = simulate(**keys).decentralized
    one_way = simulate(**keys, settings={"protocol.two_way": False}).decentralized
    assert one_way.rms_error_seconds > 1e-4
    assert two_way.rms_error_seconds < 1e-7  # the delay times the skew


def test_one_way_timestamps_do_well_where_the_delay_is_known():
    result = simulate(links={"delay": "2 ms"}, settings={"protocol.two_way": False})
    assert result.decentralized.rms_error_seconds < 1.8 * result.centralized.rms_error_seconds
    assert result.decentralized.bytes < 0.85 * simulate().decentralized.bytes


@pytest.mark.parametrize("max_bytes", [None, 30])
def test_no_beacon_is_longer_than_max_bytes_at_any_degree(max_bytes):
    keys = scenario(duration=1000)
    graph = nx.union(nx.star_graph(60), nx.path_graph(range(61, 100)))
    graph.add_edge(1, 61)  # deep enough that the hub wants to serve a third of its leaves
    settings = {"protocol.max_bytes": max_bytes} if max_bytes else None
    result = netsync.run(keys, settings, topology=graph, engine="compiled", events=True)
    sizes = result.to_dataframe("events").query("event == 'send'")["bytes"]
    assert (max_bytes or 116) - 7 < sizes.max() <= (max_bytes or 116)


def test_a_frame_too_small_for_one_part_is_refused():
    with pytest.raises(netsync.InputError, match=r"protocol\.max_bytes: .* needs 24 bytes"):
        simulate(settings={"protocol.max_bytes": 23})


def test_once_they_agree_nodes_send_short_beacons():
    early, whole = (simulate(kind="ring", duration=end).decentralized for end in (1000, 9000))
    size = (whole.bytes - early.bytes) / (whole.broadcasts - early.broadcasts)
    assert size == pytest.approx(15 / 16 * 20 + 1 / 16 * 31, rel=0.01)


def test_the_beacon_in_the_manual():
    settings = gpm.Settings(interval=10, timestamp_noise=1.0013e-6, wire_timestamp_step=125e-9)
    message = gpm.Message(
        sent_at=100, short_time=112.3456789, rate=12.5e-6, flow=2e-7, rate_flow=-3e-9
    )
    message.short_echo = 57.00005
    parts = [(gpm.Link(neighbor=7, served=True), message)]
    frame = wire.pack(settings, gpm.Node(is_long=False), parts)
    assert frame.hex(" ") == "6b c2 00 18 7e 6a 00 d1 b7 00 07 2e c8 72 00"


def error(kind="grid", nodes=16, duration=6000, **keys):
    return simulate("gpm", kind, nodes, duration, **keys).decentralized.rms_error_seconds


@pytest.mark.parametrize(
    "clocks",
    [
        {"assumed": {"timestamp_noise": "0.1 us"}},
        {"assumed": {"timestamp_noise": "10 us"}},
        {"assumed": {"wander_ppm": 0.0001}},
        {"assumed": {"wander_ppm": 0.01}},
        {"outliers": 0.01, "outlier_delay": "100 us"},
        {"outliers": 0.01, "outlier_delay": "10 ms"},
    ],
)
def test_a_wrong_data_sheet_and_late_timestamps_cost_little(clocks):
    assert error(clocks=clocks) < 1.2 * error()


@pytest.mark.parametrize("faults", [{"loss": 0.5}, {"burst": {"good": 600, "bad": 60}}])
def test_a_link_keeps_its_measured_delay_through_losses(faults):
    links = {"delay": "1 ms"} | faults
    assert error(links=links, clocks={"nominal_delay": "0.9 ms"}) < 1.2 * error(links=links)


def test_a_chain_stays_stable_while_bursts_leave_links_working_one_way():
    assert error("path", 100, 12_000, links={"burst": {"good": 600, "bad": 60}}) < 30e-6


def test_noise_of_many_ticks_is_averaged_away():
    links = {"delay": "5 ms", "jitter": "2 ms"}
    assert error("ring", links=links, clocks={"timestamping": "application"}) < 300e-6


def test_with_exact_timestamps_only_an_intervals_wander_is_left():
    wander = 1e-10 * 10**1.5  # of the preset, in an interval
    assert error("ring", clocks={"preset": "uwb"}) < 3 * wander


def test_a_hub_that_sends_one_part_a_beacon_still_learns_every_delay():
    keys = {"links": {"delay": "2 ms"}, "clocks": {"nominal_delay": 0}}
    assert error("star", 40, **keys) < 0.7e-6


def test_walking_nodes_agree_though_they_part_after_a_few_beacons():
    keys = scenario(nodes=12, duration=1600, mobility={"speed": [1, 2]})
    keys["topology"] |= {"spacing": 25, "range": 40}
    assert netsync.run(keys, engine="simpy").decentralized.rms_error_seconds < 0.7e-6
