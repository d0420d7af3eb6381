"""One call from measurements to a certified estimate."""

from collections.abc import Hashable, Iterable
from typing import Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from netsync.core.errors import InputError, suggest
from netsync.core.measurements import Measurements
from netsync.core.types import Progress, no_progress
from netsync.solvers.certificate import Phases, in_node_order
from netsync.solvers.methods import Settings, estimate
from netsync.solvers.solution import Method, Solution

METHODS: tuple[Method, ...] = get_args(Method)


def solve(
    measurements: Measurements,
    method: str = "auto",
    *,
    period: float | str | None = None,
    reference: Iterable[Hashable] = (),
    start: Literal["spectral", "random"] | Phases = "spectral",
    seed: int = 0,
    inertia: ArrayLike | None = None,
    max_iterations: int | None = None,
    paper: bool = False,
    progress: Progress = no_progress,
) -> Solution:
    if method not in METHODS:
        raise InputError(f"method: '{method}' is unknown. {suggest(str(method), METHODS)}")
    size = len(measurements.nodes)
    if isinstance(start, str) and start == "random":
        start = np.random.default_rng(seed).uniform(-np.pi, np.pi, size)
    settings = Settings(
        method,
        "spectral" if isinstance(start, str) else in_node_order(start, measurements.nodes),
        None if inertia is None else np.broadcast_to(np.asarray(inertia, float), size),
        max_iterations,
        paper,
    )
    return estimate(measurements, settings, progress)
