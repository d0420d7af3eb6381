"""A line through each segment of each clock, and what those lines say of the clocks."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats, Indices, Mask, Progress
from netsync.solvers.logs.lines import fit_straight, fit_wrapped
from netsync.solvers.logs.model import ClockModel
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.logs.segments import Segments
from netsync.solvers.methods import Settings


class SegmentFit:
    """The fit to the rows that are `kept`."""

    def __init__(
        self,
        segments: Segments,
        kept: Mask,
        period: float | None,
        settings: Settings,
        progress: Progress,
    ) -> None:
        self.segments, self.kept, self.period, self.method = segments, kept, period, settings.method
        self.model = model = ClockModel(segments.log.select(kept), segments.held)
        self.equations = model.equations(model.log.weight)
        if period is None:
            self.lines = fit_straight(model, self.equations, settings, progress)
        else:
            self.lines = fit_wrapped(model, self.equations, period, settings, progress)

    @property
    def is_robust(self) -> bool:
        return self.lines.weights is not None

    @cached_property
    def residuals(self) -> Floats:
        """Fitted minus measured, for every row."""
        if self.kept.all():
            return self.lines.residuals
        model, rest = self.model, self.segments.log.select(~self.kept)
        time = self._model_time(~self.kept)
        design = model.offsets_at(rest.i, time) - model.offsets_at(rest.j, time)
        whole = self.lines.whole[rest.i] - self.lines.whole[rest.j]
        fitted = Seconds.from_sum(whole, design @ self.lines.unknowns)
        residuals = np.empty(len(self.kept))
        residuals[self.kept] = self.lines.residuals
        residuals[~self.kept] = self.within_period(fitted - rest.offset).floats()
        return residuals

    def detrended(self, log: Offsets) -> Offsets:
        """The log with the fitted lines taken out."""
        return replace(log, offset=Seconds.from_sum(np.zeros(len(log.i)), -self.residuals))

    def within_period(self, offsets: Seconds) -> Seconds:
        if self.period is None:
            return offsets
        return offsets.plus(-self.period * np.rint(np.nan_to_num(offsets.floats()) / self.period))

    def references(self, held: Mask) -> Indices:
        """The clocks that were `held`, and any that a step or restart left without a reference."""
        return np.flatnonzero(held | self.model.held[self.segments.last])

    def result(self, log: Offsets, last_row: int | None) -> OffsetFit:
        """Each clock by its last segment. A log with times has a `last_row`, at its end."""
        model, lines, last = self.model, self.lines, self.segments.last
        times = [0.0]
        if last_row is not None:
            times = [-model.epoch, float(self._model_time(np.array([last_row]))[0])]
        readouts = [model.offsets_at(last, time) for time in times]
        known = [model.has_offset(time)[last] for time in times]
        if last_row is not None:
            known[1] &= self.segments.reaches_end
            readouts.append(model.slopes()[last])
            known.append(model.has_skew()[last])
        readout, blank = vstack(readouts, format="csr"), np.where(known, 0.0, np.nan)
        values = (readout @ lines.unknowns).reshape(blank.shape) + blank
        errors = self._standard_errors(readout).reshape(blank.shape) + blank
        errors[:, model.held[last]] = 0

        def offsets(rest: Floats) -> Seconds:
            if self.period is not None:
                rest = rest - self.period * np.rint(rest / self.period)
            return Seconds.from_sum(lines.whole[last], rest)

        fit = OffsetFit(
            log,
            references=tuple(log.nodes[node] for node in np.flatnonzero(model.held[last]).tolist()),
            exact_offsets=offsets(values[0]),
            offset_stderrs=errors[0],
            residuals=self.residuals,
            degrees_of_freedom=model.degrees_of_freedom,
            stderrs_estimated=self.equations.is_sampled,
            certificate=lines.certificate,
            method=self.method,
            iterations=lines.iterations,
            stop_reason=lines.stop_reason,
            period=self.period,
            weights=lines.weights,
            distrusted_rows=lines.distrusted_rows,
            row_weights=self.segments.log.weight * self.kept,
        )
        if log.time is None or last_row is None:
            return fit
        return replace(
            fit,
            last_time=log.time[last_row : last_row + 1].decimals()[0],
            exact_last_offsets=offsets(values[1]),
            last_offset_stderrs=errors[1],
            skews_ppm=1e6 * values[2],
            skew_stderrs_ppm=1e6 * errors[2],
        )

    def _model_time(self, rows: Indices | Mask) -> Floats:
        assert self.segments.log.time is not None
        time = self.segments.log.time[rows]
        return (time.whole - self.model.epoch) + time.fraction

    def _standard_errors(self, readout: csr_array) -> Floats:
        """Those of least squares, with the noise level taken from the residuals."""
        model = self.model
        if self.is_robust or model.degrees_of_freedom <= 0:
            return np.full(readout.shape[0], np.nan)
        noise = model.log.weight @ self.lines.residuals**2 / model.degrees_of_freedom
        return np.asarray(np.sqrt(noise * self.equations.variances(readout)))
