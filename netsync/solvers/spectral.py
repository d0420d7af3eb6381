"""The eigenvector estimator: the angles of the leading eigenvector of `D⁻¹C`.

Dividing by the degrees D changes nothing on a regular graph. On any other it keeps the
eigenvector from gathering on the best-connected nodes and vanishing everywhere else.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg import eigh

from netsync.core.measurements import Measurements
from netsync.core.types import Complexes, Floats
from netsync.solvers.component import Component, components, is_tree, tree_phases
from netsync.solvers.krylov import (
    Array,
    NoConvergenceError,
    NotDefiniteError,
    Operator,
    complex_normal,
    dominant_vector,
    inner,
)
from netsync.solvers.outcome import Outcome

_MAX_ROUNDS = 60


def spectral_phases(measurements: Measurements) -> Floats:
    """The eigenvector estimate of each component, in node order."""
    trees = is_tree(measurements)
    phases = tree_phases(measurements) if trees.any() else np.zeros(len(measurements.nodes))
    for nodes, _, part in components(measurements, ~trees):
        phases[nodes] = eigenvector(part).phases
    return phases


def spectral_start(part: Component) -> Floats:
    """A few steps of inverse iteration towards the eigenvector: all that a start needs.

    On a large noisy graph the eigenvector itself decays away from one spot until its angles are
    lost, so each step restores unit moduli.
    """
    inverse = _shifted_inverse(part, 0.0)
    vector = np.zeros(part.size, complex)
    vector[part.ground] = 1
    reached, passes = 0, 0
    while passes < 2:
        vector = inverse(part.degree * vector)
        size = np.abs(vector)
        resolved = size > (1e-6 * size.max() if part.strategy == "iterative" else 1e-280)
        vector = np.where(resolved, vector / np.where(resolved, size, 1), 0)
        # Where the solve lost the digits, the next one goes on from the entries that kept them.
        passes += bool(resolved.all() or resolved.sum() <= reached)
        reached = max(reached, int(resolved.sum()))
    return np.angle(vector)


def eigenvector(part: Component) -> Outcome:
    """The estimator itself, from the lowest eigenvector of `(D − C)v = λDv`."""
    root = np.sqrt(part.degree)
    if part.strategy == "dense":
        matrix = part.data / np.outer(root, root)
        vector = eigh(matrix, subset_by_index=[part.size - 1] * 2, check_finite=False)[1][:, 0]
        return Outcome(np.angle(vector), 1, "converged")

    # Inverse iteration, with a shift that creeps up to λ from below. Unlike Lanczos alone, it
    # ends with the right angle even at entries that are 1e-100 of the largest.
    inverse, shift, fraction = _shifted_inverse(part, 0.0), 0.0, 0.9
    vector = np.exp(1j * spectral_start(part))
    vector += 1e-3 * complex_normal(np.random.default_rng(0), part.size)
    lowest = np.inf
    for rounds in range(1, _MAX_ROUNDS + 1):
        before = vector
        if lowest - shift > 1e-6 * lowest + 1e-14 or rounds == 1:
            vector = _lanczos(inverse, root, vector)
        for _ in range(1 if part.strategy == "iterative" else 4):
            vector = inverse(part.degree * vector)
            vector /= np.abs(vector).max()
        if _angles_agree(vector, before, 1e-6 if part.strategy == "iterative" else 1e-9):
            return Outcome(np.angle(vector), rounds, "converged")
        squares = np.abs(vector[part.i] - part.rotation * vector[part.j]) ** 2
        lowest = float(part.weight @ squares) / inner(vector, part.degree * vector)
        if lowest - shift > 1e-6 * lowest + 1e-14 and rounds > 1:
            attempt = shift + fraction * (lowest - shift)
            fraction /= 2
            with suppress(NotDefiniteError, NoConvergenceError):
                inverse, shift, fraction = _shifted_inverse(part, attempt), attempt, 0.99
    return Outcome(np.angle(vector), _MAX_ROUNDS, "iteration-limit")


def _lanczos(inverse: Operator, root: Floats, start: Array) -> Array:
    ritz: Array = dominant_vector(lambda v: root * inverse(root * v), root * start, steps=8) / root
    return ritz


def _shifted_inverse(part: Component, shift: float) -> Operator:
    diagonal, entries = (1 + 2e-15 - shift) * part.degree, -part.weight * part.rotation
    grounded = part.inverse(diagonal, entries, prove=shift > 0)
    return part.ungrounded(diagonal, entries, grounded, strict=shift > 0)


def _angles_agree(a: Complexes, b: Complexes, tolerance: float) -> bool:
    seen = (np.abs(a) > 1e-150) & (np.abs(b) > 1e-150)
    turn = a[seen] * b[seen].conj()
    return bool(np.abs(np.angle(turn * np.vdot(a, b))).max() <= tolerance)
