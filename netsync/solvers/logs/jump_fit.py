"""The size of a suspected jump, by generalized least squares on the rows around it.

Each window gets a line and the jump. Whatever else stands out joins the fit one at a time
(forward selection): a wild row, another jump further off, or a change of rate.
"""

import numpy as np

from netsync.core.types import Floats, Indices, Mask
from netsync.solvers.logs.noise import Noise
from netsync.solvers.logs.series import Series

_SIDE = 9  # rows
_PLACES = np.arange(1 - _SIDE, _SIDE + 1)  # the jump is between 0 and 1
_OTHER_JUMPS = _PLACES[(np.abs(_PLACES) > 4) & (_PLACES < _SIDE)]
_JUMP, _KINK, _FIRST_SPIKE = 2, 3, 4  # columns of the design, after the line's two
_SPIKES = slice(_FIRST_SPIKE, _FIRST_SPIKE + len(_PLACES))
_MOST_EXTRAS = 7
_STANDS_OUT = 3.5  # standard deviations
_BATCH = 2000


def fit_jumps(series: Series, places: Indices, noise: Noise, scale: Floats) -> Floats:
    """For a jump after each of `places`, where the noise is `scale` times as large, four rows.

    They are its size; its standard error; how much of it is beyond explaining by a change of rate
    or by a lone row; and the misfit of the window.
    """
    batches = (slice(start, start + _BATCH) for start in range(0, len(places), _BATCH))
    return np.hstack([_fit(series, places[part], noise, scale[part]) for part in batches])


def _fit(series: Series, places: Indices, noise: Noise, scale: Floats) -> Floats:
    rows = places[:, None] + _PLACES
    present = (rows >= 0) & (rows < len(series))
    rows = rows.clip(0, len(series) - 1)
    gap = series.gap[places]
    time = series.time[rows] - (series.time[places] + gap / 2)[:, None]
    offset = series.offset.change(places[:, None], rows)

    covariance = noise.covariance(time * present, series.variance[rows]) * scale[:, None, None] ** 2
    rounding = 1e-10 * np.einsum("wii->wi", covariance) + (1e-14 * abs(offset).max()) ** 2
    root = np.linalg.cholesky(covariance + rounding[..., None] * np.eye(len(_PLACES)))
    design = _design(time / series.typical_gap, present)
    whitened = np.linalg.solve(root, np.dstack([design, offset * present]))
    design, values = whitened[..., :-1], whitened[..., -1]
    norms = np.maximum(np.linalg.norm(design, axis=1), 1e-300)
    design = design / norms[:, None, :]

    chosen, spare, residuals = _select(design, values, present.sum(axis=1))
    squares = np.einsum("wr,wr->w", residuals, residuals)
    inverse = np.linalg.pinv(design * chosen[:, None, :], rtol=1e-12) / norms[..., None]
    fitted = np.where(chosen, np.einsum("wkr,wr->wk", inverse, values), 0)
    size, variance = fitted[:, _JUMP], (inverse[:, _JUMP] ** 2).sum(axis=1)
    excess = np.maximum(squares / np.maximum(present.sum(axis=1) - chosen.sum(axis=1), 1), 1)

    # The jump must not rest on one row, so it is worked out again without each in turn.
    influence = np.einsum("wr,wrk->wk", inverse[:, _JUMP], design[..., _SPIKES])
    free = (spare[..., _SPIKES] ** 2).sum(axis=1)
    free = np.where(free > 1e-14, free, np.inf)
    without = (
        size[:, None] - influence * np.einsum("wrk,wr->wk", spare[..., _SPIKES], residuals) / free
    )
    errors = np.sqrt((variance[:, None] + influence**2 / free) * excess[:, None])
    is_held = (without * np.sign(size)[:, None] > _STANDS_OUT * errors).all(axis=1)
    agrees = present & (np.abs(fitted[:, _SPIKES]) < 0.05 * np.abs(size)[:, None])
    for side in (slice(_SIDE - 5, _SIDE), slice(_SIDE, _SIDE + 5)):
        is_held &= agrees[:, side].sum(axis=1) >= present[:, side].sum(axis=1).clip(2, 3)

    by_kink = np.abs(fitted[:, _KINK]) * gap / series.typical_gap / 2
    misfit = squares + _STANDS_OUT**2 * chosen.sum(axis=1)
    return np.array([size, np.sqrt(variance * excess), is_held * (np.abs(size) - by_kink), misfit])


def _design(time: Floats, present: Mask) -> Floats:
    """Window × row × column. A column of zeros is never chosen."""
    after = np.broadcast_to(_PLACES > 0, time.shape)
    may_kink = present[:, _SIDE - 3] & present[:, _SIDE + 2]  # any two rows lie on a line
    shapes = np.hstack([np.eye(len(_PLACES)), _PLACES[:, None] > _OTHER_JUMPS])
    columns = [np.ones(time.shape), time, after, after * time * may_kink[:, None]]
    extras = np.broadcast_to(shapes, (len(time), *shapes.shape))
    return np.asarray(np.dstack([*columns, extras]) * present[..., None])


def _select(design: Floats, values: Floats, row_count: Indices) -> tuple[Mask, Floats, Floats]:
    """Which columns each window takes, and what they leave of the design and of the values."""
    windows = np.arange(len(design))
    chosen = np.zeros((len(design), design.shape[2]), bool)
    for turn in range(_KINK + _MOST_EXTRAS):
        norms = np.linalg.norm(design, axis=1)
        norms = np.where((norms > 1e-7) & ~chosen, norms, np.inf)
        scores = np.abs(np.einsum("wrk,wr->wk", design, values)) / norms
        if turn < _KINK:
            best, takes = np.full(len(design), turn), np.ones(len(design), bool)
        else:
            best = scores.argmax(axis=1)
            takes = (scores[windows, best] > _STANDS_OUT) & (turn < row_count - 2)
            if not takes.any():
                break
        chosen[windows[takes], best[takes]] = True
        unit = design[windows, :, best] * (takes / norms[windows, best])[:, None]
        design = design - unit[..., None] * np.einsum("wr,wrk->wk", unit, design)[:, None, :]
        values = values - unit * np.einsum("wr,wr->w", unit, values)[:, None]
    return chosen, design, values
