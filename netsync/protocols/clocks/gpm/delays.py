"""A link's path delay: half the round trip that the filters at its two ends give, as in PTP.

Using the delay of the moment makes both ends work with the mean of their two estimates. Where they
differ, each would push the other the same way, and the network's slow modes would amplify that.
"""

from netsync.protocols.clocks.gpm.filtering import GATE
from netsync.protocols.clocks.gpm.records import Link, Node, Settings, is_recent
from netsync.protocols.clocks.gpm.tracking import innovation_deviation

_MEMORY = 64  # echoes
_PRIOR_ECHOES = 3  # what the node's other links count for, on a new link that resembles them


def mean_delay(node: Node, link: Link) -> float:
    return link.mean_delay if link.echoes else node.delay


def predict_delay(
    settings: Settings, node: Node, link: Link, at: float, step: float, rate_step: float
) -> None:
    """Carry it to a beacon at `at`, which has moved our own filter by these steps."""
    if settings.rate_correction and is_recent(settings, link.echoed_at, at):
        link.delay += link.delay_rate * (at - link.heard_at) - step / 2
        link.delay_rate -= rate_step / 2
    else:
        link.delay, link.delay_rate = mean_delay(node, link), 0.0


def take_delay(settings: Settings, node: Node, link: Link, at: float, delay: float) -> None:
    """For a beacon whose echo gives this delay."""
    mean = mean_delay(node, link)
    limit = GATE * innovation_deviation(node.noise, link.monitor, at + settings.interval)
    is_unexpected = abs(delay - mean) > limit
    if is_recent(settings, link.echoed_at, at) and link.echoes > 1 and settings.rate_correction:
        # The far filter corrects rate and offset in about the ratio that ours does, so its rate
        # need not be sent.
        gain = min(link.track.rate_per_offset, 1 / (at - link.echoed_at))
        link.delay_rate += gain * (delay - link.delay)
    else:
        link.delay_rate = 0.0
    link.delay, link.echoed_at = delay, at

    link.echoes = 1 if is_unexpected else min(_MEMORY, 1 + (link.echoes or _PRIOR_ECHOES))
    link.mean_delay = mean + (delay - mean) / link.echoes
    is_far = abs(delay - node.delay) > limit
    node.echoes = 1 if is_far else min(_MEMORY, node.echoes + 1)
    node.delay += (delay - node.delay) / node.echoes
