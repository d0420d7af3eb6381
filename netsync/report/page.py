"""The HTML page: one file that holds its pictures, its style and its script."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import colormaps
from matplotlib.colors import to_hex

from netsync import __version__
from netsync.core.units import format_time
from netsync.report.content import Plot, Replay, Report
from netsync.report.style import SEQUENTIAL
from netsync.report.wording import RADIANS

_CANVAS = 1000  # the longer side of the replay, in the units of its SVG
_SHADES = 32


def render_page(report: Report, pictures: Sequence[tuple[Plot, bytes]]) -> str:
    templates = Environment(
        loader=PackageLoader("netsync.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        report=report,
        pictures=[(plot, b64encode(png).decode()) for plot, png in pictures],
        replay=report.replay and _stage(report.replay),
        version=__version__,
    )


def _stage(replay: Replay) -> dict[str, Any]:
    """The replay's drawing, and the data that its script needs."""
    moves = replay.moving_points is not None
    # One canvas holds the positions of every moment.
    path = replay.points[None] if replay.moving_points is None else replay.moving_points
    path = path - path.min(axis=(0, 1))
    path = path * (_CANVAS / (path.max() or 1))
    width, height = path.max(axis=(0, 1))
    path[..., 1] = height - path[..., 1]  # SVG counts downward
    points = path[0]
    radius = float(np.clip(0.17 * _CANVAS / len(points) ** 0.5, 3, 22))
    margin = 2 * radius
    ends = points[replay.links].reshape(-1, 4)
    low, high = _color_range(replay)
    in_radians = replay.unit == RADIANS.name
    written = RADIANS if in_radians else format_time
    return {
        "caption": replay.caption,
        "box": f"{-margin:.0f} {-margin:.0f} {width + 2 * margin:.0f} {height + 2 * margin:.0f}",
        "radius": round(radius, 1),
        "links": "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*link) for link in ends.tolist()),
        "nodes": list(zip(replay.nodes, points.round(1).tolist(), strict=True)),
        "hands": in_radians,
        "low": written(low),
        "high": written(high),
        "data": {
            "readouts": [
                f"At {format_time(time)}: " + (f"RMS {written(rms)}" if rms == rms else "all down")
                for time, rms in zip(replay.times.tolist(), replay.rms.tolist(), strict=True)
            ],
            "errors": [
                [float(f"{error:.4g}") if error == error else None for error in moment]
                for moment in replay.errors.tolist()
            ],
            "isolated": [np.flatnonzero(moment).tolist() for moment in replay.isolated],
            "positions": path.round().astype(int).tolist() if moves else None,
            "links": _links_by_moment(replay),
            "unit": replay.unit,
            "range": [low, high],
            "colors": [to_hex(c) for c in colormaps[SEQUENTIAL](np.linspace(0, 1, _SHADES))],
        },
    }


def _links_by_moment(replay: Replay) -> list[list[list[int]]]:
    """For moving nodes, the pairs that are linked at each moment."""
    if (links := replay.moving_links) is None:
        return []
    return [links[links[:, 0] == moment, 1:].tolist() for moment in range(len(replay.times))]


def _color_range(replay: Replay) -> tuple[float, float]:
    """One logarithmic scale for all moments, from the start's errors to below the end's."""
    sizes = np.nan_to_num(np.abs(replay.errors))
    high = float(sizes.max()) or 1.0
    last = sizes[-1][~replay.isolated[-1]]
    low = float(np.clip(np.median(last) if len(last) else high, 1e-9 * high, 0.1 * high))
    return float(10 ** np.floor(np.log10(low))), high
