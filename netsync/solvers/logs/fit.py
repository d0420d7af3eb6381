"""From a log of offsets to each clock's offset and skew, with standard errors."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import vstack

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats, Mask, Progress
from netsync.solvers.krylov import NoConvergenceError, NotDefiniteError
from netsync.solvers.logs.least_squares import NormalEquations
from netsync.solvers.logs.lines import Lines, fit_straight, fit_wrapped
from netsync.solvers.logs.model import ClockModel
from netsync.solvers.logs.result import OffsetFit
from netsync.solvers.methods import Settings


def fit_offsets(
    log: Offsets, references: Mask, period: float | None, settings: Settings, progress: Progress
) -> OffsetFit:
    """Fit the log with the references held at zero. With a period, offsets wrap."""
    _check_settings(log, period, settings)
    progress("Fitting", None)
    try:
        model = ClockModel(log, references)
        equations = model.equations(log.weight)
        if period is None:
            lines = fit_straight(model, equations, settings, progress)
        else:
            lines = fit_wrapped(model, equations, period, settings, progress)
        progress("Standard errors", None)
        return _report(model, equations, lines, period, settings)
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


def _report(
    model: ClockModel,
    equations: NormalEquations,
    lines: Lines,
    period: float | None,
    settings: Settings,
) -> OffsetFit:
    log, everyone = model.log, np.arange(model.size)
    times = [-model.epoch, float(model.time.max())] if model.timed else [0.0]
    readouts = [model.offsets_at(everyone, time) for time in times]
    known = [model.has_offset(time) for time in times]
    if model.timed:
        readouts.append(model.slopes())
        known.append(model.has_skew())
    readout, blank = vstack(readouts, format="csr"), np.where(known, 0.0, np.nan)
    values = (readout @ lines.unknowns).reshape(blank.shape) + blank
    errors = _standard_errors(model, equations, lines, readout).reshape(blank.shape) + blank
    errors[:, model.held] = 0

    def offsets(rest: Floats) -> Seconds:
        if period is not None:
            rest = rest - period * np.rint(rest / period)
        return Seconds.from_sum(lines.whole, rest)

    fit = OffsetFit(
        log,
        references=tuple(log.nodes[node] for node in np.flatnonzero(model.held).tolist()),
        exact_offsets=offsets(values[0]),
        offset_stderrs=errors[0],
        residuals=lines.residuals,
        degrees_of_freedom=model.degrees_of_freedom,
        stderrs_estimated=equations.is_sampled,
        certificate=lines.certificate,
        method=settings.method,
        iterations=lines.iterations,
        stop_reason=lines.stop_reason,
        period=period,
        weights=lines.weights,
        distrusted_rows=lines.distrusted_rows,
    )
    if log.time is None or not model.timed:
        return fit
    latest = [np.argmax(model.time)]
    return replace(
        fit,
        last_time=Seconds(log.time.whole[latest], log.time.fraction[latest]).decimals()[0],
        exact_last_offsets=offsets(values[1]),
        last_offset_stderrs=errors[1],
        skews_ppm=1e6 * values[2],
        skew_stderrs_ppm=1e6 * errors[2],
    )


def _standard_errors(
    model: ClockModel, equations: NormalEquations, lines: Lines, readout: Any
) -> Floats:
    """Those of least squares, with the noise level taken from the residuals."""
    if lines.weights is not None or model.degrees_of_freedom <= 0:
        return np.full(readout.shape[0], np.nan)
    noise = model.log.weight @ lines.residuals**2 / model.degrees_of_freedom
    return np.asarray(np.sqrt(noise * equations.variances(readout)))
