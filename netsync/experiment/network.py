"""Building a scenario's topology, and the network of links on it."""

from netsync.core.graph import Topology, distinct_pairs
from netsync.core.types import Complexes
from netsync.experiment.inputs import Inputs
from netsync.scenario.scenario import Scenario
from netsync.world.links import LinkModel
from netsync.world.network import Network, lay_out
from netsync.world.topology import generate, largest_component


def build_topology(scenario: Scenario, inputs: Inputs) -> Topology:
    if given := inputs.measurements:
        low, high, _ = distinct_pairs(given.i, given.j, len(given.nodes))
        return Topology(given.nodes, low, high, notes=given.notes)
    table = scenario.topology
    topology = inputs.topology or generate(
        table.shape, scenario.seed, connected=not table.largest_component
    )
    return largest_component(topology) if table.largest_component else topology


def build_network(scenario: Scenario, topology: Topology, measured: Complexes | None) -> Network:
    links = scenario.links
    bursts = (links.burst.good, links.burst.bad, links.burst.loss) if links.burst else ()
    return lay_out(
        topology,
        LinkModel(links.jitter, links.frame_bytes or 0, *bursts),
        loss=links.loss,
        delay=links.delay,
        asymmetry=links.asymmetry,
        measured=measured,
    )
