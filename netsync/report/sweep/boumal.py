"""The seven figures of Boumal's "Nonconvex phase synchronization", for a sweep that repeats it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullLocator

from netsync.core.types import Floats
from netsync.report import style
from netsync.report.content import Table
from netsync.report.sweep.chart import SweepChart
from netsync.report.sweep.dimensions import Dimension
from netsync.report.sweep.heat_maps import color_scale
from netsync.report.sweep.marks import Scale
from netsync.report.sweep.saved import SavedSweep
from netsync.report.sweep.statistics import mean
from netsync.report.sweep.tables import written

_RELATIVE_NOISE = "measurements.sigma_over_sqrt_n"
_GPM, _EIG = ("gpm", "spectral"), ("eig", "spectral")
_RTR, _RTR_FROM_EIG = ("rtr", "random"), ("rtr", "spectral")
_TEST = "passes the paper's test of global optimality, λmin(S)/λmax(S) ≥"
_STEPS = "The mean of outer plus inner iterations of Riemannian trust regions from"


@dataclass(frozen=True, eq=False)
class _Map:
    name: str
    title: str
    caption: str
    quantity: str
    scale: Scale
    values: Floats  # by size, noise and trial; NaN where a run is missing

    @cached_property
    def means(self) -> Floats:
        return np.array([[mean(cell).value for cell in cells] for cells in self.values])


@dataclass(frozen=True, eq=False)
class PaperStudy:
    sweep: SavedSweep
    sizes: Dimension
    noises: Dimension
    rows: dict[tuple[str, str], np.ndarray]  # by method and start: as `_Map.values`, −1 if missing

    @classmethod
    def recognized(cls, sweep: SavedSweep) -> Self | None:
        """Size and noise are varied, and nothing else but methods with the paper's settings."""
        keys = [dimension.key for dimension in sweep.dimensions]
        plane = [key for key in keys if not key.startswith("centralized")]
        noise = _RELATIVE_NOISE if _RELATIVE_NOISE in keys else "measurements.sigma"
        if sorted(plane) != [noise, "topology.nodes"]:
            return None
        axes = keys.index("topology.nodes"), keys.index(noise)
        sizes, noises = (sweep.dimensions[axis] for axis in axes)
        seeds, trial = np.unique(sweep.column("seed"), return_inverse=True)
        rows: dict[tuple[str, str], np.ndarray] = {}
        for where in np.ndindex(sweep.shape):
            scenario = sweep.scenario(where)
            table, noisy = scenario.centralized, scenario.measurements.sigma_for(1) > 0
            if not (table.paper and noisy and scenario.protocol.name == "none"):
                return None
            blank = np.full((len(sizes), len(noises), len(seeds)), -1)
            own = sweep.rows(where)
            size, sigma = sizes.order.index(where[axes[0]]), noises.order.index(where[axes[1]])
            rows.setdefault((table.method, table.start), blank)[size, sigma, trial[own]] = own
        study = cls(sweep, sizes, noises, rows)
        return study if study._maps else None

    def finding(self) -> str:
        clauses = []
        gpm, rtr = (self._read(method, "centralized.paper_test") for method in (_GPM, _RTR))
        agree = _compared(gpm == rtr, gpm, rtr)
        if not np.isnan(agree).all():
            clauses.append(
                f"GPM and RTR both passed or both failed the test of global optimality in "
                f"{_out_of(agree)} trials"
            )
        likelier = self._likelier()[self._sigmas() < np.sqrt(self._nodes())[:, None] * (1 - 1e-9)]
        if not np.isnan(likelier).all():
            clauses.append(
                f"below the line σ = √n, the eigenvector estimate was more likely than the truth "
                f"in {_out_of(likelier)} trials"
            )
        sentence = "; ".join(clauses) or "the maps show how each method fared over size and noise"
        return f"{sentence[0].upper()}{sentence[1:]}."

    def tables(self) -> list[Table]:
        tables = []
        for each in self._maps:
            rows = [
                [f"n = {self.sizes.labels[size]}"]
                + [written(mean(cell), len(cell), each.scale) for cell in cells]
                for size, cells in zip(self.sizes.order, each.values, strict=True)
            ]
            header = [self.noises.title, *(self.noises.labels[k] for k in self.noises.order)]
            tables.append(Table(each.title, header, rows))
        return tables

    def charts(self) -> list[SweepChart]:
        return [self._chart(each) for each in self._maps]

    @cached_property
    def _maps(self) -> list[_Map]:
        rtr, eig = (self._read(method, "centralized.rms_error") for method in (_RTR, _EIG))
        passed, steps = "Trials that pass the test", "Outer + inner iterations"
        maps = [
            _Map(
                "1-gpm-optimal",
                "How often GPM passes the test of optimality",
                f"How often the generalized power method {_TEST} −10⁻⁵.",
                passed,
                "share",
                self._read(_GPM, "centralized.paper_test"),
            ),
            _Map(
                "2-gpm-iterations",
                "Iterations of GPM",
                "The mean number of iterations from the eigenvector estimate.",
                "Iterations",
                "size",
                self._read(_GPM, "centralized.iterations"),
            ),
            _Map(
                "3-rtr-optimal",
                "How often RTR passes the test of optimality",
                f"How often the trust-region method, from a random start, {_TEST} −10⁻⁹.",
                passed,
                "share",
                self._read(_RTR, "centralized.paper_test"),
            ),
            _Map(
                "4-rtr-iterations",
                "Iterations of RTR from a random start",
                f"{_STEPS} a random start.",
                steps,
                "size",
                self._steps(_RTR),
            ),
            _Map(
                "5-rtr-iterations-from-eigenvector",
                "Iterations of RTR from the eigenvector",
                f"{_STEPS} the eigenvector estimate.",
                steps,
                "size",
                self._steps(_RTR_FROM_EIG),
            ),
            _Map(
                "6-rtr-beats-eigenvector",
                "How often RTR is closer to the truth than the eigenvector",
                "How often RTR's RMS error is below the eigenvector estimate's on the same data.",
                "Trials where RTR is closer",
                "share",
                _compared(rtr < eig, rtr, eig),
            ),
            _Map(
                "7-eigenvector-beats-truth",
                "How often the eigenvector is likelier than the truth",
                "How often the eigenvector estimate has a lower cost than the true phases.",
                "Trials where it is more likely",
                "share",
                self._likelier(),
            ),
        ]
        return [each for each in maps if not np.isnan(each.values).all()]

    def _read(self, method: tuple[str, str], column: str) -> Floats:
        rows = self.rows.get(method, np.full_like(next(iter(self.rows.values())), -1))
        return np.where(rows >= 0, self.sweep.column(column)[rows], np.nan)

    def _steps(self, method: tuple[str, str]) -> Floats:
        outer = self._read(method, "centralized.iterations")
        return outer + self._read(method, "centralized.inner_iterations")

    def _likelier(self) -> Floats:
        own, truth = self._read(_EIG, "centralized.cost"), self._read(_EIG, "truth_cost")
        return _compared(own < truth, own, truth)

    def _nodes(self) -> Floats:
        return np.sort(self.sizes.numbers or [])

    def _sigmas(self, spread: bool = False) -> Floats:
        """σ by size and noise: at the cells' centres, or with `spread` at their corners."""
        nodes, noises = self._nodes(), np.sort(self.noises.numbers or [])
        if spread:
            nodes, noises = _edges(nodes), _edges(noises)
        return np.outer(nodes ** (0.5 * (self.noises.key == _RELATIVE_NOISE)), noises)

    def _chart(self, each: _Map) -> SweepChart:
        caption = each.caption + " The line marks σ = √n."
        if np.isnan(each.values).any():
            caption += " A star marks a cell that lacks some runs; the table says how many."
        alike = [other.means for other in self._maps if other.quantity == each.quantity]
        colors = color_scale(np.array(alike), each.scale)  # so that they can be compared
        return SweepChart(
            name=each.name,
            title=each.title,
            caption=caption,
            x_label="Nodes n",
            y_label="Noise σ",
            draw_data=lambda panel, _: self._draw(panel, each, colors),
            color_bar=(colors, each.quantity),
            size=(5.2, 3.8),
        )

    def _draw(self, panel: Axes, each: _Map, colors: style.ColorScale) -> None:
        nodes, corners = self._nodes(), self._sigmas(spread=True)
        edges = _edges(nodes)
        panel.set(xscale="log", yscale="log", title=each.title)
        panel.grid(False)
        across = np.broadcast_to(edges[:, None], corners.shape)
        panel.pcolormesh(
            across,
            corners,
            each.means,
            cmap=colors.cmap,
            norm=colors.norm,
            edgecolors="face",
            lw=0.2,
        )
        halo = [withStroke(linewidth=3, foreground="white")]
        panel.plot(edges, np.sqrt(edges), color=style.COLORS[1], path_effects=halo, label="σ = √n")
        panel.legend(loc="upper left", frameon=True, edgecolor="none")
        for size, noise in np.argwhere(np.isnan(each.values).any(axis=2)):
            panel.text(nodes[size], self._sigmas()[size, noise], "*", path_effects=halo)
        style.log_ticks(panel.xaxis)
        style.log_ticks(panel.yaxis)
        if len(nodes) <= 10:
            panel.set_xticks(nodes)
            panel.xaxis.set_minor_locator(NullLocator())


def _compared(holds: np.ndarray, one: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(one + other), np.nan, holds)


def _out_of(hits: Floats) -> str:
    return f"{np.nansum(hits):,.0f} of {np.isfinite(hits).sum():,}"


def _edges(centres: Floats) -> Floats:
    """Half way between neighbours on a logarithmic axis."""
    middles = np.sqrt(centres[1:] * centres[:-1])
    return np.concatenate(
        [[centres[0] ** 2 / middles[0]], middles, [centres[-1] ** 2 / middles[-1]]]
    )
