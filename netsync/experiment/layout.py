"""Topologies whose links follow from positions in metres: standing nodes, and moving ones."""

from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.core.trajectories import Trajectories
from netsync.core.types import Floats, Indices
from netsync.core.units import format_time
from netsync.experiment.coverage import min_delivery, radio_coverage
from netsync.formats.graphs.links import isolated_notes
from netsync.formats.wording import counted, listed, quoted
from netsync.scenario.mobility import MobilityTable
from netsync.scenario.scenario import Scenario
from netsync.world.mobility import MovingTopology, with_standing_nodes
from netsync.world.radio.coverage import Coverage, RadioTopology, distances
from netsync.world.random_waypoint import RandomWaypoint
from netsync.world.topology import in_largest_component, largest_component

_NO_LINKS: tuple[Indices, Indices] = np.zeros(0, np.int64), np.zeros(0, np.int64)


def in_metres(layout: Topology, spacing: float) -> Topology:
    """A generated layout, scaled so that its median link has this length."""
    assert layout.positions is not None
    scale = spacing / np.median(distances(layout.positions, layout.i, layout.j))
    return replace(layout, positions=scale * layout.positions)


def link_by_distance(scenario: Scenario, layout: Topology) -> Topology:
    positions, coverage = layout.positions, radio_coverage(scenario)
    assert positions is not None
    pairs = coverage.pairs(positions, coverage.signal_range or coverage.link_range)
    if not pairs.linked.any():
        raise _too_sparse(scenario, coverage, positions)
    topology = Topology(layout.nodes, *pairs.links(), positions=positions)
    note = (
        f"The radio makes {counted(len(topology.i), 'link')}, "
        f"and reaches about {coverage.typical_link_range:.3g} m."
    )
    notes = _as_read(layout) if scenario.topology.is_given else ()  # a generator's are of its links
    notes += () if scenario.topology.range else (note,)
    if scenario.topology.largest_component:
        pairs = pairs.among(in_largest_component(topology))
        topology = largest_component(replace(topology, notes=notes))
    else:
        topology = replace(topology, notes=(*notes, *isolated_notes(topology)))
    if not scenario.radio.is_shared:
        return topology
    return RadioTopology(
        topology.nodes,
        topology.i,
        topology.j,
        positions=topology.positions,
        notes=topology.notes,
        signals=pairs.signals(len(topology.nodes)),
    )


def set_in_motion(
    scenario: Scenario, layout: Topology | None, trace: Trajectories | None
) -> MovingTopology:
    """`layout` is None where a trace alone gives the nodes."""
    table, coverage = scenario.mobility, radio_coverage(scenario)
    assert table is not None
    notes = _layout_notes(scenario, layout) if layout and scenario.topology.is_given else ()
    if trace is None:
        assert layout is not None
        model = _random_waypoint(scenario, table, layout, coverage)
        paths = model.trajectories(layout.nodes, scenario.duration, scenario.seed)
        note = f"Nodes roam a field of {model.size.real:,.0f} × {model.size.imag:,.0f} m"
    else:
        paths = _among(layout, trace) if layout else trace
        _require_a_network(scenario, trace, len(paths.nodes))
        notes += paths.notes
        note = f"The trace moves {len(trace.nodes):,} of {counted(len(paths.nodes), 'node')}"
    return MovingTopology(
        paths.nodes,
        *_NO_LINKS,
        positions=paths.positions_at(0.0),
        notes=(*notes, f"{note}, and links reach about {coverage.typical_link_range:.3g} m."),
        trajectories=paths,
        coverage=coverage,
    )


def _as_read(layout: Topology) -> tuple[str, ...]:
    """Its notes, but not on nodes without a link, since it is about to be linked anew."""
    outdated = isolated_notes(layout)
    return tuple(note for note in layout.notes if note not in outdated)


def _layout_notes(scenario: Scenario, layout: Topology) -> tuple[str, ...]:
    """What was read, and the parts of it that moving nodes have no use for."""
    notes = _as_read(layout)
    if len(layout.i):
        cure = "" if scenario.topology.range else " Set topology.range to choose their reach."
        notes += (
            f"Left out the topology's own links: those of moving nodes go by distance.{cure}",
        )
    if layout.positions is not None and np.ptp(layout.positions[:, 2:], axis=0).any():
        notes += ("Warning: the topology's heights are left out, since nodes move in a plane.",)
    return notes


def _among(layout: Topology, trace: Trajectories) -> Trajectories:
    """The trace, and the layout's other nodes standing still."""
    if trace.is_indexed:
        trace = _named_by_index(layout, trace)
    paths = with_standing_nodes(trace, layout, _positions(layout))
    some_stand = len(paths.nodes) > len(trace.nodes)
    if some_stand and (layout.map_centre is None) != (trace.map_centre is None):
        which, other = ("trace", "topology") if trace.map_centre else ("topology", "trace")
        raise InputError(
            f"mobility.path: the {which} is in degrees and the {other} in metres, so the distances "
            "between their nodes are unknown. Give both as longitude and latitude, or as x and y."
        )
    if added := paths.nodes[len(layout.nodes) :]:
        note = f"It adds {counted(len(added), 'node')} that the topology lacks: {listed(added)}."
        return replace(paths, notes=(*paths.notes, note))
    return paths


def _named_by_index(layout: Topology, trace: Trajectories) -> Trajectories:
    """Cooja's traces count the motes from 0, whereas their ids usually begin at 1."""
    count = len(layout.nodes)
    if set(map(str, layout.nodes)) == set(map(str, range(count))):
        return trace
    indices = [int(str(index)) for index in trace.nodes]
    if max(indices) >= count:
        raise InputError(
            f"mobility.path: Cooja's index {max(indices)} is past the topology's "
            f"{counted(count, 'node')}, which it counts from 0. To go by the nodes' names, add a "
            "header with node, time, x and y."
        )
    note = f"Its indices count the topology's nodes in order: 0 is {quoted(layout.nodes[0])}."
    return replace(trace, nodes=[layout.nodes[k] for k in indices], notes=(*trace.notes, note))


def _random_waypoint(
    scenario: Scenario, table: MobilityTable, layout: Topology, coverage: Coverage
) -> RandomWaypoint:
    if table.area:
        return RandomWaypoint(0j, complex(*table.area), *table.speed, table.pause)
    if not (scenario.topology.is_given or scenario.topology.has_layout):
        raise InputError(
            f"mobility: a '{scenario.topology.kind}' topology has no layout that could give the "
            "field its size. Set mobility.area = [width, height], in metres."
        )
    positions = _positions(layout)
    if not (scenario.topology.is_given or scenario.topology.spacing):
        # With this scale, the radio would give the layout its own links.
        longest = distances(positions, layout.i, layout.j).max()
        positions = positions * (coverage.typical_link_range / longest)
    corner, size = complex(*positions.min(axis=0)), complex(*np.ptp(positions, axis=0))
    if not size:
        raise InputError("mobility: all nodes stand at one point. Set mobility.area.")
    return RandomWaypoint(corner, size, *table.speed, table.pause)


def _positions(layout: Topology) -> Floats:
    if layout.positions is None:
        raise InputError(
            "mobility: the topology gives its nodes no positions. Give a file of positions, "
            "or remove [topology] and set mobility.area or mobility.path."
        )
    return layout.positions[:, :2]


def _require_a_network(scenario: Scenario, trace: Trajectories, node_count: int) -> None:
    assert scenario.mobility is not None
    if node_count < 2:
        raise InputError(
            f"mobility.path: {scenario.mobility.path} moves one node, and a network needs two. "
            "Give the others by topology.path, or by a generated layout with topology.spacing."
        )
    if (start := float(trace.time.min())) >= scenario.duration:
        raise InputError(
            f"mobility.path: {scenario.mobility.path} begins at {format_time(start)}, after the "
            "run has ended. Count its times from the start of the run, or raise duration."
        )


def _too_sparse(scenario: Scenario, coverage: Coverage, positions: Floats) -> InputError:
    from scipy.spatial import KDTree

    nearest = KDTree(positions).query(positions, k=2)[0][:, 1].min()
    closer = "Lower topology.spacing" if scenario.topology.spacing else "Give positions in metres"
    if scenario.topology.range:
        reach, cure = "topology.range is", "raise topology.range"
    else:
        reach = f"a frame has a chance of {min_delivery(scenario):g} up to about"
        cure = "raise radio.tx_power_dbm, or lower topology.min_delivery"
    return InputError(
        f"topology: the layout is too sparse for any link. The nearest two nodes are "
        f"{nearest:.4g} m apart, and {reach} {coverage.typical_link_range:.3g} m. {closer}, "
        f"or {cure}."
    )
