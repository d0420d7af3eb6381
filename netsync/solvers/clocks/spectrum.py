"""The sum of a smooth function over a Laplacian's non-zero eigenvalues, at any size."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import eigh_tridiagonal

from netsync.core.types import Floats
from netsync.solvers.clocks.laplacian import Laplacian, centred

Function: TypeAlias = Callable[[Floats], Floats]

_DENSE = 300  # nodes
_SHIFT_STEP = 8.0
_LANCZOS_STEPS = 80


def spectral_sum(laplacian: Laplacian, weight: Floats, function: Function) -> float:
    """`function` must be positive, and smooth on logarithmic axes."""
    if laplacian.size <= _DENSE:
        eigenvalues = np.linalg.eigvalsh(laplacian.matrix(weight).toarray())
        return float(function(eigenvalues[laplacian.graph.component_count :]).sum())
    if laplacian.can_factor:
        return _from_determinants(laplacian, weight, function)
    return _from_lanczos(laplacian, weight, function)


def _from_determinants(laplacian: Laplacian, weight: Floats, function: Function) -> float:
    """A factorization gives Σ log(λ + s) exactly, and a few such sums combine into ours."""
    degree, zeros = laplacian.degree(weight), laplacian.graph.component_count
    lowest, highest = laplacian.smallest_eigenvalue(weight) / 2, 2 * degree.max()
    count = 3 + math.ceil(math.log(highest / lowest, _SHIFT_STEP))
    shifts = np.geomspace(lowest / 3, 2 * highest, count)
    sums = [laplacian.log_determinant(weight, s) - zeros * math.log(s) for s in shifts.tolist()]

    eigenvalues = np.geomspace(lowest, highest, 12 * count)
    terms = np.diff(np.log(eigenvalues[:, None] + shifts))
    terms = np.column_stack([terms, np.ones(len(terms)), eigenvalues])
    totals = np.append(np.diff(sums), [laplacian.size - zeros, degree.sum()])
    terms /= function(eigenvalues)[:, None]  # to fit the relative error
    scale = terms.max(axis=0)
    return float(np.linalg.lstsq(terms / scale, np.ones(len(terms)))[0] @ (totals / scale))


def _from_lanczos(laplacian: Laplacian, weight: Floats, function: Function) -> float:
    """Stochastic Lanczos quadrature. Graphs too tangled to factor have narrow spectra."""
    matrix, random = laplacian.matrix(weight), np.random.default_rng(0)
    probes = max(2, 40_000 // laplacian.size)
    nodes, weights = [], []
    for _ in range(probes):
        vector = centred(random.choice([-1.0, 1.0], laplacian.size), laplacian.graph.component)
        length = float(np.linalg.norm(vector))
        vector, previous, diagonal, beside = vector / length, 0 * vector, [], [0.0]
        for _ in range(_LANCZOS_STEPS):
            product = matrix @ vector - beside[-1] * previous
            diagonal.append(float(product @ vector))
            product -= diagonal[-1] * vector
            beside.append(float(np.linalg.norm(product)))
            if beside[-1] <= 1e-9 * diagonal[0]:
                break
            vector, previous = product / beside[-1], vector
        values, vectors = eigh_tridiagonal(diagonal, beside[1:-1])
        real = vectors[0] ** 2 > 1e-14  # rounding brings the zero eigenvalue back
        nodes.append(values[real])
        weights.append((length * vectors[0, real]) ** 2)
    return float(function(np.concatenate(nodes)) @ np.concatenate(weights)) / probes
