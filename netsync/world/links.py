"""What happens to a message on its way: loss, bursts, delay and jitter.

Both engines call these very functions, so they keep to what Numba compiles.
"""

import math
from dataclasses import dataclass

from netsync.core.draws import subkey, uniform
from netsync.core.types import UInt32

LOST = -1.0
FRAME_PAYLOAD = 116  # what an IEEE 802.15.4 frame of 127 bytes leaves after its header


@dataclass(slots=True)
class LinkModel:
    """What all links share. Times are in seconds."""

    jitter: float = 0.0  # mean of an exponential wait
    frame_bytes: int = 0  # 0: a message is lost or arrives whole
    # Gilbert–Elliott bursts: mean stays in the good and the bad state, and the bad state's loss.
    good_stay: float = 0.0
    bad_stay: float = 0.0
    bad_loss: float = 0.0


@dataclass(slots=True)
class DirectedLink:
    """One direction of a link."""

    receiver: UInt32 = 0
    back: UInt32 = 0  # the opposite direction, which is the sender's slot in the receiver's table
    loss: float = 0.0
    delay: float = 0.0
    propagation: float = 0.0  # on a shared medium, the further time that light takes
    last_used: float = -math.inf
    up: bool = True
    bad: bool = False


def frame_count(model: LinkModel, size: int) -> int:
    payload = model.frame_bytes if model.frame_bytes else FRAME_PAYLOAD
    return 1 if size <= payload else (size + payload - 1) // payload


def frame_payload(model: LinkModel, size: int, frame: int) -> int:
    """The bytes of a message that its frame of this number carries."""
    payload = model.frame_bytes if model.frame_bytes else FRAME_PAYLOAD
    return min(payload, size - frame * payload)


def transit(model: LinkModel, link: DirectedLink, key: int, frames: int, time: float) -> float:
    """The seconds that a message takes, or `LOST`. `key` addresses the broadcast."""
    if not link.up:
        return LOST
    loss = link.loss
    if model.bad_stay > 0 and _in_burst(model, link, key, time):
        loss = max(loss, model.bad_loss)
    if loss == 0 and model.jitter == 0:
        return link.delay
    if model.frame_bytes and frames > 1:
        loss = 1 - math.pow(1 - loss, float(frames))
    # One key makes both draws: its high bits decide the loss and its low bits the wait.
    bits = subkey(key, link.receiver)
    if (bits >> 32) * 2.0**-31 < loss:
        return LOST
    return link.delay - model.jitter * math.log(((bits & 0xFFFFFFFF) + 0.5) * 2.0**-32)


def _in_burst(model: LinkModel, link: DirectedLink, key: int, time: float) -> bool:
    """Draw the two-state Markov chain's state at `time`, given its state when last used."""
    bad_share = model.bad_stay / (model.good_stay + model.bad_stay)
    memory = math.exp((link.last_used - time) * (1 / model.good_stay + 1 / model.bad_stay))
    chance = bad_share + memory * ((1.0 if link.bad else 0.0) - bad_share)
    link.bad = uniform(key, -1 - link.receiver) < chance
    link.last_used = time
    return link.bad
