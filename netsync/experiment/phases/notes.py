"""Why a network with fixed phases did not settle, and what to try."""

from netsync.results.fields import Centralized, Decentralized
from netsync.scenario.protocol import ProtocolTable
from netsync.scenario.scenario import Scenario

_DEFAULT_PROTOCOL = ProtocolTable().name


def ending_notes(
    scenario: Scenario, network: Decentralized, reference: Centralized, moving: bool, obstacles: str
) -> list[str]:
    """Why the network is not at the centralized answer, and what to try."""
    if network.ending == "settled":
        return []
    apart = f"{network.distance_to_centralized:.2g} rad from the centralized answer"
    if network.deliveries == 0:
        cure = obstacles or "Try a longer duration, and check that the protocol broadcasts."
        return [f"The network ended {network.ending}: no message arrived. {cure}"]
    if reference.method not in ("auto", "lud") and reference.verdict != "certified":
        return [
            f"The network ended {network.ending}, {apart}, but '{reference.method}' did not reach "
            'a certified optimum itself. Try centralized.method = "auto".'
        ]
    if reference.method == "lud" and network.judged_under != "final-weights":
        return [
            f"The network ended {network.ending}, {apart}, which discounts outliers as the "
            'network does not. Try protocol.name = "gpm" with protocol.robust = true.'
        ]
    if network.judged_under == "final-weights" and (network.verdict == "certified" or not moving):
        return [
            f"The network counts as {network.ending}: it is {apart}. Robust answers seldom "
            "coincide. The network smooths its cost more, and where links are few the two can "
            "trust different ones, so compare their errors instead."
        ]
    if reference.verdict != "certified" and not moving and not obstacles:
        return [
            f"The network ended {network.ending}, at rest {apart}. At this noise neither answer "
            "can be proven the best: compare their costs, or try less noise or more links."
        ]
    if network.ending == "twisted":
        finding = f"twisted, {apart}: its phases wind around a cycle"
        finding += ", and local averaging cannot undo that"
    else:
        finding = f"unsettled, {'still moving and' if moving else 'at rest'} {apart}"
    return [f"The network ended {finding}. {_advice(scenario, network, moving, obstacles)}"]


def _advice(scenario: Scenario, network: Decentralized, moving: bool, obstacles: str) -> str:
    default = f'protocol.name = "{_DEFAULT_PROTOCOL}"'
    can_switch = network.protocol != _DEFAULT_PROTOCOL
    if obstacles:
        return f"{obstacles} Or try {default}." if can_switch else obstacles
    if network.ending == "twisted" and can_switch:
        return f"Try {default}."
    if moving:
        return f"Try a longer duration, or {default}." if can_switch else "Try a longer duration."
    if (scenario.faults or scenario.churn) and _has_backed_off(scenario, network):
        return (
            "Resting nodes take a hundred intervals or more to notice a fault. "
            "Try a longer duration."
        )
    return f"Try {default if can_switch else 'another seed or less noise'}."


def _has_backed_off(scenario: Scenario, network: Decentralized) -> bool:
    """Whether nodes sent clearly less than once an interval."""
    return network.broadcasts < 0.95 * scenario.intervals * (network.mean_living_nodes or 0)
