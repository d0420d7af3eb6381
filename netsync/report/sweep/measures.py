"""The figures that a sweep's report gives for each setting."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netsync.report.sweep.saved import Grid, SavedSweep
from netsync.report.sweep.statistics import mean, median_wait, rms_ratio, root_mean_square, share
from netsync.report.wording import RADIANS, Unit

_ROUNDING = 1e-12  # an error below this, in radians, is that of a noiseless run


@dataclass(frozen=True, eq=False)
class Measures:
    unit: Unit  # of the errors
    decentralized: Grid
    centralized: Grid
    bound: Grid
    ratio: Grid  # of the decentralized error to the centralized
    distance: Grid  # between the two answers, in radians
    cost: Grid
    components: Grid
    median_error: Grid  # of running clocks
    decentralized_certified: Grid
    centralized_certified: Grid
    settled: Grid
    settle_broadcasts: Grid
    broadcasts_per_node: Grid
    bytes_per_node: Grid

    @classmethod
    def of(cls, sweep: SavedSweep) -> Self:
        column, estimate = sweep.column, sweep.estimate
        unit, suffix = RADIANS, ""
        in_seconds = column("centralized.rms_error_seconds")
        solved = ~np.isnan(column("centralized.cost"))
        if solved.any() and not np.isnan(in_seconds[solved]).any():
            unit, suffix = Unit.of_time(float(np.nanmedian(in_seconds))), "_seconds"
        network, central = (
            column(f"{answer}.rms_error{suffix}") / unit.size
            for answer in ("decentralized", "centralized")
        )
        noisy = np.where(column("centralized.rms_error") > _ROUNDING, central, np.nan)
        settled = sweep.equals("decentralized.ending", "settled")
        waits = np.where(settled == 0, np.inf, column("decentralized.settle_broadcasts"))
        living = column("decentralized.mean_living_nodes")
        return cls(
            unit,
            decentralized=estimate(root_mean_square, network),
            centralized=estimate(root_mean_square, central),
            bound=estimate(root_mean_square, column(f"cramer_rao_rms{suffix}") / unit.size),
            ratio=estimate(rms_ratio, network, noisy),
            distance=estimate(root_mean_square, column("decentralized.distance_to_centralized")),
            cost=estimate(mean, column("centralized.cost")),
            components=estimate(mean, column("components")),
            median_error=estimate(
                root_mean_square, column("decentralized.median_rms_error_seconds") / unit.size
            ),
            decentralized_certified=estimate(
                share, sweep.equals("decentralized.verdict", "certified")
            ),
            centralized_certified=estimate(share, sweep.equals("centralized.verdict", "certified")),
            settled=estimate(share, settled),
            settle_broadcasts=estimate(median_wait, waits),
            broadcasts_per_node=estimate(mean, column("decentralized.broadcasts") / living),
            bytes_per_node=estimate(mean, column("decentralized.bytes") / living),
        )

    @property
    def has_spikes(self) -> bool:
        """Whether brief errors, as after a restart, outweigh the usual ones in some setting."""
        return bool((self.decentralized.value > 3 * self.median_error.value).any())

    @property
    def is_split(self) -> bool:
        return bool((self.components.value > 1).any())

    @property
    def error_title(self) -> str:
        return f"RMS error ({self.unit.name})"
