"""From a clock log to each pair's Allan deviation and noise levels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets, parse_period
from netsync.core.types import Floats, Mask, Progress, no_progress
from netsync.core.units import format_time, positive_time
from netsync.solvers.logs import checks
from netsync.solvers.logs.noise import Noise
from netsync.solvers.logs.series import link_rows
from netsync.solvers.logs.steps import Link
from netsync.solvers.logs.timeline import find_timeline
from netsync.solvers.solve import solve
from netsync.solvers.stability.allan import (
    AllanDeviation,
    Stretch,
    allan_deviation,
    grid_interval,
    is_regular,
)
from netsync.solvers.stability.levels import Levels, fit_levels
from netsync.solvers.stability.result import LEVELS, PairStability, Stability

_FEWEST_ROWS = 4
_MISFIT = 1.25  # the ratio of measured to modelled deviation, either way, that is worth a warning
_FLICKER_SHARE = 0.3  # of the Allan variance
_LARGEST_NOISE = 1.0  # seconds; timestamps in whole seconds have less
_LEVEL_NAMES = dict(zip(LEVELS, ("timestamp noise", "white noise", "wander"), strict=True))


def stability(
    log: Offsets,
    *,
    interval: float | str | None = None,
    period: float | str | None = None,
    progress: Progress = no_progress,
) -> Stability:
    """The Allan deviation of each pair of clocks in a log, and the noise levels that explain it.

    Steps and restarts break the record, and wild points are left out as gaps.

    Args:
        log: from `read_measurements` or `Offsets.from_arrays`.
        interval: the shortest averaging time. By default, the usual time between a pair's rows.
        period: the time at which offsets wrap.
    """
    if not isinstance(log, Offsets):
        raise InputError(
            f"stability takes a log of offsets in seconds, not {type(log).__name__}. Make one with "
            "read_measurements (give phases a unit of time) or Offsets.from_arrays."
        )
    if log.time is None or not len(log.i):
        raise InputError("The log has no times. Add a column 'time', or read it with an interval.")
    shortest = None if interval is None else positive_time(interval, "interval")
    wrap = log.origin.period if period is None else parse_period(period)
    log, skews = (log, np.zeros(len(log.nodes))) if wrap is None else _without_skews(log, wrap)
    assert log.time is not None
    timeline = find_timeline(log, log.time, wrap)
    pairs, warnings = [], list(checks.restart_warnings(timeline))
    links = list(link_rows(log, timeline.elapsed, _FEWEST_ROWS))
    for number, rows in enumerate(links):
        progress("Measuring stability", number / len(links))
        link = Link(log, rows, timeline, wrap)
        if found := _of_link(log, link, skews[link.series.i] - skews[link.series.j], shortest):
            pairs.append(found[0])
            warnings += [f"{found[0].name}: {warning}" for warning in found[1]]
    if not pairs:
        cure = "Log for longer" + ", or leave out the interval" * bool(shortest)
        raise InputError(
            f"No pair of clocks has {_FEWEST_ROWS} rows at even intervals without a step, as an "
            f"Allan deviation needs. {cure}."
        )
    if short := log.link_count - len(pairs):
        warnings.append(f"Left out {short:,} of {log.link_count:,} pairs, which have too few rows.")
    warnings += checks.servo_warnings(log, "these figures are the servo's and not the crystal's")
    return Stability(pairs, warnings)


def _without_skews(log: Offsets, period: float) -> tuple[Offsets, Floats]:
    """Offsets may turn many times between rows, but not once the fitted skews are taken out."""
    fit = solve(log, period=period)
    if fit.verdict == "inconclusive":
        raise InputError(
            "The log does not settle how many periods its clocks drifted between rows. Check the "
            "period, or log more often."
        )
    assert fit.skews_ppm is not None
    assert fit.elapsed is not None
    log, skews = fit.measurements, 1e-6 * np.nan_to_num(fit.skews_ppm)
    return replace(log, offset=log.offset.plus((skews[log.j] - skews[log.i]) * fit.elapsed)), skews


def _of_link(
    log: Offsets, link: Link, skew: float, interval: float | None
) -> tuple[PairStability, list[str]] | None:
    found = list(_stretches(link))
    if not found:
        return None
    stretches = [stretch for stretch, _ in found]
    interval = grid_interval(stretches, interval)
    allan = allan_deviation(stretches, interval)
    if not len(allan.tau):
        return None
    levels = fit_levels(stretches)
    flicker = _flicker_dominates(levels, allan.tau)
    misfit = _misfit(levels.noise, allan)
    model_fits = not (flicker.any() or misfit.any())
    floor = levels.flicker_floor if flicker.any() else None
    if not model_fits:
        levels = fit_levels(stretches, evenly=True)

    def per_clock(noise: Noise) -> dict[str, float]:
        values = (
            noise.phase / log.origin.noise_ratio**2,
            0.5e12 * noise.white,
            0.5e12 * noise.wander,
        )
        return dict(zip(LEVELS, np.sqrt(values).tolist(), strict=True))

    ends = log.nodes[link.series.i], log.nodes[link.series.j]
    own, raised = per_clock(levels.noise), per_clock(Noise(*np.add(levels.noise, levels.stderrs)))
    skew += max(found, key=lambda each: len(each[0].time))[1]
    pair = PairStability(
        *ends,
        allan.tau,
        allan.deviation,
        np.sqrt(_allan_variance(levels.noise, allan.tau)),
        own["timestamp_noise"],
        own["white_ppm"],
        own["wander_ppm"],
        stderrs={name: raised[name] - own[name] for name in LEVELS},
        upper_bounds=per_clock(levels.upper),
        undetermined=[name for name, ok in zip(LEVELS, levels.determined, strict=True) if not ok],
        skew_ppm=None if set(ends) & set(log.origin.steered) else float(1e6 * skew),
        flicker_floor=floor,
        model_fits=model_fits,
        interval=interval,
        rows=len(link.series),
        steps=len(link.jumps),
        wild_rows=len(link.wild_rows),
    )
    regular = is_regular(stretches, interval)
    spans = np.array([np.ptp(stretch.time) for stretch in stretches])
    skew_stderr = np.sqrt(_allan_variance(levels.noise, spans))[spans.argmax()]
    doubts = _unit_warnings(pair, abs(skew) - 2 * skew_stderr)
    return pair, [*doubts, *_warnings(pair, flicker, misfit, regular)]


def _stretches(link: Link) -> Iterator[tuple[Stretch, float]]:
    """The rows between the link's steps, without wild points, and the slope taken out of each."""
    for scan in link.scans:
        places = np.arange(len(scan.series))
        for part in np.split(places, [jump.after for jump in scan.jumps]):
            part = part[~scan.wild[part]]
            time = scan.series.time[part]
            if np.count_nonzero(np.diff(time)) + 1 >= _FEWEST_ROWS:
                offset, centred = scan.series.offset.change(part[:1], part), time - time.mean()
                slope = float(centred @ offset / (centred @ centred))
                yield Stretch(time, offset - slope * centred), slope


def _allan_variance(noise: Noise, tau: Floats) -> Floats:
    return 3 * noise.phase / tau**2 + noise.white / tau + noise.wander * tau / 3


def _flicker_dominates(levels: Levels, tau: Floats) -> Mask:
    flat = levels.flicker_floor**2
    return flat > _FLICKER_SHARE * (flat + _allan_variance(levels.beside_flicker, tau))


def _misfit(noise: Noise, allan: AllanDeviation) -> Mask:
    """Where the model is off by more than matters, and more than chance explains."""
    ratio = (allan.deviation + 1e-25) / (np.sqrt(_allan_variance(noise, allan.tau)) + 1e-25)
    freedom = allan.terms / (2 * allan.tau / allan.tau[0])  # at least, for any of the three noises
    away = np.abs(np.log(ratio))
    return np.asarray((away > np.log(_MISFIT)) & (away > 4 / np.sqrt(2 * freedom)) & (freedom > 4))


def _unit_warnings(pair: PairStability, least_skew: float) -> Iterator[str]:
    """Figures that no clock has, as when microseconds are read as seconds."""
    cure = "Check the units of time and offset, and state them as in --unit us."
    if beyond := checks.skew_is_beyond(1e6 * least_skew):
        yield f"the skew is over {1e6 * least_skew:,.0f} ppm, which is beyond any {beyond}. {cure}"
    elif pair.timestamp_noise > _LARGEST_NOISE:
        yield f"the timestamps scatter by {format_time(pair.timestamp_noise)}. {cure}"


def _warnings(pair: PairStability, flicker: Mask, misfit: Mask, regular: bool) -> Iterator[str]:
    def span(where: Mask) -> str:
        first, last = map(format_time, pair.tau[where][[0, -1]].tolist())
        return f"at {first}" if first == last else f"from {first} to {last}"

    counts = (pair.steps, "step"), (pair.wild_rows, "wild point")
    if found := [f"{count:,} {noun}{'s' * (count > 1)}" for count, noun in counts if count]:
        yield f"left out {' and '.join(found)}."
    if not regular:
        yield (
            f"the rows are not evenly spaced, so the Allan deviation takes the nearest to every "
            f"{format_time(pair.interval)} and is rough. The levels use the rows' own times."
        )
    if pair.flicker_floor:
        yield (
            f"flicker noise, with a floor near {pair.flicker_floor:.2g}, shows {span(flicker)}. "
            "The simulator has none, so its model is a poor fit there, and the levels are a "
            "compromise."
        )
    elif misfit.any():
        yield (
            f"the model is a poor fit {span(misfit)}, as with flicker noise, changes of "
            "temperature or a servo. The levels are a compromise."
        )
    for level in pair.undetermined * (pair.skew_ppm is not None):  # a servo hides them for good
        bound = pair.upper_bounds[level]
        most = format_time(bound) if level == LEVELS[0] else f"{bound:.2g} ppm"
        reason, cure = ("sparse", "more often") if level == LEVELS[0] else ("short", "for longer")
        yield (
            f"the log is too {reason} to determine the {_LEVEL_NAMES[level]}, which is at "
            f"most {most}. Log {cure}."
        )
