"""The answer to a sweep's target, in sentences and in a table."""

from collections.abc import Iterator

import numpy as np

from netsync.formats.wording import counted
from netsync.report.content import Table
from netsync.report.sweep.saved import Estimates, Place
from netsync.report.sweep.statistics import ratio_of_means
from netsync.report.sweep.target import Assessment, LimitCheck
from netsync.report.wording import ABSENT, number
from netsync.results.schema import Quantity
from netsync.sweeps.target import Limit

_MOST_ROWS = 40
_YEAR = 365.25  # days
_POWER = Quantity("Power", "mW")


def answer(target: Assessment) -> str:
    limits = " and ".join(_demand(check.limit) for check in target.checks)
    where, meeting = target.chosen, int(target.meets.sum())
    count = int((target.sweep.runs > 0).sum())  # a part of a sweep lacks some
    if where is None:
        return f"No setting meets the target ({limits}), and none has all of its figures."
    if not target.sweep.dimensions:
        verdict = f"The target ({limits}) is {'met' if meeting else 'missed'}."
    elif not meeting:
        verdict = f"No setting meets the target ({limits}). The nearest miss: {target.name(where)}."
    else:
        ranked = "Least power" if target.measures.power.exists else "The widest margin"
        verdict = (
            f"{ranked} within the target ({limits}): {target.name(where)}. "
            f"The target is met by {meeting:,} of {counted(count, 'setting')}."
        )
    figures = (_figures(check, where) for check in target.checks)
    return " ".join([verdict, *_consumption(target, where), *figures, _confidence(target, where)])


def answer_notes(target: Assessment) -> Iterator[str]:
    """What else bears on the choice."""
    if (where := target.chosen) is None or not target.is_met:
        return
    sweep, power, battery = target.sweep, target.measures.power, target.measures.battery_days
    cheaper = power.value < power.value[where]
    close = cheaper & (2 * target.passes >= sweep.runs) & ~target.measures.starting_up
    if close.any():
        other = sweep.place(np.argmin(np.where(close, power.value, np.inf)))
        yield (
            f"At {_amount(_POWER, power.value[other])}, {target.name(other)} draws less, and "
            f"kept the target in {target.passes[other]:.0f} of {sweep.runs[other]} trials."
        )
    early = target.measures.starting_up & (target.shortfall <= 1) & cheaper & ~target.broken
    early &= ~target.incomplete
    if early.any():
        other = sweep.place(np.argmin(np.where(early, power.value, np.inf)))
        yield (
            f"At {_amount(_POWER, power.value[other])}, {target.name(other)} draws less and kept "
            "the limits, but was still starting up. A longer warm-up may make it the answer."
        )
    yield from _close_second(target, where)
    lasting = target.meets & (battery.value > 1.05 * battery.value[where])
    if lasting.any():
        other = sweep.place(np.argmax(np.where(lasting, battery.value, 0)))
        yield (
            f"With {target.name(other)}, which also meets the target, the load is more even: the "
            f"first battery lasts {_life(battery.value[other])}."
        )
    for dimension, place in zip(sweep.dimensions, where, strict=True):
        if dimension.key == "protocol.interval" and place == dimension.order[-1]:
            yield "That is the longest interval tried. A longer one may meet the target with less."


def answer_table(target: Assessment) -> Table | None:
    """Each protocol's best setting, or each value's of another category."""
    sweep, measures = target.sweep, target.measures
    kinds = [k for k, each in enumerate(sweep.dimensions) if each.numbers is None]
    axis = max(kinds, key=lambda k: sweep.dimensions[k].is_method, default=None)
    if axis is None or len(sweep.dimensions) < 2 or sweep.shape[axis] > _MOST_ROWS:
        return None
    places = np.indices(sweep.shape)[axis]
    remaining = np.zeros(sweep.shape, bool)
    for value in range(sweep.shape[axis]):
        if (where := target.choice_among(places == value)) is not None:
            remaining[where] = True
    spending = {"Power (mW)": measures.power, "Battery (days)": measures.battery_days}
    spending = {name: estimates for name, estimates in spending.items() if estimates.exists}
    rows = []
    while (where := target.choice_among(remaining)) is not None:
        remaining[where] = False
        rows.append(
            [each.labels[at] for each, at in zip(sweep.dimensions, where, strict=True)]
            + [trials_within(target, where)]
            + [_amount(check.limit.quantity, check.worst[where]) for check in target.checks]
            + [number(float(estimates.value[where])) for estimates in spending.values()]
        )
    header = [each.title for each in sweep.dimensions] + ["Within target"]
    header += [*(check.limit.quantity.label for check in target.checks), *spending]
    note = (
        "The setting of least power that keeps the target in every trial, or else the nearest "
        "miss. Figures under a limit are those of its worst trial."
    )
    title = f"The best of each: {sweep.dimensions[axis].title}"
    return Table(title, header, rows, note, len(sweep.dimensions))


def trials_within(target: Assessment, where: Place) -> str:
    count = f"{target.passes[where]:.0f} of {target.sweep.runs[where]}"
    if target.broken[where]:
        return f"in pieces, {count}"
    if target.measures.starting_up[where]:
        return f"starting up, {count}"
    return f"{'yes' if target.meets[where] else 'no'}, {count}"


def least_share(trials: int) -> float:
    """If all trials pass, the share that would pass is at least this, with 95% confidence.

    It is Clopper and Pearson's one-sided bound, which assumes nothing about the distribution.
    """
    return float(0.05 ** (1 / trials))


def _close_second(target: Assessment, where: Place) -> Iterator[str]:
    """Whether the next best could as well be the best, going by the same trials of both."""
    sweep, others = target.sweep, target.meets.copy()
    others[where] = False
    if (second := target.choice_among(others)) is None:
        return
    power = sweep.column("decentralized.power_mw")
    own, other = power[sweep.rows(where)], power[sweep.rows(second)]
    if len(own) == len(other) and (ratio := ratio_of_means(other, own)).low <= 1:
        yield (
            f"The next best, {target.name(second)}, draws {ratio.value - 1:.1%} more. The trials "
            "cannot tell the two apart."
        )


def _demand(limit: Limit) -> str:
    value = _amount(limit.quantity, limit.value)
    return f"{limit.field.removeprefix('decentralized.')} {'≤' if limit.is_upper else '≥'} {value}"


def _consumption(target: Assessment, where: Place) -> Iterator[str]:
    power, days = target.measures.power, target.measures.battery_days.value[where]
    if np.isfinite(power.value[where]):
        battery = f", and the first battery is empty after {_life(days)}" if days > 0 else ""
        yield f"The mean node draws {_amount(_POWER, power.value[where])}{battery}."


def _figures(check: LimitCheck, where: Place) -> str:
    quantity, estimate = check.limit.quantity, check.estimates[where]
    text = f"{quantity.label}: {_amount(quantity, estimate.value)}"
    if estimate.used > 1:
        text += f" on average{_interval(quantity, estimate)}"
        text += f", and {_amount(quantity, check.worst[where])} in the worst trial"
    if estimate.incomplete:
        text += f", counting only the {estimate.used:.0f} of {estimate.runs} trials with a figure"
    return f"{text}."


def _interval(quantity: Quantity, estimate: Estimates) -> str:
    low, high = _amount(quantity, estimate.low), _amount(quantity, estimate.high)
    return f" (95% confidence interval {low} to {high})" * (low != high)


def _confidence(target: Assessment, where: Place) -> str:
    trials, passes = int(target.sweep.runs[where]), int(target.passes[where])
    if not target.meets[where]:
        early = " It was still starting up." * bool(target.measures.starting_up[where])
        broken = " Its network was in pieces." * bool(target.broken[where])
        return f"It kept the target in {passes:,} of {counted(trials, 'trial')}.{early}{broken}"
    if trials == 1:
        return "One trial gives no measure of confidence: raise sweep.trials."
    return (
        f"It kept the target in {trials:,} of {trials:,} trials, so with 95% confidence it does "
        f"in at least {int(100 * least_share(trials))}% of such runs."
    )


def _amount(quantity: Quantity, value: float | np.ndarray) -> str:
    if not np.isfinite(value):
        return ABSENT
    if quantity.unit == "s":
        return quantity.text(float(value))
    return f"{number(float(value))} {quantity.unit}".strip()


def _life(days: float) -> str:
    return f"{number(days)} days" + f" ({days / _YEAR:.1f} years)" * bool(days > 2 * _YEAR)
