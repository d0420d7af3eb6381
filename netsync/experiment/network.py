"""Building a scenario's topology, and the network of links on it."""

from dataclasses import replace

import numpy as np

from netsync.core.graph import Topology, distinct_pairs
from netsync.core.types import Complexes
from netsync.experiment.inputs import Inputs
from netsync.experiment.layout import in_metres, link_by_distance, set_in_motion
from netsync.scenario.radio import RadioTable
from netsync.scenario.scenario import Scenario
from netsync.world.links import LinkModel
from netsync.world.mobility import Motion, MovingTopology, RangeModel
from netsync.world.network import Network, lay_out
from netsync.world.radio.coverage import RadioTopology, distances
from netsync.world.radio.medium import Medium, RadioModel, Signals
from netsync.world.radio.propagation import SPEED_OF_LIGHT, ratio
from netsync.world.topology import generate, largest_component

_NEIGHBOR_MARGIN_DB = 20  # without distances: over the noise and the CCA threshold


def build_topology(scenario: Scenario, inputs: Inputs) -> Topology:
    if given := inputs.measurements:
        low, high, _ = distinct_pairs(given.i, given.j, len(given.nodes))
        return Topology(given.nodes, low, high, notes=given.notes)
    table = scenario.topology
    if inputs.trace and not (inputs.topology or table.is_in_metres):
        return set_in_motion(scenario, None, inputs.trace)
    topology = inputs.topology or _generate(scenario, inputs)
    if scenario.mobility:
        return set_in_motion(scenario, topology, inputs.trace)
    if is_linked_by_distance(scenario, inputs):
        return link_by_distance(scenario, topology)
    return largest_component(topology) if table.largest_component else topology


def is_linked_by_distance(scenario: Scenario, inputs: Inputs) -> bool:
    """Whether positions decide the links, and not the generator or the file."""
    table, given = scenario.topology, inputs.topology
    if scenario.mobility:
        return True
    if given is None:
        return table.is_in_metres and (scenario.radio.is_shared or table.range is not None)
    is_positions_alone = given.positions is not None and (table.range or not len(given.i))
    return scenario.radio.is_shared and bool(is_positions_alone)


def _generate(scenario: Scenario, inputs: Inputs) -> Topology:
    table = scenario.topology
    connected = not (table.largest_component or is_linked_by_distance(scenario, inputs))
    topology = generate(table.shape, scenario.seed, connected=connected)
    return in_metres(topology, table.spacing) if table.spacing and table.has_layout else topology


def build_network(scenario: Scenario, topology: Topology, measured: Complexes | None) -> Network:
    links = scenario.links
    bursts = (links.burst.good, links.burst.bad, links.burst.loss) if links.burst else ()
    network = lay_out(
        topology,
        LinkModel(links.jitter, links.frame_bytes or 0, *bursts),
        loss=links.loss,
        delay=links.delay,
        asymmetry=links.asymmetry,
        measured=measured,
    )
    if isinstance(topology, MovingTopology):
        network = _with_motion(scenario, topology, network)
    elif scenario.topology.one_way:  # a node must not be told of those that it cannot hear
        heard = np.bincount(network.receiver[network.loss < 1], minlength=network.node_count)
        network = replace(network, table_sizes=heard)
    if scenario.radio.is_shared:
        network = replace(network, medium=_medium(scenario.radio, topology, network))
    return network


def mean_propagation(topology: Topology) -> float:
    """The seconds that light takes over a link, on a shared medium."""
    if isinstance(topology, MovingTopology) and topology.coverage.signal_range:
        return 2 / 3 * topology.coverage.typical_link_range / SPEED_OF_LIGHT  # a disc's mean radius
    if isinstance(topology, RadioTopology) and topology.positions is not None:
        return float(distances(topology.positions, topology.i, topology.j).mean()) / SPEED_OF_LIGHT
    return 0.0


def _with_motion(scenario: Scenario, topology: MovingTopology, network: Network) -> Network:
    assert scenario.mobility is not None
    coverage, links, count = topology.coverage, scenario.links, network.node_count
    ranges = RangeModel(
        link_range=coverage.link_range,
        signal_range=coverage.signal_range,
        link_snr=coverage.link_snr,
        loss=links.loss,
        delay=links.delay,
        asymmetry=links.asymmetry,
    )
    slots = np.full(count, min(scenario.mobility.neighbors, count - 1))
    return replace(network, motion=Motion(topology, ranges), table_sizes=slots)


def _medium(radio: RadioTable, topology: Topology, network: Network) -> Medium:
    threshold = ratio(radio.cca_threshold_dbm - radio.noise_dbm)
    model = RadioModel(radio.byte_time, radio.frame_overhead, threshold, radio.queue)
    if isinstance(topology, RadioTopology) and topology.positions is not None:
        lengths = distances(topology.positions, network.sender, network.receiver)
        return Medium(model, topology.signals, lengths / SPEED_OF_LIGHT)
    # Without distances, all neighbours are equally strong, and nobody else is heard.
    heard = network.loss < 1 if network.table_sizes is not None else network.receiver >= 0
    signals = Signals(
        first=np.append(0, heard.cumsum())[network.first],
        receiver=network.receiver[heard],
        power=np.full(heard.sum(), ratio(_NEIGHBOR_MARGIN_DB) * max(1.0, threshold)),
        linked=heard[heard],
    )
    return Medium(model, signals, np.zeros(len(heard)))
