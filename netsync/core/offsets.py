"""Clock differences in seconds, as users log them."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from netsync.core.columns import index_rows, numbers, refuse_row, weights
from netsync.core.display import Table, as_dataframe, notebook_html
from netsync.core.errors import InputError
from netsync.core.graph import IndexedGraph
from netsync.core.measurements import Measurements
from netsync.core.types import Floats, Indices, Mask
from netsync.core.units import parse_time

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_SECONDS = 1e15  # whole seconds and their sums stay exact below this
LATEST_TIME = 1e11  # millennia, in seconds: a time past this is in some smaller unit
TWO_WAY_NOISE_RATIO = 0.5**0.5  # an exchange averages two comparisons
_EXACT = Context(prec=60)


@dataclass(frozen=True, eq=False)
class Seconds:
    """Times as `whole + fraction`: one float cannot hold a Unix time with its nanoseconds."""

    whole: Floats  # integers
    fraction: Floats  # under 1 in size

    @classmethod
    def of(cls, seconds: ArrayLike) -> Self:
        fraction, whole = np.modf(np.asarray(seconds, np.float64))
        return cls(whole, fraction)

    @classmethod
    def from_sum(cls, whole: Floats, rest: Floats) -> Self:
        """Integers plus any floats."""
        carry = np.trunc(rest)
        return cls(whole + carry, rest - carry)

    def __getitem__(self, rows: Indices | Mask | slice) -> Self:
        return type(self)(self.whole[rows], self.fraction[rows])

    def __sub__(self, other: "Seconds") -> Self:
        return self.from_sum(self.whole - other.whole, self.fraction - other.fraction)

    def plus(self, seconds: Floats) -> Self:
        """These times, later by `seconds`."""
        rest, whole = np.modf(seconds)
        return self.from_sum(self.whole + whole, self.fraction + rest)

    def change(self, start: Indices | slice, end: Indices | slice) -> Floats:
        """The values at `end` less those at `start`, which a float holds if they are close."""
        return (self.whole[end] - self.whole[start]) + (self.fraction[end] - self.fraction[start])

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


@dataclass(frozen=True)
class Origin:
    """What a log's format says beyond its rows."""

    references: tuple[Hashable, ...] = ()  # held at zero, unless the user names others
    steered: tuple[Hashable, ...] = ()  # clocks that a servo adjusts
    stepped_rows: tuple[int, ...] = ()  # after each of these, the servo stepped clock `i`
    chronological: bool = False  # the rows are in order, so a time that falls is a restart
    period: float | None = None  # at which the offsets wrap
    noise_ratio: float = 1.0  # a row's noise, over that of one sender-to-receiver comparison


@dataclass(frozen=True, eq=False, repr=False)
class Offsets(IndexedGraph):
    """A clock log: rows `offset ≈ clock[i] − clock[j]`, each with a weight and perhaps a time.

    Make one with `read_measurements` or `from_arrays`, and pass it to `solve` or `stability`.
    """

    offset: Seconds  # each row's measured difference
    weight: Floats  # 1/s² where the file gave a sigma
    time: Seconds | None = None  # when each row was measured
    notes: tuple[str, ...] = ()  # what was read and what was left out, in sentences
    delay: Floats | None = None  # each row's round trip in seconds, where it is known
    origin: Origin = Origin()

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
        delay: ArrayLike | None = None,
        nodes: Iterable[Hashable] | None = None,
    ) -> Self:
        """From rows between any hashable labels, in seconds.

        To keep more digits than a float has, give `offset` and `time` as text, as `Decimal`, or
        as NumPy's `timedelta64` and `datetime64`. With `delay`, each row's round trip, a fit
        trusts the quickest exchanges most.
        """
        graph = index_rows(i, j, nodes)
        return cls(
            graph.nodes,
            graph.i,
            graph.j,
            _seconds(offset, "offset", graph, _LARGEST_SECONDS),
            weights(weight, sigma, graph),
            None if time is None else _seconds(time, "time", graph, LATEST_TIME),
            delay=None if delay is None else numbers(delay, "delay", graph),
            origin=Origin(noise_ratio=1.0 if delay is None else TWO_WAY_NOISE_RATIO),
        )

    def columns(self) -> dict[str, Collection[Any]]:
        """The rows as floats, with labels for `i` and `j`."""
        columns: dict[str, Collection[Any] | None] = {
            **self.labelled_ends(),
            "time": None if self.time is None else self.time.floats(),
            "offset": self.offset.floats(),
            "weight": self.weight,
            "delay": self.delay,
        }
        return {name: column for name, column in columns.items() if column is not None}

    def to_dataframe(self) -> "pd.DataFrame":
        """A row a measurement: `i`, `j`, `offset`, `weight`, and any `time` and `delay`."""
        return as_dataframe({"rows": self.columns()}, "rows")

    def __repr__(self) -> str:
        return f"<Offsets: {len(self.i):,} rows among {len(self.nodes):,} clocks>"

    def _repr_html_(self) -> str:
        columns, note = self.columns(), "offset ≈ clock[i] − clock[j], in seconds."
        if self.time is not None:  # six digits would not tell Unix times apart
            columns["time"] = [f"{time:.15g}" for time in self.time[:20].floats()]
        rows = Table.preview("Rows", columns, note, labels=2)
        return notebook_html(repr(self)[1:-1], rows, notes=self.notes)

    def select(self, rows: Mask) -> Self:
        """Some of the rows, between the same nodes."""
        if rows.all():
            return self
        stepped = np.array(self.origin.stepped_rows, np.int64)
        renumbered = (np.cumsum(rows) - 1)[stepped[rows[stepped]]]
        return replace(
            self,
            i=self.i[rows],
            j=self.j[rows],
            offset=self.offset[rows],
            weight=self.weight[rows],
            time=None if self.time is None else self.time[rows],
            delay=None if self.delay is None else self.delay[rows],
            origin=replace(self.origin, stepped_rows=tuple(renumbered.tolist())),
        )

    @property
    def is_grouped_by_link(self) -> bool:
        """Whether the rows from each `i` to each `j` stand together."""
        link = self.i * len(self.nodes) + self.j
        return bool(np.count_nonzero(np.diff(link)) + 1 == len(np.unique(link)))

    def with_time_unwrapped(self, period: float) -> Self:
        """The log with a period added to its time wherever that wraps. Rows must be in order."""
        if self.time is None:
            return self
        fall = -self.time.change(slice(None, -1), slice(1, None))
        if self.is_grouped_by_link:  # each link's time then starts over
            same = (np.diff(self.i) == 0) & (np.diff(self.j) == 0)
            turns = np.concatenate([[0], np.cumsum(same & (fall > 0))])
            turns -= np.maximum.accumulate(turns * np.concatenate([[True], ~same]))
        else:  # rows of different links may be a little out of order
            turns = np.concatenate([[0], np.cumsum(np.ceil(fall / period - 0.05))])
        return replace(self, time=self.time.plus(turns * period))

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
