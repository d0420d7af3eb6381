"""Nodes that move."""

from dataclasses import dataclass

from netsync.core.trajectories import Trajectories
from netsync.core.types import Floats
from netsync.world.radio.propagation import PathLoss


@dataclass(slots=True)
class RangeModel:
    """What decides, from moment to moment, whether two moving nodes are linked."""

    link_range: float = 0.0  # metres
    signal_range: float = 0.0  # on a shared medium, the further reach of interference
    link_snr: float = 0.0  # on a shared medium, the least that a link needs
    loss: float = 0.0
    delay: float = 0.0
    asymmetry: float = 0.0


@dataclass(frozen=True, eq=False)
class Motion:
    trajectories: Trajectories
    ranges: RangeModel
    path_loss: PathLoss  # on a shared medium
    shadowing: Floats
