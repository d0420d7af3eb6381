"""What a user should know about a run's radio, in plain words."""

from netsync.core.graph import Topology
from netsync.core.units import format_time
from netsync.results.radio import RadioReport
from netsync.scenario.radio import PROPAGATION_KEYS, RadioTable
from netsync.scenario.scenario import Scenario
from netsync.scenario.topology import TopologyTable
from netsync.world.links import FRAME_PAYLOAD
from netsync.world.mobility import MovingTopology
from netsync.world.radio.coverage import RadioTopology

_MANY_UNSENT = 0.02
_MANY_LOST = 0.2
_REACH_KEYS = ("tx_power_dbm", "noise_dbm", "path_loss_db", "path_loss_exponent")
_LIGHTER = "Lengthen protocol.interval, send shorter messages, or thin the network out."


def radio_warnings(scenario: Scenario, topology: Topology, report: RadioReport) -> list[str]:
    return [
        *_unused_keys(scenario, topology),
        *_unused_by_motion(scenario),
        *saturation(report),
        *_full_tables(report),
    ]


def radio_notes(scenario: Scenario, topology: Topology, report: RadioReport) -> list[str]:
    return [
        *_without_distances(scenario, topology),
        *_long_messages(scenario, report),
        *_sleep(scenario, report),
    ]


def _unused_keys(scenario: Scenario, topology: Topology) -> list[str]:
    table, radio, defaults = scenario.topology, scenario.radio, RadioTable()
    if table.spacing and not table.has_layout:
        return [f"A '{table.kind}' topology has no layout, so topology.spacing has no effect."]
    changed = [key for key in PROPAGATION_KEYS if getattr(radio, key) != getattr(defaults, key)]
    if scenario.mobility and not table.range:  # the reach comes from the radio on either medium
        changed = [key for key in changed if key not in _REACH_KEYS]
    if not changed or (radio.is_shared and _has_distances(topology)):
        return []
    needs = "topology.spacing or a file of positions"
    if not radio.is_shared:
        needs = 'radio.medium = "shared"'
    return [f"Without {needs}, radio.{', radio.'.join(changed)} can have no effect."]


def _unused_by_motion(scenario: Scenario) -> list[str]:
    table, mobility, defaults = scenario.topology, scenario.mobility, TopologyTable()
    if mobility is None:
        return []
    keys: list[str] = []
    if not table.is_given and mobility.area:
        keys = ["kind", "degree", "rows", "spacing"]
    elif not table.is_given and mobility.path and not table.is_in_metres:
        keys = ["kind", "nodes", "degree", "rows"]
    if not (changed := [key for key in keys if getattr(table, key) != getattr(defaults, key)]):
        return []
    return [f"With these moving nodes, topology.{', topology.'.join(changed)} can have no effect."]


def _has_distances(topology: Topology) -> bool:
    return isinstance(topology, RadioTopology | MovingTopology)


def _without_distances(scenario: Scenario, topology: Topology) -> list[str]:
    if not scenario.radio.is_shared or _has_distances(topology):
        return []
    return [
        "The shared medium uses this topology's own links and no distances: a node hears and "
        "disturbs its neighbours only, all equally strong."
    ]


def saturation(report: RadioReport) -> list[str]:
    unsent = ((report.access_failures or 0) + (report.queue_drops or 0)) / max(1, report.broadcasts)
    if unsent >= _MANY_UNSENT:
        return [f"The channel is saturated: {unsent:.0%} of broadcasts were never sent. {_LIGHTER}"]
    lost = (report.collisions or 0) + (report.half_duplex_losses or 0)
    if (share := lost / max(1, lost + report.deliveries)) >= _MANY_LOST:
        return [f"The channel is saturated: {share:.0%} of messages collided. {_LIGHTER}"]
    return []


def _long_messages(scenario: Scenario, report: RadioReport) -> list[str]:
    """Where links lose messages, one that needs several frames is lost more often than they say."""
    lost = (report.link_losses or 0) + (report.burst_losses or 0)
    if report.frames <= report.broadcasts or not lost:
        return []
    payload = scenario.links.frame_bytes or FRAME_PAYLOAD
    finding = (
        f"Some messages exceed one frame of {payload} bytes: {report.broadcasts:,} broadcasts "
        f"took {report.frames:,} frames."
    )
    if scenario.links.frame_bytes:
        return [f"{finding} One lost frame loses its whole message, so shorter ones fare better."]
    return [
        f"{finding} The links lost a long message no more often than a short one, which flatters "
        f"it. To lose each frame on its own, set links.frame_bytes = {FRAME_PAYLOAD}."
    ]


def _full_tables(report: RadioReport) -> list[str]:
    ignored = report.table_full_losses or 0
    if (share := ignored / max(1, ignored + report.deliveries)) < _MANY_LOST:
        return []
    return [f"Full neighbour tables turned {share:.0%} of messages away. Raise mobility.neighbors."]


def _sleep(scenario: Scenario, report: RadioReport) -> list[str]:
    radio = scenario.radio
    if report.guard_time and 2 * report.guard_time >= radio.wake_interval:
        return [
            f"Neighbours were up to {format_time(report.guard_time)} apart after the warm-up, so "
            "the guard windows never close, and the power is that of listening always."
        ]
    if radio.listening == "low-power" and radio.is_shared:
        return [
            "Low-power listening is accounted and not simulated: its repeated frames would make "
            "the channel far busier than it is in this run."
        ]
    return []
