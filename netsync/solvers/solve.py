"""One call from measurements to a certified estimate."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from numbers import Integral
from typing import Literal, TypedDict, Unpack, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from netsync.core.errors import InputError, suggest
from netsync.core.measurements import Measurements
from netsync.core.offsets import Offsets, parse_period
from netsync.core.threads import one_thread
from netsync.core.types import Floats, Progress, no_progress
from netsync.solvers.certificate import Phases, in_node_order
from netsync.solvers.logs.fit import fit_offsets
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.methods import Settings
from netsync.solvers.references import estimate_with_references, reference_mask
from netsync.solvers.solution import Method, Solution

METHODS: tuple[Method, ...] = get_args(Method)


class _Options(TypedDict, total=False):
    period: float | str | None
    reference: Iterable[Hashable]
    start: Literal["spectral", "random"] | Phases
    seed: int
    inertia: ArrayLike | None
    max_iterations: int | None
    paper: bool
    progress: Progress


@overload
def solve(measurements: Measurements, method: str = ..., **_: Unpack[_Options]) -> Solution: ...
@overload
def solve(measurements: Offsets, method: str = ..., **_: Unpack[_Options]) -> OffsetFit: ...
def solve(
    measurements: Measurements | Offsets,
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
) -> Solution | OffsetFit:
    """Estimate every node's phase, or for `Offsets` its offset and skew, and certify the result.

    Each connected component is solved on its own. The same input gives the same result.

    Args:
        method: `auto`, `eig`, `gpm`, `rtr`, `sdp` or `lud`.
        period: the time at which offsets wrap; for phases, the time that 2π stands for.
        reference: nodes to hold at zero.
        start: `spectral`, `random` (drawn from `seed`), or phases in node order or by label.
        inertia: GPM's α, one number or one a node. By default each node's weighted degree.
        max_iterations: where to give up in each component.
        paper: run `eig`, `gpm` or `rtr` as Boumal (2016) did, and apply that paper's test too.
    """
    if not isinstance(measurements, Measurements | Offsets):
        raise InputError(
            f"solve takes Measurements or Offsets, not {type(measurements).__name__}. Make them "
            "with read_measurements, or Measurements.from_arrays, from_graph or from_matrix."
        )
    if method not in METHODS:
        raise InputError(f"method: '{method}' is unknown. {suggest(str(method), METHODS)}")
    if paper and method not in ("eig", "gpm", "rtr"):
        raise InputError(f"paper: the paper has no method '{method}'. Choose eig, gpm or rtr.")
    if inertia is not None and method != "gpm":
        raise InputError(f"inertia: '{method}' has none. Leave it out, or choose gpm.")
    if max_iterations is not None and not _is_whole(max_iterations, 1):
        raise InputError(f"max_iterations: {max_iterations!r} is no count. Give 1 or more.")
    settings = Settings(
        method,
        _start(start, seed, method, measurements),
        None if inertia is None else _inertia(inertia, len(measurements.nodes)),
        max_iterations,
        paper,
    )
    seconds = None if period is None else parse_period(period)
    held = reference_mask(measurements, reference)
    if isinstance(measurements, Offsets):
        with one_thread():
            return fit_offsets(measurements, held, seconds, settings, progress)
    return replace(estimate_with_references(measurements, held, settings, progress), period=seconds)


def _start(
    start: str | Phases, seed: int, method: str, graph: Measurements | Offsets
) -> Floats | Literal["spectral"]:
    if isinstance(start, str) and start == "spectral":
        return "spectral"
    if method == "eig":
        raise InputError("start: 'eig' has none. Leave it out, or choose another method.")
    if not isinstance(start, str):
        return in_node_order(start, graph.nodes, "start")
    if start != "random":
        raise InputError(f"start: '{start}' is unknown. {suggest(start, ['spectral', 'random'])}")
    if not _is_whole(seed, 0):
        raise InputError(f"seed: {seed!r} cannot be used. Give a whole number, 0 or more.")
    # A stream of its own, lest the start repeat true phases that were drawn from the same seed.
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(b"start")))
    return random.uniform(-np.pi, np.pi, len(graph.nodes))


def _inertia(inertia: ArrayLike, size: int) -> Floats:
    values = np.asarray(inertia)
    usable = values.dtype.kind in "iuf" and values.shape in ((), (size,))
    if not (usable and (np.isfinite(values) & (values >= 0)).all()):
        raise InputError(
            f"inertia: give one number of 0 or more, or one for each of {size:,} nodes."
        )
    return np.broadcast_to(values.astype(np.float64), size)


def _is_whole(value: object, least: int) -> bool:
    return isinstance(value, Integral) and int(value) >= least
