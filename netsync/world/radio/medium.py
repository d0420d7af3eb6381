"""One radio channel that all nodes share: whose signal reaches whom, and how strongly."""

from dataclasses import dataclass

from netsync.core.types import Floats, Indices, Mask


@dataclass(slots=True)
class RadioModel:
    """What all radios share. Powers are multiples of the noise floor."""

    byte_time: float = 32e-6
    frame_overhead: int = 17
    cca_threshold: float = 10.0
    queue_size: int = 8  # messages that may wait for the channel


@dataclass(frozen=True, eq=False)
class Signals:
    """Node k's frames reach the receivers `first[k]` to `first[k + 1] − 1`."""

    first: Indices
    receiver: Indices
    power: Floats
    linked: Mask  # the others only suffer it as interference


@dataclass(frozen=True, eq=False)
class Medium:
    model: RadioModel
    signals: Signals  # none where nodes move
    propagation: Floats  # by directed link, in seconds
