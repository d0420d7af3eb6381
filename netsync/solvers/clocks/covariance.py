"""The covariance of an offset and its rate in a two-state Kalman filter.

It is kept as LDLᵀ factors, so it stays positive when one timestamp is a million times sharper than
all that was known before. The functions take numbers or arrays of them, and Numba compiles them.
"""

from typing import TypeVar

from netsync.core.types import Floats

Real = TypeVar("Real", float, Floats)


def process_variance(white: Real, wander: Real, span: Real) -> Real:
    """What `span` seconds add to an offset's variance. The noise levels are variances a second."""
    return (white + wander * span * span / 3) * span


def shifted(
    variance: Real, slope: Real, rate_variance: Real, span: Real
) -> tuple[Real, Real, Real]:
    """The factors of the same line's uncertainty, seen `span` seconds later or earlier.

    `variance` is the offset's, `slope` regresses the rate's error on the offset's, and
    `rate_variance` would remain if the offset were known.
    """
    lever = 1 + slope * span
    moved = variance * lever * lever + rate_variance * span * span
    covariance = variance * slope * lever + rate_variance * span
    return moved, covariance / moved, rate_variance * variance / moved


def diffused(
    variance: Real, slope: Real, rate_variance: Real, white: Real, wander: Real, span: Real
) -> tuple[Real, Real, Real]:
    """The factors with the process noise of the last `span` seconds added."""
    of_offset, of_rate = process_variance(white, wander, span), wander * span
    of_both = of_rate * span / 2
    total = variance + of_offset
    # The sum's determinant is that of each matrix and a mixed term. None of them is negative.
    added = of_offset * of_rate - of_both * of_both
    added = added + variance * (slope * slope * of_offset - 2 * slope * of_both + of_rate)
    return total, (slope * variance + of_both) / total, rate_variance + added / total
