"""What a method hands back for one component."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from netsync.core.types import Floats
from netsync.solvers.certificate import Certificate

# From best to worst: a network reports the worst of its components.
StopReason: TypeAlias = Literal["converged", "not-tight", "stalled", "iteration-limit"]


@dataclass(frozen=True)
class Outcome:
    phases: Floats
    iterations: int
    stop_reason: StopReason
    inner_iterations: int = 0
    rank: int = 1
    certificate: Certificate | None = None  # where the method has made one on its way
    weights: Floats | None = None  # where it has changed them
