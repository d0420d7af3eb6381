"""What all protocols for running clocks must withstand."""

import networkx as nx
import numpy as np
import pytest

import netsync
from netsync.core.errors import InputError
from netsync.protocols.clocks import election
from netsync.protocols.registry import FOR_CLOCKS
from tests.benchmarks.clock_harness import errors_over_time, measure
from tests.protocols.clocks.networks import rms_during, scenario, simulate

LINE = {"kind": "path", "nodes": 4}
ROOTED = [name for name, each in FOR_CLOCKS.items() if issubclass(each.node, election.Node)]
BASELINES = [*ROOTED, "gtsp"]


def error(name, intervals=(400, 400), **clocks):
    keys = {f"clocks.{key}": value for key, value in clocks.items()}
    return measure(LINE, {"protocol.name": name} | keys, [1], intervals=intervals).rms


@pytest.mark.parametrize("name", FOR_CLOCKS)
def test_accuracy_lasts_through_70_000_beacons(name):
    # The sequence number wraps 270 times, and one of 16 bits would have wrapped too.
    errors = errors_over_time(scenario(name, "path", 4, 700_000, warmup=4000))[1].std(axis=1)
    early, late = (np.sqrt(np.mean(part**2)) for part in np.array_split(errors, 2))
    assert late == pytest.approx(early, rel=0.2)
    assert errors.max() < 6 * early < 20e-6


@pytest.mark.parametrize("name", FOR_CLOCKS)
def test_clocks_may_start_days_or_years_apart(name):
    usual = error(name)
    for offset in ("3 d", "1000 d"):
        assert error(name, offset=offset) == pytest.approx(usual, rel=0.2)


@pytest.mark.parametrize("name", ROOTED)
def test_another_node_takes_over_from_a_crashed_root_and_the_time_runs_on(name):
    faults = [{"at": 2000, "kind": "crash", "nodes": [0]}]
    result = simulate(name, nodes=9, duration=4000, warmup=1500, faults=faults)
    before = rms_during(result, 1500, 2000)
    assert rms_during(result, 3000, 4000) < 1.7 * before < 8e-6
    assert result.decentralized.max_error_seconds < 50e-6  # not even for a moment is time lost


@pytest.mark.parametrize("name", ROOTED)
@pytest.mark.parametrize("downtime", [0, 30, 300])
def test_the_network_recovers_when_its_root_restarts(name, downtime):
    faults = [
        {"at": 1000, "kind": "crash", "nodes": [0]},
        {"at": 1000 + downtime, "kind": "restart", "nodes": [0]},
    ]
    result = simulate(name, nodes=9, duration=2700, faults=faults, links={"loss": 0.1})
    assert rms_during(result, 2300, 2700) < 5e-6


@pytest.mark.parametrize("name", ROOTED)
def test_the_chosen_root_gives_the_network_its_time(name):
    # An uncorrected delay leaves each node behind the one that it follows.
    keys = scenario(name, "path", 5, 100, {"nominal_delay": 0}, links={"delay": "100 us"})
    settings = {"protocol.root": 3, "duration": 2000, "protocol.interval": 5}
    if name in ("tats", "ptp"):  # they measure the delay, but cannot see an asymmetry
        settings |= {"links.asymmetry": "100 us"}
    errors = errors_over_time(keys, settings)[1].mean(axis=0)
    expected = [0, 50, 100, 150, 100] if name not in ("tats", "ptp") else [0, -25, -50, -75, -100]
    assert errors == pytest.approx(2e-6 * np.array(expected), abs=5e-6)


def test_an_option_out_of_range_is_refused():
    with pytest.raises(InputError, match=r"root_timeout cannot be 0\. .* from 2 to 100"):
        simulate("ftsp", settings={"protocol.options.root_timeout": 0})


@pytest.mark.parametrize("name", BASELINES)
def test_walking_nodes_keep_time_with_room_for_four_neighbours(name):
    field = {"kind": "grid", "nodes": 9, "spacing": 30, "range": 40}
    keys = scenario(name, duration=1200, warmup=700, topology=field, mobility={"neighbors": 4})
    errors = errors_over_time(keys, engine="simpy")[1]
    assert np.sqrt(errors.var(axis=1).mean()) < 4e-6


@pytest.mark.parametrize("name", BASELINES)
def test_time_travels_round_a_ring_of_one_way_links(name):
    ring = nx.cycle_graph(4, nx.DiGraph)
    keys = scenario(name, duration=1000, warmup=700, topology={"one_way": True})
    assert netsync.run(keys, topology=ring, engine="simpy").decentralized.rms_error_seconds < 5e-6


def test_the_forwarding_wait_keeps_a_flood_from_colliding_with_itself():
    # Two neighbours of the root, which cannot hear each other, both forward to the far corner.
    keys = scenario("pulsesync", "ring", 4, 1000, radio={"medium": "shared"})
    at_once, waiting = (
        netsync.run(keys, {"protocol.options.forward_wait": wait}, engine="simpy").decentralized
        for wait in (0.0, 0.03)
    )
    assert waiting.collisions < at_once.collisions / 5
