"""Relative phase measurements: the problem that every estimator solves."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from netsync.core.graph import IndexedGraph
from netsync.core.phases import wrap
from netsync.core.types import Floats


@dataclass(frozen=True, eq=False)
class Measurements(IndexedGraph):
    """Rows `phase ≈ θ[i] − θ[j]` in radians, each with a positive weight.

    Repeated and reversed pairs all count. No row joins a node to itself.
    """

    phase: Floats
    weight: Floats
    notes: tuple[str, ...] = ()  # what was read and what was left out, in sentences

    def residuals(self, phases: Floats) -> Floats:
        """Each row's wrapped misfit `θ[i] − θ[j] − phase`."""
        return wrap(phases[self.i] - phases[self.j] - self.phase)

    def cost(self, phases: Floats) -> float:
        """`Σ 4w·sin²(r/2)`, which keeps the digits that `2Σw − x*Cx` would cancel."""
        return float(4 * np.sum(self.weight * np.sin(self.residuals(phases) / 2) ** 2))

    def matrix(self) -> csr_array:
        """The Hermitian data matrix C."""
        size = len(self.nodes)
        half = coo_array((self.weight * np.exp(1j * self.phase), (self.i, self.j)), (size, size))
        return csr_array(half + half.conj().T)
