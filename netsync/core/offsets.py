"""Clock differences in seconds, as users log them."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from netsync.core.columns import index_rows, numbers, refuse_row, weights
from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.types import Floats
from netsync.core.units import parse_time

_LARGEST_SECONDS = 1e15  # whole seconds and their sums stay exact below this
LATEST_TIME = 1e11  # millennia, in seconds: a time past this is in some smaller unit
_EXACT = Context(prec=60)


@dataclass(frozen=True, eq=False)
class Seconds:
    """Times as `whole + fraction`: one float cannot hold a Unix time with its nanoseconds."""

    whole: Floats  # integers
    fraction: Floats  # under 1 in size

    @classmethod
    def from_sum(cls, whole: Floats, rest: Floats) -> Self:
        """Integers plus any floats."""
        carry = np.trunc(rest)
        return cls(whole + carry, rest - carry)

    def floats(self) -> Floats:
        """The nearest floats, which may lose the last digits."""
        return self.whole + self.fraction

    def decimals(self) -> list[Decimal]:
        """The values with every digit."""
        pairs = zip(self.whole.tolist(), self.fraction.tolist(), strict=True)
        return [_EXACT.add(Decimal(f"{whole:.0f}"), Decimal(repr(rest))) for whole, rest in pairs]

    def modulo(self, period: float) -> Floats:
        """The remainders within ± half a period, the period taken as the decimal it prints as."""
        exact = Fraction(repr(float(period)))
        distinct, index = np.unique(self.whole, return_inverse=True)
        half = exact / 2
        rests = np.array([float((int(whole) + half) % exact - half) for whole in distinct.tolist()])
        total = rests[index] + self.fraction
        return np.asarray(total - period * np.rint(total / period))


@dataclass(frozen=True, eq=False)
class Offsets(IndexedGraph):
    """Rows `offset ≈ clock[i] − clock[j]`, each with a positive weight and perhaps a time."""

    offset: Seconds
    weight: Floats  # 1/s² where the file gave a sigma
    time: Seconds | None = None
    notes: tuple[str, ...] = ()  # what was read and what was left out, in sentences

    @classmethod
    def from_arrays(
        cls,
        i: Iterable[Hashable],
        j: Iterable[Hashable],
        offset: Any,
        weight: ArrayLike | None = None,
        *,
        sigma: ArrayLike | None = None,
        time: Any = None,
        nodes: Iterable[Hashable] | None = None,
    ) -> Self:
        """Checked rows between any hashable labels, in seconds.

        To keep more digits than a float has, give `offset` and `time` as text, as `Decimal`, or
        as NumPy's `timedelta64` and `datetime64`.
        """
        graph = index_rows(i, j, nodes)
        return cls(
            graph.nodes,
            graph.i,
            graph.j,
            _seconds(offset, "offset", graph, _LARGEST_SECONDS),
            weights(weight, sigma, graph),
            None if time is None else _seconds(time, "time", graph, LATEST_TIME),
        )

    def to_measurements(self, period: float | str) -> Measurements:
        """The offsets as phases of this period. Times are left out.

        Weights go from 1/s² to 1/rad², except that unweighted rows stay unweighted.
        """
        seconds = parse_period(period)
        radian = seconds / (2 * np.pi)
        weight = self.weight if (self.weight == 1).all() else self.weight * radian**2
        phase = self.offset.modulo(seconds) / radian
        return Measurements(self.nodes, self.i, self.j, phase, weight, self.notes)


def parse_period(period: float | str) -> float:
    """A period in seconds, from a number or from text such as "10 ms"."""
    try:
        seconds = parse_time(period)
    except InputError as error:
        raise InputError(f"period: {error}") from None
    if not 1 / _LARGEST_SECONDS <= seconds <= _LARGEST_SECONDS:
        raise InputError(f'period: {period} is out of range. Give a positive time, such as "1 s".')
    return seconds


def _seconds(values: Any, name: str, graph: IndexedGraph, largest: float) -> Seconds:
    zoned = getattr(getattr(values, "dtype", None), "tz", None)  # pandas' dates with a time zone
    given = np.asarray(values, "datetime64[ns]" if zoned else None)
    if given.dtype.kind in "Mm":
        spans = given - np.datetime64(0, "s") if given.dtype.kind == "M" else given
        second = np.timedelta64(1, "s")
        numbers(spans / second, name, graph)
        spans = np.broadcast_to(spans, graph.i.shape)
        return Seconds((spans // second).astype(np.float64), spans % second / second)
    rounded = numbers(given, name, graph)
    if (huge := np.abs(rounded) >= largest).any():
        refuse_row(graph, huge, name, "is too large for seconds. Convert it to seconds.")
    whole = np.trunc(rounded)
    if given.dtype.kind not in "OU":
        return Seconds(whole, rounded - whole)
    cells = zip(np.broadcast_to(given, graph.i.shape).tolist(), whole.tolist(), strict=True)
    rests = [
        float(_EXACT.subtract(Decimal(cell), int(part)) if _has_digits(cell) else cell - int(part))
        for cell, part in cells
    ]
    return Seconds.from_sum(whole, np.array(rests, dtype=np.float64))


def _has_digits(cell: object) -> bool:
    return isinstance(cell, str | Decimal)
