"""Why a network with fixed phases did not settle, and what to try."""

from netsync.results.fields import Centralized, Decentralized
from netsync.scenario.scenario import Scenario


def ending_notes(
    scenario: Scenario, network: Decentralized, reference: Centralized, moving: bool
) -> list[str]:
    """Why the network is not at the centralized answer, and what to try."""
    if network.ending == "settled":
        return []
    apart = f"{network.distance_to_centralized:.2g} rad from the centralized answer"
    longer = "a longer duration"
    other = 'protocol.name = "gpm"' if network.protocol != "gpm" else "another seed or less noise"
    if network.deliveries < network.broadcasts / 10 or network.deliveries == 0:
        return [
            f"The network ended {network.ending}: almost no message arrived. "
            f"Try less loss, larger frames or {longer}."
        ]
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
    if reference.verdict != "certified" and not moving:
        return [
            f"The network ended {network.ending}, at rest {apart}. At this noise neither answer "
            "can be proven the best: compare their costs, or try less noise or more links."
        ]
    if network.ending == "twisted":
        return [
            f"The network ended twisted, {apart}: its phases wind around a cycle, and local "
            f"averaging cannot undo that. Try {longer if network.protocol == 'gpm' else other}."
        ]
    if moving:
        faster = "" if network.protocol == "gpm" else f", or {other}"
        return [f"The network ended unsettled, still moving and {apart}. Try {longer}{faster}."]
    if network.protocol == "gpm" and (scenario.faults or scenario.churn):
        return [
            f"The network ended unsettled, at rest {apart}. Resting nodes take a hundred "
            f"intervals or more to notice a fault. Try {longer}."
        ]
    return [f"The network ended unsettled, at rest {apart}. Try {other}."]
