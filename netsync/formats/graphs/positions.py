"""Where nodes stand, and which of them are within radio range of each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netsync.core import limits
from netsync.core.types import Degrees, Floats, Indices
from netsync.formats.graphs.links import Edges
from netsync.formats.table import units
from netsync.formats.table.reader import Table

_EQUATOR_METRES = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
_ROUNDING = 1e-9  # nodes at 0.1 and 0.4 are 0.3 apart
_SAMPLE_NODES = 200


def read_coordinates(table: Table) -> tuple[list[str], Floats]:
    """The roles that place a row, and their values in metres or degrees. x and y are preferred."""
    table.leave_out_if_empty("z")
    geographic = "x" not in table or "y" not in table
    table.leave_out(*(("x", "y") if geographic else ("longitude", "latitude")))
    axes = [role for role in ("x", "y", "longitude", "latitude", "z") if role in table]
    return axes, np.column_stack([_coordinate(table, role, axes) for role in axes])


def _coordinate(table: Table, role: str, axes: Sequence[str]) -> Floats:
    values = table.numbers(role)
    if role in ("longitude", "latitude"):
        degree = units.RADIANS["deg"]
        values *= table.size_of_unit(role, units.RADIANS, degree) / degree
        largest = 90 if role == "latitude" else 360
        table.refuse(np.abs(values) > largest, role, f"is not a {role} in degrees. Correct it.")
        return values
    table.refuse(np.abs(values) > 1e100, role, "is too large. Correct it.")
    # An axis without a unit shares that of the others.
    stated = (units.METRES.get(table.headings[axis].unit or "") for axis in axes)
    return values * table.size_of_unit(role, units.METRES, next(filter(None, stated), 1.0))


def linked_within(edges: Edges, radio_range: float, points: Floats) -> Edges:
    """The same nodes, with a link wherever two of `points` are at most `radio_range` apart."""
    i, j = _pairs_within(points, radio_range, edges.source)
    return replace(edges, i=i, j=j, has_links=True)


def _pairs_within(points: Floats, radio_range: float, source: str) -> tuple[Indices, Indices]:
    from scipy.spatial import KDTree

    # Coincident nodes would make one huge leaf of the tree, so they are counted by weight.
    places, crowd = np.unique(points, axis=0, return_counts=True)
    tree, reach = KDTree(places), radio_range * (1 + _ROUNDING)
    cure = "Lower topology.range."
    # A sample refuses a hopeless range at once; the exact count is quick for any other.
    sample = places[:: max(1, len(places) // _SAMPLE_NODES)]
    neighbours = tree.query_ball_point(sample, reach, return_length=True).mean() - 1
    if (estimate := neighbours * len(places) / 2) > 2 * limits.MAX_LINKS:
        limits.require_within(estimate, limits.MAX_LINKS, "links (estimated)", source, cure)
    ordered_pairs = tree.count_neighbors(tree, reach, weights=crowd.astype(np.float64))
    limits.require_within(
        (ordered_pairs - len(points)) / 2, limits.MAX_LINKS, "links", source, cure
    )
    i, j = KDTree(points).query_pairs(reach, output_type="ndarray").astype(np.int64).T
    return i, j


def in_space(longitude: Floats, latitude: Floats, height: Floats | float = 0.0) -> Floats:
    """Degrees as metres from the Earth's centre, where distances are true at any scale."""
    east, north = np.radians(longitude), np.radians(latitude)
    radius = _EQUATOR_METRES / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    from_axis = (radius + height) * np.cos(north)
    along_axis = (radius * (1 - _ECCENTRICITY_SQUARED) + height) * np.sin(north)
    return np.column_stack([from_axis * np.cos(east), from_axis * np.sin(east), along_axis])


def middle_of(longitude: Floats, latitude: Floats) -> Degrees:
    x, y, z = in_space(longitude, latitude).mean(axis=0)
    east, north = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) * (1 - _ECCENTRICITY_SQUARED))
    return float(np.degrees(east)), float(np.degrees(north))


def on_map(longitude: Floats, latitude: Floats, centre: Degrees) -> Floats:
    """Metres east and north of `centre`, in the azimuthal equidistant projection."""
    points = in_space(longitude, latitude)
    east, north = np.radians(centre)
    eastward = np.array([-np.sin(east), np.cos(east), 0])
    upward = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    chords = points - in_space(np.degrees([east]), np.degrees([north]))
    bearing = np.arctan2(chords @ eastward, chords @ np.cross(upward, eastward))
    diameter = 2 * _EQUATOR_METRES
    distance = diameter * np.arcsin(np.minimum(np.linalg.norm(chords, axis=1) / diameter, 1))
    return np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])
