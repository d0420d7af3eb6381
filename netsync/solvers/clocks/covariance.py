"""The covariance of an offset and its rate in a two-state Kalman filter.

It is kept as LDLᵀ factors, so it stays positive when one timestamp is a million times sharper than
all that was known before. These are plain functions, which Numba can compile.
"""


def process_variance(white: float, wander: float, span: float) -> float:
    """What `span` seconds add to an offset's variance. The noise levels are variances a second."""
    return (white + wander * span * span / 3) * span


def shifted(
    variance: float, slope: float, rate_variance: float, span: float
) -> tuple[float, float, float]:
    """The factors of the same line's uncertainty, seen `span` seconds later or earlier.

    `variance` is the offset's, `slope` regresses the rate's error on the offset's, and
    `rate_variance` would remain if the offset were known.
    """
    lever = 1 + slope * span
    moved = variance * lever * lever + rate_variance * span * span
    covariance = variance * slope * lever + rate_variance * span
    return moved, covariance / moved, rate_variance * variance / moved


def diffused(
    variance: float, slope: float, rate_variance: float, white: float, wander: float, span: float
) -> tuple[float, float, float]:
    """The factors with the process noise of the last `span` seconds added."""
    of_offset, of_rate = process_variance(white, wander, span), wander * span
    of_both = of_rate * span / 2
    total = variance + of_offset
    # The sum's determinant is that of each matrix and a mixed term. None of them is negative.
    added = of_offset * of_rate - of_both * of_both
    added = added + variance * (slope * slope * of_offset - 2 * slope * of_both + of_rate)
    return total, (slope * variance + of_both) / total, rate_variance + added / total
