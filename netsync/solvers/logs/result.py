"""What `solve` returns for a log of offsets."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from netsync.core.offsets import Offsets, Seconds
from netsync.core.phases import rms
from netsync.core.types import Floats, Indices
from netsync.solvers.certificate import Certificate, Verdict
from netsync.solvers.logs.display import Columns, DisplayedFit
from netsync.solvers.outcome import StopReason
from netsync.solvers.solution import Method, as_text, describe, labelled_rows


@dataclass(frozen=True)
class Step:
    """A clock's reading jumped by `size` seconds between the rows at times `before` and `after`."""

    node: Hashable  # the clock that jumped
    time: float  # midway between the two rows; or `after`, where the log's time restarted there
    size: float  # seconds
    before: float  # the time of the last row before it
    after: float  # the time of the first row after it
    row: int  # the first after the step, counted from 0

    def summary(self) -> dict[str, object]:
        return {**asdict(self), "node": str(self.node)}


@dataclass(frozen=True, eq=False, repr=False)
class OffsetFit(DisplayedFit):
    """Each clock against the references: `offset + skew·time`, in node order.

    NaN stands for what the log cannot determine. A log without times has no skews or last offsets.
    """

    measurements: Offsets = field(repr=False)  # the log that was fitted
    references: tuple[Hashable, ...]  # those asked for, and one in each component that had none
    exact_offsets: Seconds = field(repr=False)  # the offsets at time 0, with every digit
    offset_stderrs: Floats = field(repr=False)  # their standard errors
    residuals: Floats = field(repr=False)  # each row's fitted minus measured offset, in seconds
    degrees_of_freedom: int  # the rows, less the unknowns that they determine
    stderrs_estimated: bool  # the standard errors were sampled, because the log is large
    certificate: Certificate  # what is proven about the fit
    method: Method  # the one asked for
    iterations: int  # how many it took
    stop_reason: StopReason  # `converged`, or why not
    period: float | None = None  # the seconds at which offsets wrap
    weights: Floats | None = field(default=None, repr=False)  # each row's final one, for `lud`
    distrusted_rows: Indices | None = field(default=None, repr=False)  # `lud`'s outliers

    # Only for a log with times.
    skews_ppm: Floats | None = None  # microseconds gained each second
    skew_stderrs_ppm: Floats | None = field(default=None, repr=False)  # their standard errors
    last_time: Decimal | None = None  # the time of the latest row
    exact_last_offsets: Seconds | None = field(default=None, repr=False)  # the offsets then
    last_offset_stderrs: Floats | None = field(default=None, repr=False)  # their standard errors

    steps: list[Step] = field(default_factory=list)  # in order of time
    wild_rows: Indices | None = field(default=None, repr=False)  # far off, and soon back
    elapsed: Floats | None = field(default=None, repr=False)  # each row's time, rising at restarts

    warnings: list[str] = field(default_factory=list)  # what to know before trusting the fit
    line_fits: bool = True  # no check of the model failed; the verdict is only on the arithmetic
    row_weights: Floats | None = field(default=None, repr=False)  # as fitted; 0 where left out

    @property
    def nodes(self) -> Sequence[Hashable]:
        """The labels, in the order of every array over nodes."""
        return self.measurements.nodes

    @property
    def offsets(self) -> Floats:
        """The offsets at time 0 as floats; `exact_offsets` keeps every digit."""
        return self.exact_offsets.floats()

    @property
    def last_offsets(self) -> Floats | None:
        """The offsets at the latest row's time as floats; see `exact_last_offsets`."""
        return None if self.exact_last_offsets is None else self.exact_last_offsets.floats()

    @property
    def phases(self) -> Floats | None:
        """The offsets in radians, if a period was given."""
        return None if self.period is None else self.offsets * (2 * np.pi / self.period)

    @property
    def cost(self) -> float:
        """The weighted misfit that the estimate minimizes."""
        return self.certificate.cost

    @property
    def verdict(self) -> Verdict:
        """`certified`, `not-certified` or `inconclusive`."""
        return self.certificate.verdict

    @property
    def gap_bound(self) -> float:
        """No estimate has a cost more than this far below `cost`."""
        return self.certificate.gap_bound

    @property
    def rms_residual(self) -> float:
        """In seconds and unweighted, over the rows that were fitted."""
        return rms(self._fitted_residuals)

    @property
    def max_residual(self) -> float:
        """The largest in size, over the same rows."""
        return float(np.abs(self._fitted_residuals).max(initial=0))

    @property
    def _fitted_residuals(self) -> Floats:
        return self.residuals if self.row_weights is None else self.residuals[self.row_weights > 0]

    @property
    def undetermined(self) -> list[Hashable]:
        """The clocks whose skew the log cannot determine."""
        if self.skews_ppm is None:
            return []
        return [self.nodes[node] for node in np.flatnonzero(np.isnan(self.skews_ppm)).tolist()]

    @property
    def skews_held(self) -> bool:
        """Whether the verdict takes the skews as given, as it does where offsets wrap."""
        return self.period is not None and self.skews_ppm is not None

    @property
    def distrusted(self) -> list[tuple[Hashable, Hashable]]:
        """The two nodes of each row that `lud` takes for an outlier."""
        return labelled_rows(self.measurements, self.distrusted_rows)

    def clock_columns(self) -> Columns:
        last = self.exact_last_offsets
        columns: dict[str, Any] = {
            "node": self.nodes,
            "phase": np.full(len(self.nodes), np.nan) if self.phases is None else self.phases,
            "offset": self.exact_offsets.decimals(),
            "skew_ppm": self.skews_ppm,
            "last_offset": None if last is None else last.decimals(),
            "offset_stderr": self.offset_stderrs,
            "skew_stderr_ppm": self.skew_stderrs_ppm,
            "last_offset_stderr": self.last_offset_stderrs,
        }
        return {name: column for name, column in columns.items() if column is not None}

    def row_columns(self) -> Columns:
        log, rows = self.measurements, np.arange(len(self.residuals))
        columns = log.labelled_ends()
        if log.time is not None:
            columns["time"] = time = log.time.floats()
        columns["residual"] = self.residuals
        if self.weights is not None and self.distrusted_rows is not None:
            columns["final_weight"] = self.weights
            columns["distrusted"] = np.isin(rows, self.distrusted_rows)
        columns["offset"] = log.offset.floats()
        if self.wild_rows is not None and self.elapsed is not None:
            columns["wild"] = np.isin(rows, self.wild_rows)
            if np.ptp(time - self.elapsed) > 1e-3:  # the log's time restarts
                columns["elapsed"] = self.elapsed
        return columns

    def _notes(self) -> Sequence[str]:
        return self.measurements.notes

    def summary(self) -> dict[str, Any]:
        """The figures as JSON values: what `netsync solve --json` prints."""
        judged_under = "given-weights" if self.weights is None else "final-weights"
        return {
            **describe(self.measurements),
            **self.certificate.summary(),
            "judged_under": judged_under,
            "skews_held": self.skews_held,
            "method": self.method,
            "iterations": self.iterations,
            "stop_reason": self.stop_reason,
            "distrusted": None if self.weights is None else as_text(self.distrusted),
            "period": self.period,
            "references": [str(node) for node in self.references],
            "undetermined": [str(node) for node in self.undetermined],
            "last_time": None if self.last_time is None else float(self.last_time),
            "rms_residual": self.rms_residual,
            "max_residual": self.max_residual,
            "degrees_of_freedom": self.degrees_of_freedom,
            "stderrs_estimated": self.stderrs_estimated,
            "line_fits": self.line_fits,
            "steps": [step.summary() for step in self.steps],
            "wild_rows": 0 if self.wild_rows is None else len(self.wild_rows),
            "warnings": self.warnings,
        }
