"""What a node of clock `gpm` does at power-up, at its timer and on a beacon."""

from collections.abc import Sequence

from netsync.protocols.clocks.gpm.beacons import (
    Message,
    echo_span,
    plan_beacon,
    short_time_span,
    tolerance,
)
from netsync.protocols.clocks.gpm.delays import mean_delay, predict_delay, take_delay
from netsync.protocols.clocks.gpm.filtering import (
    CONFIRMED_AFTER,
    presume_agreement,
    take_timestamp,
)
from netsync.protocols.clocks.gpm.flows import balance, lead
from netsync.protocols.clocks.gpm.output import refine, reweigh, shown_correction, slew_from
from netsync.protocols.clocks.gpm.records import Link, Node, Settings, is_recent
from netsync.protocols.clocks.gpm.scales import (
    UNKNOWN_SCALE,
    is_peer,
    is_same_scale,
    join_best_scale,
    name_of,
    new_flag,
    start_scale,
)
from netsync.protocols.clocks.gpm.tracking import innovation_deviation, offset_at
from netsync.protocols.clocks.line import adjust, correction
from netsync.protocols.interface import NOTHING, Action, broadcast_and_wait, wait
from netsync.protocols.neighbors import first_wait
from netsync.protocols.wire import unwrap, unwrap_time, unwrap_timestamp

_SYNCHRONIZED_AFTER = 20  # intervals with neighbours on one time scale
_REPEATS = 3  # long beacons that tell of a new scale or depth


def on_start(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    start_scale(settings, node, now)
    node.anchor, node.delay = now, settings.delay
    node.noise.timestamp, node.noise.skew = settings.timestamp_noise, settings.skew
    node.noise.white, node.noise.wander = settings.white, settings.wander
    return wait(first_wait(node, settings.interval))


def on_timer(settings: Settings, node: Node, links: Sequence[Link], now: float) -> Action:
    shown, scale, depth = shown_correction(node, now), node.scale, node.depth
    joined = join_best_scale(settings, node, links, now)
    peers = balance(settings, node, links, now, joined)
    reweigh(settings, node, peers, now)
    slew_from(settings, node, shown, now)
    node.rounds += peers > 0
    is_settled = node.rounds >= _SYNCHRONIZED_AFTER
    if is_settled:
        node.synchronized, node.scale = True, name_of(settings, node.scale)
    if node.scale != scale or node.depth != depth or not (is_settled and settings.rate_correction):
        node.long_until = node.beacons + _REPEATS
    plan_beacon(settings, node, links, now)
    return broadcast_and_wait(settings.interval)


def on_message(settings: Settings, node: Node, link: Link, message: Message, now: float) -> Action:
    at, track = message.received_at, link.track
    sent = unwrap_timestamp(settings, message.sent_at, at + offset_at(track, at))
    if not is_recent(settings, link.heard_at, at):
        link.beacons = 0
        if node.synchronized and node.local.samples >= CONFIRMED_AFTER:
            _meet(settings, node, link, message, sent - at)
    link.beacons += 1
    predicted, predicted_rate = offset_at(track, at), track.rate
    deviation = innovation_deviation(node.noise, link.monitor, at)
    passed = take_timestamp(settings, node, link, at, sent - at)
    if at <= link.heard_at:  # a later beacon has overtaken it
        return NOTHING
    filtered = offset_at(track, at)
    predict_delay(settings, node, link, at, filtered - predicted, track.rate - predicted_rate)
    arrival = sent - filtered  # `at`, without its noise
    _read_part(settings, node, link, message, arrival)
    link.heard_at = at
    time = _read_header(settings, node, link, message, arrival - link.delay)

    if node.rounds == 0 and UNKNOWN_SCALE != link.scale < new_flag(settings) <= node.scale:
        # A newcomer shows the network's time at once, and joins when its link is confirmed.
        adjust(node, now, lead(node, link, now), link.rate - node.rate)
    elif passed and is_peer(settings, node, link, now):
        shown, delay = shown_correction(node, now), mean_delay(node, link)
        refine(node, link, at, time + delay * (1 + link.rate) - at, deviation)
        slew_from(settings, node, shown, now)
    return NOTHING


def _meet(settings: Settings, node: Node, link: Link, message: Message, offset: float) -> None:
    """For the first beacon of a neighbour that is new, or has been silent."""
    left_at = message.received_at - mean_delay(node, link)
    ours = left_at + correction(node, left_at)
    ahead = _time_in(settings, message, ours) - ours
    rate = (node.rate - message.rate) / (1 + message.rate)
    presume_agreement(node, link, message.received_at, offset, ahead, rate)


def _time_in(settings: Settings, message: Message, ours: float) -> float:
    if message.is_long:
        return unwrap_time(settings, message.time, ours)
    return unwrap(message.short_time, ours, short_time_span(settings))


def _read_part(
    settings: Settings, node: Node, link: Link, message: Message, arrival: float
) -> None:
    if message.has_part and settings.two_way and link.track.samples >= CONFIRMED_AFTER:
        echo = message.echo if message.is_long else message.short_echo
        span = echo_span(settings, message.is_long)
        round_trip = unwrap(arrival - echo, 2 * mean_delay(node, link), span)
        take_delay(settings, node, link, message.received_at, round_trip / 2)
    link.unanswered += 1
    if message.has_part:
        link.inflow, link.rate_inflow = message.flow, message.rate_flow
        link.turn, link.unanswered = link.unanswered, 0
    elif link.unanswered < 2 * link.turn:  # as if it handed ours back: a Gauss–Seidel step
        link.inflow, link.rate_inflow = -link.flow, -link.rate_flow
    else:  # it does not hear us, and a flow that only one end renews would resonate
        link.inflow, link.rate_inflow = 0.0, 0.0


def _read_header(
    settings: Settings, node: Node, link: Link, message: Message, left_at: float
) -> float:
    """Note the neighbour's line and scale. Returns its time at `left_at` on our clock."""
    ours = left_at + correction(node, left_at)
    time = _time_in(settings, message, ours)
    if message.is_long:
        link.scale, link.depth = message.scale, message.depth
    else:  # low bits that match ours tell that it is on our scale
        link.scale = node.scale if abs(time - ours) < tolerance(settings) else UNKNOWN_SCALE
    is_near = abs(time - ours) < tolerance(settings) / 2
    link.agrees = is_near and is_same_scale(settings, link.scale, node.scale)
    hardware_rate = link.track.rate + link.delay_rate
    link.anchor, link.offset = left_at, time - left_at
    link.rate = hardware_rate + message.rate + hardware_rate * message.rate
    return time
