"""Several results on one axes, or on axes that share an axis: one unit, and room for all."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from netsync.core.types import Floats
from netsync.report.wording import Unit


def unit_along(panel: Axes, axis: Literal["x", "y"], own: Unit) -> Unit:
    """The unit of time to draw in: that of the first result on this axis, and else `own`."""
    for other in _sharing(panel, axis):
        if isinstance(unit := getattr(other, f"{axis}axis").units, Unit) and other.has_data():
            own = unit
    # Not `set_units`, which would work out the limits anew and from the lines alone.
    getattr(panel, f"{axis}axis").units = own
    return own


def heights_drawn(panel: Axes) -> Floats:
    """Of every curve that is measured against this vertical axis."""
    curves = (
        np.asarray(line.get_ydata(orig=False), float)
        for other in _sharing(panel, "y")
        for line in other.lines
        if line.get_transform() is other.transData
    )
    return np.concatenate([np.zeros(0), *curves])


def _sharing(panel: Axes, axis: Literal["x", "y"]) -> list[Axes]:
    return list(getattr(panel, f"get_shared_{axis}_axes")().get_siblings(panel))
