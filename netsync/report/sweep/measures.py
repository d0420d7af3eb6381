"""The figures that a sweep's report gives for each setting."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netsync.core.types import Mask
from netsync.report.sweep.saved import Estimates, SavedSweep
from netsync.report.sweep.statistics import mean, median_wait, rms_ratio, root_mean_square, share
from netsync.report.wording import RADIANS, Unit

_ROUNDING = 1e-12  # an error below this, in radians, is that of a noiseless run


@dataclass(frozen=True, eq=False)
class Measures:
    unit: Unit  # of the errors
    decentralized: Estimates
    centralized: Estimates
    bound: Estimates
    ratio: Estimates  # of the decentralized error to the centralized
    distance: Estimates  # between the two answers, in radians
    cost: Estimates
    components: Estimates
    median_error: Estimates  # of running clocks
    decentralized_certified: Estimates
    centralized_certified: Estimates
    settled: Estimates
    settle_broadcasts: Estimates
    broadcasts_per_node: Estimates
    bytes_per_node: Estimates
    bytes_title: str  # they are a rate where clocks run for different durations
    worst_error: Estimates  # of running clocks
    power: Estimates  # of the mean node, in milliwatts
    traffic_power: Estimates  # the part of it that sends and receives frames
    never_sleeps: bool  # then the power is that of listening, whatever the protocol does
    battery_days: Estimates  # of the node that draws most

    @classmethod
    def of(cls, sweep: SavedSweep, time_unit: Unit | None = None) -> Self:
        """By default, the errors of running clocks are in a unit that suits them."""
        column, estimate = sweep.column, sweep.estimate
        unit, suffix = RADIANS, ""
        in_seconds = column("centralized.rms_error_seconds")
        solved = ~np.isnan(column("centralized.cost"))
        if solved.any() and not np.isnan(in_seconds[solved]).any():
            unit, suffix = time_unit or Unit.of_time(float(np.nanmedian(in_seconds))), "_seconds"
        network, central = (
            column(f"{answer}.rms_error{suffix}") / unit.size
            for answer in ("decentralized", "centralized")
        )
        noisy = np.where(column("centralized.rms_error") > _ROUNDING, central, np.nan)
        settled = sweep.equals("decentralized.ending", "settled")
        waits = np.where(settled == 0, np.inf, column("decentralized.settle_broadcasts"))
        living = column("decentralized.mean_living_nodes")
        sent, bytes_title = column("decentralized.bytes") / living, "Bytes per node"
        power, traffic_power = column("decentralized.power_mw"), np.full(len(living), np.nan)
        never_sleeps = False
        if suffix or sweep.plan.target:
            durations = np.array([each.duration for each in sweep.scenarios])[sweep.setting_of_row]
            traffic_power = 1000 * column("decentralized.energy_joules") / living / durations
            never_sleeps = all(each.radio.listening == "always" for each in sweep.scenarios)
            if suffix and np.ptp(durations):
                sent, bytes_title = sent / durations, "Bytes per node per second"
        of_errors = sweep.error_estimate
        return cls(
            unit,
            decentralized=of_errors(root_mean_square, network),
            centralized=of_errors(root_mean_square, central),
            bound=estimate(root_mean_square, column(f"cramer_rao_rms{suffix}") / unit.size),
            ratio=of_errors(rms_ratio, network, noisy),
            distance=estimate(root_mean_square, column("decentralized.distance_to_centralized")),
            cost=estimate(mean, column("centralized.cost")),
            components=estimate(mean, column("components")),
            median_error=of_errors(
                root_mean_square, column("decentralized.median_rms_error_seconds") / unit.size
            ),
            decentralized_certified=estimate(
                share, sweep.equals("decentralized.verdict", "certified")
            ),
            centralized_certified=estimate(share, sweep.equals("centralized.verdict", "certified")),
            settled=estimate(share, settled),
            settle_broadcasts=estimate(median_wait, waits),
            broadcasts_per_node=estimate(mean, column("decentralized.broadcasts") / living),
            bytes_per_node=estimate(mean, sent),
            bytes_title=bytes_title,
            worst_error=of_errors(mean, column("decentralized.max_error_seconds") / unit.size),
            power=estimate(mean, power),
            traffic_power=estimate(mean, traffic_power),
            never_sleeps=never_sleeps,
            battery_days=estimate(mean, column("decentralized.battery_days")),
        )

    @property
    def has_clocks(self) -> bool:
        return self.unit != RADIANS

    @property
    def starting_up(self) -> Mask:
        """The settings in which some run was still starting up."""
        return self.decentralized.starting_up

    @property
    def has_spikes(self) -> bool:
        """Whether brief errors, as after a restart, outweigh the usual ones in some setting."""
        return bool((self.decentralized.steady.value > 3 * self.median_error.value).any())

    @property
    def is_split(self) -> bool:
        return bool((self.components.value > 1).any())

    @property
    def error_title(self) -> str:
        return f"RMS error ({self.unit.name})"
