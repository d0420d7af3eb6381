"""What the radio did that can keep a network from settling, with either model of time."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from netsync.core.units import format_time
from netsync.engines.engine import Engine
from netsync.experiment.radio_notes import saturation
from netsync.formats.wording import counted, listed, quoted
from netsync.results.radio import RadioReport
from netsync.scenario.scenario import Scenario
from netsync.world.network import Network

_BARELY = 0.15  # the share of its messages that a link delivers
_LONG_BURST = 3  # intervals
_MANY_IN_BURSTS = 0.1


def obstacles(scenario: Scenario, engine: Engine, report: RadioReport) -> str:
    """Sentences that name each cause that can be seen, and its cure. Empty if there is none."""
    if not report.broadcasts:
        return ""
    # A saturated channel has a warning of its own, with the figures and the cure.
    channel = "The saturated channel holds it back." if saturation(report) else ""
    causes = (
        channel,
        _frames(scenario, engine, report),
        _weak_links(scenario, engine.deployment.network),
        _weak_signals(scenario, report),
        _never_in_reach(scenario, engine),
        _out_of_the_roots_reach(scenario, engine),
        _bursts(scenario, report),
    )
    return " ".join(filter(None, causes))


def _frames(scenario: Scenario, engine: Engine, report: RadioReport) -> str:
    network, traffic = engine.deployment.network, engine.traffic
    if not scenario.links.frame_bytes and not scenario.radio.is_shared:
        return ""  # a message is then lost whole, however long it is
    frames = traffic.frames_sent / np.maximum(1, traffic.broadcasts)
    cure = "Send shorter messages, or raise links.frame_bytes."
    if scenario.links.frame_bytes and hasattr(engine.deployment.settings, "max_bytes"):
        cure = "Set protocol.max_bytes to links.frame_bytes."
    if scenario.links.frame_bytes and len(network.loss):
        # Of the messages that would have arrived in one frame, the share that arrives whole.
        whole = np.where(network.loss < 1, 1 - network.loss, 1) ** (frames[network.sender] - 1)
        if whole[worst := int(whole.argmin())] <= 0.5:
            sender = network.sender[worst]
            return (
                f"Node {network.labels[sender]}'s messages take {frames[sender]:.3g} frames on "
                f"average and all are needed, so {_rate(whole[worst] * (1 - network.loss[worst]))} "
                f"arrives. {cure}"
            )
    if (report.fragment_losses or 0) > report.deliveries / 4:
        return f"Messages take up to {frames.max():.3g} frames, and many miss one of them. {cure}"
    return ""


def _weak_links(scenario: Scenario, network: Network) -> str:
    if 1 - scenario.links.loss < _BARELY:
        share = _rate(1 - scenario.links.loss)
        return f"The links barely deliver: {share} of the messages arrives. Lower links.loss."
    is_weak = 1 - network.loss < _BARELY
    if scenario.topology.one_way:
        is_weak &= network.loss < 1
    if not is_weak.any():
        return ""
    worst = int(np.where(is_weak, network.loss, 0).argmax())
    sender, receiver = (network.labels[k] for k in (network.sender[worst], network.receiver[worst]))
    others = int(is_weak[network.directions_of_link].any(axis=1).sum()) - 1
    more = f", and {counted(others, 'other link')} under {_BARELY:.0%}" if others else ""
    return (
        f"The link from {sender} to {receiver} barely delivers: {_rate(1 - network.loss[worst])} "
        f"of its messages{more}. Leave such links out with topology.min_delivery."
    )


def _weak_signals(scenario: Scenario, report: RadioReport) -> str:
    lost = report.weak_signal_losses or 0
    if lost <= report.deliveries:
        return ""
    cure = "lower topology.range" if scenario.topology.range else "topology.min_delivery"
    return (
        f"The signal was too weak for {lost / (lost + report.deliveries):.0%} of the messages. "
        f"Raise radio.tx_power_dbm, or {cure}."
    )


def _never_in_reach(scenario: Scenario, engine: Engine) -> str:
    traffic = engine.traffic
    if not scenario.mobility or traffic.deliveries.any() or any(traffic.losses.values()):
        return ""
    reach = "topology.range" if scenario.topology.range else "radio.tx_power_dbm"
    return f"No node was ever in reach of a sender. Bring them closer, or raise {reach}."


def _out_of_the_roots_reach(scenario: Scenario, engine: Engine) -> str:
    """Over links that work one way, a root's time may have no path to some of its component."""
    network, root = engine.deployment.network, getattr(engine.deployment.settings, "root", None)
    if not scenario.topology.one_way or not isinstance(root, int):
        return ""
    root, works, size = max(root, 0), network.loss < 1, network.node_count
    ends = network.sender[works].astype(np.int32), network.receiver[works].astype(np.int32)
    links = csr_array((np.ones(works.sum()), ends), shape=(size, size))
    joined, reached = (
        breadth_first_order(links, root, directed, return_predecessors=False)
        for directed in (False, True)
    )
    if not (beyond := [network.labels[k] for k in np.setdiff1d(joined, reached).tolist()]):
        return ""
    return (
        f"Links work one way, and none leads from the root {quoted(network.labels[root])} to "
        f"{listed(beyond)}. Set protocol.root to a node whose messages reach all the others."
    )


def _bursts(scenario: Scenario, report: RadioReport) -> str:
    burst, lost = scenario.links.burst, report.burst_losses or 0
    if burst is None or not lost:
        return ""
    share = lost / (lost + report.deliveries + (report.link_losses or 0))
    if burst.bad < _LONG_BURST * scenario.protocol.interval and share < _MANY_IN_BURSTS:
        return ""
    return (
        f"Links fail in bursts of {format_time(burst.bad)} on average, which took {share:.1%} of "
        "the messages, and a long burst looks like a lost neighbour. Shorten links.burst.bad, or "
        "lengthen protocol.interval."
    )


def _rate(chance: float) -> str:
    if chance < 1e-9:
        return "none"
    return f"{chance:.0%}" if chance > 0.1 else f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
