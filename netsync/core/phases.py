"""Arithmetic on the circle, and the error measure that all results share."""

import numpy as np

from netsync.core.types import Floats, Indices


def wrap(angles: Floats) -> Floats:
    """The same angles within [−π, π]. Small ones keep every digit."""
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))


def aligned_errors(phases: Floats, truth: Floats, component: Indices) -> Floats:
    """Each node's wrapped error, once its component's common rotation is taken out."""
    difference = phases - truth
    rotation = np.arctan2(
        np.bincount(component, np.sin(difference)), np.bincount(component, np.cos(difference))
    )
    return wrap(difference - rotation[component])


def rms(values: Floats) -> float:
    """The root mean square; zero for no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else 0.0
