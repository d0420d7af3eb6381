"""Fits a line to each clock: in seconds, or on the circle where offsets wrap."""

from dataclasses import dataclass, replace

import numpy as np

from netsync.core.measurements import Measurements
from netsync.core.phases import wrap
from netsync.core.types import Floats, Indices, Progress
from netsync.solvers.certificate import Certificate
from netsync.solvers.component import spanning_forest
from netsync.solvers.dual import COST_TOLERANCE
from netsync.solvers.logs.least_squares import NormalEquations
from netsync.solvers.logs.model import ClockModel
from netsync.solvers.logs.unwrapping import choose_guess, has_lost_count, skew_guesses
from netsync.solvers.methods import Settings
from netsync.solvers.outcome import StopReason
from netsync.solvers.outliers import distrusted_rows
from netsync.solvers.references import estimate_with_references


@dataclass(frozen=True)
class Lines:
    """The model's unknowns in seconds, on top of `whole` seconds for each clock."""

    whole: Floats
    unknowns: Floats
    residuals: Floats
    certificate: Certificate
    iterations: int
    stop_reason: StopReason
    weights: Floats | None = None
    distrusted_rows: Indices | None = None


def fit_straight(
    model: ClockModel, equations: NormalEquations, settings: Settings, progress: Progress
) -> Lines:
    """Weighted least squares, or for `lud` least absolute deviations by reweighting."""
    log = model.log
    # Whole seconds are taken out exactly, so that the fit sees only what a float can hold.
    whole = spanning_forest(model.merged).integrate(log.offset.whole)[model.number]
    measured = (log.offset.whole - (whole[log.i] - whole[log.j])) + log.offset.fraction
    lines = _least_squares(model, equations, log.weight, whole, measured)
    if settings.method != "lud":
        return lines

    root = np.sqrt(log.weight)
    smoothing = float(np.abs(root * lines.residuals).max(initial=0))
    resolution = 1e-14 * float(np.abs(root * measured).max(initial=0))
    unknowns, residuals, weights, previous = lines.unknowns, lines.residuals, log.weight, np.inf
    limit, iterations = settings.max_iterations or 1000, 0
    settled = smoothing <= resolution
    while not settled and iterations < limit:
        progress("Reweighting", None)
        deviation = np.hypot(root * residuals, smoothing)
        weights = log.weight / deviation
        unknowns = unknowns - model.step(model.equations(weights), residuals)
        residuals = model.design @ unknowns - measured
        # The finest smoothing follows the typical misfit, which gross outliers do not move.
        finest = max(1e-4 * _typical(np.abs(root * residuals), model), resolution)
        cost = float(deviation.sum())
        settled = smoothing <= 1.1 * finest and abs(previous - cost) <= 1e-6 * cost
        smoothing, previous, iterations = max(smoothing / 2, finest), cost, iterations + 1
    lines = _least_squares(model, model.equations(weights), weights, whole, measured)
    # Outliers have no natural range here, as they have on the circle.
    sizes = np.abs(lines.residuals)
    spread = max(2 * float(sizes.max(initial=0)), 1000 * _typical(sizes, model))
    fitted = len(measured) - model.degrees_of_freedom
    least = max(100 * resolution / float(np.median(root)), 1e-300) if len(root) else 0.0
    distrusted = distrusted_rows(lines.residuals, log.weight, fitted, spread, least)
    return replace(
        lines,
        iterations=iterations,
        stop_reason="converged" if settled else "iteration-limit",
        weights=weights,
        distrusted_rows=np.flatnonzero(distrusted),
    )


def fit_wrapped(
    model: ClockModel,
    equations: NormalEquations,
    period: float,
    settings: Settings,
    progress: Progress,
) -> Lines:
    """Phase synchronization, after taking out skews that are fitted in turn."""
    phases = model.log.to_measurements(period)
    if not model.timed:
        return _synchronize(model, phases, np.zeros(model.size), period, settings, progress)

    fits: list[tuple[float, Floats, int, StopReason]] = []
    tried: list[Floats] = []
    for slopes in skew_guesses(model, phases.phase, period):
        drift = model.design @ model.pack(np.zeros(model.size), slopes)
        if any(np.abs(drift - other).max() < 0.3 for other in tried):
            continue
        tried.append(drift)
        progress("Unwrapping", None)
        without_drift = replace(phases, phase=wrap(phases.phase - drift))
        start = estimate_with_references(
            without_drift, model.held, Settings("rtr", max_iterations=10), progress
        )
        fits.append(_descend(model, equations, phases, model.pack(start.phases, slopes), limit=12))
    rounding = 1e-20 * phases.weight.sum()
    choice, is_doubtful = choose_guess(model, [(fit[0] + rounding, fit[1]) for fit in fits])
    best = fits[choice]
    limit = settings.max_iterations or 500
    _, unknowns, iterations, reason = _descend(model, equations, phases, best[1], limit)
    iterations += best[2]
    start_phases = model.offsets_at(np.arange(model.size), model.centre) @ unknowns
    settings = replace(settings, start=wrap(start_phases))
    lines = _synchronize(model, phases, model.slopes() @ unknowns, period, settings, progress)
    stop_reason = lines.stop_reason if reason == "converged" else reason
    if is_doubtful or has_lost_count(model, lines.residuals / period):
        cost = lines.certificate.cost
        lines = replace(lines, certificate=Certificate("inconclusive", cost, gap_bound=cost))
    return replace(lines, iterations=iterations, stop_reason=stop_reason)


def _least_squares(
    model: ClockModel, equations: NormalEquations, weight: Floats, whole: Floats, measured: Floats
) -> Lines:
    """Solve, and solve again for what is left, until a step gains nothing."""
    unknowns, residuals = np.zeros(model.unknowns), -measured
    gain, iterations = np.inf, 0
    while iterations < 100:
        step = model.step(equations, residuals)
        previous, gain = gain, float(weight @ (model.design @ step) ** 2)
        if gain >= previous / 2:
            break
        unknowns = unknowns - step
        residuals, iterations = model.design @ unknowns - measured, iterations + 1
    # The cost is quadratic, so the gain of one more step is the gap.
    cost = float(weight @ residuals**2)
    rounding = float(weight @ (1e-14 * (abs(model.design) @ np.abs(unknowns))) ** 2)
    converged = 2 * gain <= COST_TOLERANCE * cost + rounding
    converged = converged and model.is_rank_known and equations.is_accurate()
    certificate = Certificate(
        "certified" if converged else "inconclusive",
        cost,
        gap_bound=min(2 * gain + 1e-14 * cost, cost) if converged else cost,
        unique=converged and not model.undetermined_count,
    )
    reason: StopReason = "converged" if converged else "stalled"
    return Lines(whole, unknowns, residuals, certificate, iterations, reason)


def _typical(deviations: Floats, model: ClockModel) -> float:
    """The median, apart from as many rows as the fit can pass through."""
    spare = np.sort(deviations)[len(deviations) - model.degrees_of_freedom :]
    return float(np.median(spare)) if len(spare) else 0.0


def _descend(
    model: ClockModel,
    equations: NormalEquations,
    phases: Measurements,
    unknowns: Floats,
    limit: int,
) -> tuple[float, Floats, int, StopReason]:
    """Minimize `Σ 4w·sin²(r/2)` over phases and slopes. The linear fit's Hessian bounds its own."""
    moved, iterations = np.inf, 0
    reason: StopReason = "iteration-limit"
    while iterations < limit:
        residuals = model.design @ unknowns - phases.phase
        step = model.step(equations, np.sin(residuals))
        previous, moved = moved, float(np.abs(model.design @ step).max())
        if moved <= 1e-13 or 1e-7 > moved >= previous:
            reason = "converged"
            break
        unknowns, iterations = unknowns - step, iterations + 1
    return float(4 * phases.weight @ np.sin(residuals / 2) ** 2), unknowns, iterations, reason


def _synchronize(
    model: ClockModel,
    phases: Measurements,
    slopes: Floats,
    period: float,
    settings: Settings,
    progress: Progress,
) -> Lines:
    """The phases that suit these slopes, with their certificate."""
    drift = model.design @ model.pack(np.zeros(model.size), slopes)
    without_drift = replace(phases, phase=wrap(phases.phase - drift))
    solution = estimate_with_references(without_drift, model.held, settings, progress)
    radian = period / (2 * np.pi)
    unique = solution.certificate.unique and not model.timed  # other turns may fit as well
    return Lines(
        np.zeros(model.size),
        model.pack(solution.phases, slopes) * radian,
        solution.residuals * radian,
        replace(solution.certificate, unique=unique),
        solution.iterations,
        solution.stop_reason,
        solution.weights,
        solution.distrusted_rows,
    )
