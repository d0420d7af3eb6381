"""Arithmetic on the circle, and the error measure that all results share."""

import math

import numpy as np

from netsync.core.types import Complexes, Floats, Indices


def wrap(angles: Floats) -> Floats:
    """The same angles within [−π, π]. Small ones keep every digit."""
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))


class Aligner:
    """Measures many answers against one target, each component under its own common rotation."""

    def __init__(self, target: Floats, component: Indices) -> None:
        self._target = target
        self._component = component if component.any() else None
        self._phasors = np.exp(-1j * target)

    def errors(self, phases: Floats, phasors: Complexes | None = None) -> Floats:
        """Each node's wrapped error, for one answer or a row each. `phasors` is `exp(i·phases)`."""
        turned = self._phasors * (np.exp(1j * phases) if phasors is None else phasors)
        if (component := self._component) is None:
            return wrap(phases - self._target - np.angle(turned.sum(axis=-1, keepdims=True)))
        rows = np.arange(turned.size // len(component))
        group = (component + (component.max() + 1) * rows[:, None]).ravel()
        flat = turned.ravel()
        sums = np.bincount(group, flat.real) + 1j * np.bincount(group, flat.imag)
        return wrap(phases - self._target - np.angle(sums)[group].reshape(turned.shape))


def aligned_errors(phases: Floats, truth: Floats, component: Indices) -> Floats:
    """Each node's wrapped error, once its component's common rotation is taken out."""
    return Aligner(truth, component).errors(phases)


def rms(values: Floats) -> float:
    """The root mean square; zero for no values."""
    return math.sqrt(np.square(values).sum() / values.size) if len(values) else 0.0
