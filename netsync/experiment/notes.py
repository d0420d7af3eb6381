"""What a user should know about a run, in plain words."""

from netsync.core.graph import IndexedGraph
from netsync.experiment.results import Centralized, Decentralized
from netsync.experiment.scenario import Scenario


def scenario_notes(scenario: Scenario, alive: IndexedGraph) -> list[str]:
    notes = []
    if alive.component_count > 1:
        notes.append(
            f"The network is in {alive.component_count:,} separate components. "
            "Each is solved, certified and measured on its own."
        )
    if late := sum(fault.at >= scenario.duration for fault in scenario.faults):
        notes.append(f"{late} of the faults would strike after the end. Raise duration for them.")
    return notes


def ending_notes(network: Decentralized, reference: Centralized, moving: bool) -> list[str]:
    """Why the network is not at the centralized answer, and what to try."""
    if network.ending == "settled":
        return []
    apart = f"{network.distance_to_centralized:.2g} rad from the centralized answer"
    longer = "a longer duration"
    other = 'protocol.name = "gpm"' if network.protocol != "gpm" else "another seed or less noise"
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
    if network.judged_under == "final-weights" and network.verdict == "certified":
        return [
            f"The network is certified under its own weights, but counts as {network.ending}: it "
            f"is {apart}. It smooths its cost at a fifth of the noise and the centralized method "
            "does not, so compare their errors instead."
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
    if network.deliveries == 0:
        return [f"The network ended unsettled: no message arrived. Try less loss, or {longer}."]
    return [f"The network ended unsettled, at rest {apart}. Try {other}."]
