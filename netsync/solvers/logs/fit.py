"""From a log of offsets to each clock's offset and skew, with standard errors."""

from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets
from netsync.core.types import Mask, Progress
from netsync.solvers.certificate import Certificate
from netsync.solvers.krylov import NoConvergenceError, NotDefiniteError
from netsync.solvers.logs import checks
from netsync.solvers.logs.delays import queueing_bias, weighted_by_delay
from netsync.solvers.logs.model import with_default_references
from netsync.solvers.logs.result import OffsetFit, Step
from netsync.solvers.logs.segment_fit import SegmentFit
from netsync.solvers.logs.segments import Segments
from netsync.solvers.logs.steps import Breaks, ClockStep, find_breaks, step_in_residuals
from netsync.solvers.logs.timeline import Timeline, find_timeline, with_time_unwrapped
from netsync.solvers.logs.wander import (
    CLEAR,
    SUSPECTED,
    end_corrections,
    evidence_of_wander,
    link_residuals,
)
from netsync.solvers.methods import Settings
from netsync.solvers.references import reference_mask

_FAR_ABOVE_SIGMA = 2.0
_MISCOUNTED_TURNS = 1.5  # times the stated σ
_MOST_REFITS = 50


def fit_offsets(
    log: Offsets, references: Mask, period: float | None, settings: Settings, progress: Progress
) -> OffsetFit:
    """Fit the log with the references held at zero. With a period, offsets wrap."""
    period = period or log.origin.period
    _check_settings(log, period, settings)
    if not references.any():
        references = reference_mask(log, log.origin.references)
    try:
        fit = _Fitter(log, period, settings, progress).fit(references)
        if period is not None and (unwrapped := with_time_unwrapped(log, period)):
            # Only the fit can tell a time that wraps from rows that are out of order.
            other = _Fitter(unwrapped, period, settings, progress).fit(references)
            if other.rms_residual < fit.rms_residual / 2:
                note = "The time wraps with the period too, so its turns were counted."
                return replace(other, warnings=[note, *other.warnings])
        return fit
    except (NoConvergenceError, NotDefiniteError):
        raise InputError(
            "The log is too close to singular to fit. Drop its rows of least weight, or its "
            "clocks that were seen only briefly."
        ) from None


def _check_settings(log: Offsets, period: float | None, settings: Settings) -> None:
    method = settings.method
    if period is None and method not in ("auto", "lud"):
        raise InputError(
            f"method: '{method}' works on phases. Give the period at which the offsets wrap, "
            "or choose auto or lud."
        )
    if period is not None and log.time is not None and method != "auto":
        raise InputError(f"method: '{method}' cannot fit skews to offsets that wrap. Choose auto.")
    if not isinstance(settings.start, str) and (period is None or log.time is not None):
        raise InputError("start: this fit of offsets has none. Leave it out.")


class _Fitter:
    """Weighs the rows, finds the steps, fits the lines between them, and checks that they fit."""

    def __init__(
        self, log: Offsets, period: float | None, settings: Settings, progress: Progress
    ) -> None:
        self.log, self.period, self.settings, self.progress = log, period, settings, progress

    def fit(self, references: Mask) -> OffsetFit:
        log = self.log
        if log.time is None or not len(log.i):
            segments = Segments.whole(weighted_by_delay(log, None), references)
            lines = self._lines(segments, np.zeros(len(log.i), bool))
            return self._checked_against_sigma(lines.result(log, None), lines)
        timeline = find_timeline(log, log.time, self.period)
        held = with_default_references(log, timeline.elapsed, references)
        weighted = weighted_by_delay(log, timeline.elapsed)
        lines, breaks = self._around_steps(weighted, timeline, held)
        usable = np.where(breaks.wild, np.nan, lines.residuals)
        if (bias := queueing_bias(weighted, timeline.elapsed, usable)).any():
            corrected = replace(weighted, offset=log.offset.plus(-bias))
            lines, breaks = self._around_steps(corrected, timeline, held)
        fit = replace(
            lines.result(log, timeline.last_row),
            references=tuple(log.nodes[node] for node in lines.references(held).tolist()),
            steps=[self._named(step, timeline) for step in breaks.steps],
            residuals=lines.residuals - bias,
            wild_rows=np.flatnonzero(breaks.wild),
            elapsed=timeline.elapsed,
        )
        fit = self._following_wander(
            self._checked_against_sigma(fit, lines), lines, timeline, breaks
        )
        assert fit.skews_ppm is not None
        assert fit.skew_stderrs_ppm is not None
        left_out = not lines.kept.all()
        misfits = [
            *checks.path_warnings(log, timeline, breaks.path_changes),
            *checks.skew_warnings(log, fit.skews_ppm, fit.skew_stderrs_ppm),
        ]
        wild = [] if lines.is_robust else [*checks.wild_warnings(timeline, breaks.wild, left_out)]
        warnings = [
            *checks.restart_warnings(timeline),
            *_step_warnings(fit.steps),
            *fit.warnings,
            *misfits,
            *wild,
            *checks.servo_warnings(log, "the skew is not that of its crystal"),
        ]
        fits = fit.line_fits and not misfits and (left_out or not wild)
        return replace(fit, warnings=warnings, line_fits=fits)

    def _lines(self, segments: Segments, wild: Mask) -> SegmentFit:
        self.progress("Fitting", None)
        return SegmentFit(segments, ~wild, self.period, self.settings, self.progress)

    def _around_steps(
        self, log: Offsets, timeline: Timeline, held: Mask
    ) -> tuple[SegmentFit, Breaks]:
        def lines_between(breaks: Breaks) -> SegmentFit:
            # A log without a step gets plain least squares, and lud deals with wild rows itself.
            is_cut = bool(breaks.steps or timeline.session.any()) and self.settings.method != "lud"
            return self._lines(
                Segments.cut(log, timeline, breaks.steps, held), breaks.wild & is_cut
            )

        self.progress("Looking for steps", None)
        if self.period is not None:
            # Offsets may turn many times between rows, and their residuals do not.
            lines = lines_between(Breaks(np.zeros(len(log.i), bool)))
            breaks = find_breaks(lines.detrended(log), timeline, held, self.period)
            return lines_between(breaks) if breaks.steps else lines, breaks
        breaks = find_breaks(log, timeline, held, None)
        lines = lines_between(breaks)
        for _ in range(_MOST_REFITS):
            step = step_in_residuals(log, timeline, np.where(breaks.wild, np.nan, lines.residuals))
            if step is None or step[:3] in [known[:3] for known in breaks.steps]:
                break
            breaks.steps.append(step)
            lines = lines_between(breaks)
        breaks.steps.sort(key=lambda step: (timeline.elapsed[step.after], step.node))
        return lines, breaks

    def _checked_against_sigma(self, fit: OffsetFit, lines: SegmentFit) -> OffsetFit:
        if lines.is_robust or (self.log.weight == 1).all():
            return fit
        weight, residuals = lines.model.log.weight, lines.lines.residuals
        excess = checks.excess_over_sigma(weight, residuals, fit.degrees_of_freedom)
        if fit.skews_held and excess > _MISCOUNTED_TURNS:
            fit = replace(
                fit, certificate=Certificate("inconclusive", fit.cost, gap_bound=fit.cost)
            )
        elif excess <= _FAR_ABOVE_SIGMA:
            return fit
        return replace(fit, warnings=[checks.sigma_warning(excess)], line_fits=False)

    def _following_wander(
        self, fit: OffsetFit, lines: SegmentFit, timeline: Timeline, breaks: Breaks
    ) -> OffsetFit:
        """Where the residuals are correlated, move the last offsets to where the clocks end."""
        self.progress("Checking the fit", None)
        segments, inliers = lines.segments, ~breaks.wild
        log, time = segments.log.select(inliers), timeline.elapsed[inliers]
        residuals = lines.residuals[inliers]
        evidence = evidence_of_wander(log, time, residuals)
        if max(evidence.values(), default=0) <= SUSPECTED:
            return fit
        is_final = np.zeros(len(segments.clock), bool)
        is_final[segments.last[segments.reaches_end]] = True
        final = [
            each
            for each in link_residuals(log, time, residuals)
            if is_final[[each.i, each.j]].all()
        ]
        assert fit.exact_last_offsets is not None
        assert fit.last_offset_stderrs is not None
        line_stderrs = np.zeros(len(is_final))
        line_stderrs[segments.last] = fit.last_offset_stderrs
        corrections, stderrs = end_corrections(
            final, timeline.elapsed[timeline.last_row], lines.model.held, line_stderrs
        )
        if not (wandering := [link for link in evidence if evidence[link] > CLEAR]):
            # The line stands, but its error has to allow for the wander that may be there.
            wider = np.hypot(stderrs, corrections)[segments.last]
            return replace(fit, last_offset_stderrs=np.maximum(fit.last_offset_stderrs, wider))
        ends = lines.within_period(fit.exact_last_offsets.plus(corrections[segments.last]))
        links = [(int(segments.clock[i]), int(segments.clock[j])) for i, j in wandering]
        return replace(
            fit,
            exact_last_offsets=ends,
            last_offset_stderrs=np.where(np.isnan(ends.fraction), np.nan, stderrs[segments.last]),
            warnings=[*fit.warnings, checks.wander_warning(self.log, links)],
            line_fits=False,
        )

    def _named(self, step: ClockStep, timeline: Timeline) -> Step:
        before, after = timeline.stated[np.array([step.before, step.after])].floats().tolist()
        is_restart = timeline.session[step.before] != timeline.session[step.after]
        time = after if is_restart else (before + after) / 2
        return Step(self.log.nodes[step.node], time, step.size, before, after, step.after)


def _step_warnings(steps: list[Step]) -> list[str]:
    if not steps:
        return []
    clocks = checks.names(list(dict.fromkeys(step.node for step in steps)))
    return [
        f"Found {len(steps):,} step{'s' * (len(steps) > 1)}, of {clocks}. The skew and the last "
        "offset describe each clock after its last step."
    ]
