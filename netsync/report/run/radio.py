"""The figures of a run's radio: what was lost and why, and each node's power."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from netsync.core.types import Floats
from netsync.report.content import Chart
from netsync.report.run.network import magnitude_chart
from netsync.report.run.view import RunView
from netsync.report.wording import number, shortened
from netsync.results.radio_tables import (
    Loss,
    losses_by_cause,
    power_assumptions,
    what_shares_are_of,
)
from netsync.scenario.radio import RadioTable


def radio_charts(view: RunView) -> list[Chart]:
    """Only where the radio matters: it has several ways to lose, or differs from the default.

    With running clocks it does differ, since it sleeps.
    """
    if (network := view.result.decentralized) is None:
        return []
    charts, is_described = [], view.scenario.radio != RadioTable()
    if len(losses := losses_by_cause(network)) > (0 if is_described else 1):
        draw, size = partial(_draw_losses, losses), (5.6, 0.9 + 0.3 * len(losses))
        charts.append(Chart("losses", "Losses by cause", what_shares_are_of(losses), draw, size))
    power = view.result.node_power_mw
    if is_described and power is not None and np.isfinite(power).any():
        caption = _power_caption(view, power)
        charts.append(
            magnitude_chart(view, ("power", "Power by node", caption), power, "Power (mW)")
        )
    return charts


def _power_caption(view: RunView, power: Floats) -> str:
    caption = f"Each node's mean while it was up. {power_assumptions(view.scenario.radio)}"
    if view.scenario.mobility:
        caption += " The nodes are shown where they ended."
    most = int(np.nanargmax(power))
    if np.nanmin(power) >= 0.98 * power[most]:
        return f"{caption} All draw nearly the same, about {number(power[most])} mW."
    name = shortened(view.labels[most])
    return f"{caption} Of the nodes shown, {name} draws the most: {number(power[most])} mW."


def _draw_losses(losses: list[Loss], panel: Axes) -> None:
    colors = ["C1" if loss.is_unsent else "C0" for loss in losses]
    shares = [loss.share for loss in losses]
    bars = panel.barh([loss.label for loss in losses], shares, height=0.65, color=colors)
    panel.bar_label(bars, [loss.percent for loss in losses], padding=3)
    panel.set(xlim=(0, 1.18 * max(shares)), ylim=(len(losses) - 0.4, -0.6))
    names = {True: "broadcasts (not sent)", False: "messages (lost)"}
    panel.set_xlabel("Share of " + " or ".join(dict.fromkeys(names[x.is_unsent] for x in losses)))
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.grid(False, axis="y")
