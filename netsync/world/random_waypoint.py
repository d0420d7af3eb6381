"""Random waypoint motion, in its steady state from the first moment.

A node goes to a random point of a rectangle at a random speed, rests, and goes on. Seen at a random
time it is more likely on a long leg and on a slow one, so the first leg is drawn with those weights
(Navidi and Camp, 2004). Otherwise the mean speed would fall during a run.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from netsync.core.draws import purpose_key, subkey, uniforms
from netsync.core.limits import MAX_WAYPOINTS, require_within
from netsync.core.trajectories import Trajectories
from netsync.core.types import Complexes, Floats, Indices


@dataclass(frozen=True)
class RandomWaypoint:
    """Points of the plane are complex numbers here."""

    corner: complex
    size: complex
    least_speed: float
    greatest_speed: float
    pause: float = 0.0

    @property
    def mean_speed(self) -> float:
        """Over time, while moving."""
        spread = self.greatest_speed - self.least_speed
        return spread / math.log1p(spread / self.least_speed) if spread else self.least_speed

    @property
    def mean_leg_time(self) -> float:
        # The gap between two uniform points of a side has a triangular distribution.
        gaps = 1 - np.sqrt((np.arange(256) + 0.5) / 256)
        lengths = np.hypot.outer(self.size.real * gaps, self.size.imag * gaps)
        return float(lengths.mean()) / self.mean_speed

    def trajectories(self, nodes: Sequence[Hashable], duration: float, seed: int) -> Trajectories:
        """A node's path depends on neither the duration nor the number of nodes."""
        keys = subkey(purpose_key(seed, "mobility"), np.arange(len(nodes)))[:, None]
        legs = int(1.2 * duration / (self.mean_leg_time + self.pause)) + 8
        while True:
            cure = "Widen the area, lower mobility.speed, or shorten duration."
            require_within(len(nodes) * legs, MAX_WAYPOINTS, "waypoints", "mobility", cure)
            times, points = self._waypoints(keys, legs)
            if times[:, -1].min() >= duration:
                break
            legs += legs // 2
        needed = np.column_stack([np.ones(len(nodes), bool), times[:, :-1] < duration])
        first = np.append(0, needed.sum(axis=1).cumsum())
        return Trajectories(nodes, first, times[needed], points[needed].real, points[needed].imag)

    def _waypoints(self, keys: Indices, legs: int) -> tuple[Floats, Complexes]:
        """Times and points, with a row for each node."""
        for_points, for_speeds, for_start, for_first_leg = subkey(keys, np.arange(4)).T[..., None]
        points = self._points(for_points, np.arange(legs + 1))
        shares = uniforms(for_speeds, np.arange(legs))
        speeds = self.least_speed + (self.greatest_speed - self.least_speed) * shares

        resting, progress = uniforms(for_start, np.arange(2)).T
        moving = resting * (self.mean_leg_time + self.pause) >= self.pause
        points[moving, :2] = self._legs_weighted_by_length(for_first_leg[moving])
        slower = self.least_speed * (self.greatest_speed / self.least_speed) ** shares[:, 0]
        speeds[moving, 0] = slower[moving]

        leg_times = np.abs(np.diff(points)) / speeds
        start = progress * np.where(moving, -leg_times[:, 0], self.pause)
        departures = np.column_stack([start, leg_times + self.pause]).cumsum(axis=1)
        if not self.pause:
            return departures, points
        arrivals = np.column_stack([start, departures[:, :-1] + leg_times])
        times = np.stack([np.minimum(arrivals, departures), departures], axis=2)
        return times.reshape(len(keys), -1), points.repeat(2, axis=1)

    def _points(self, keys: Indices, index: Indices) -> Complexes:
        x, y = uniforms(keys, 2 * index), uniforms(keys, 2 * index + 1)
        return self.corner + self.size.real * x + 1j * self.size.imag * y

    def _legs_weighted_by_length(self, keys: Indices) -> Complexes:
        """Both ends of one leg for each key, by rejection."""
        ends, waiting, attempt = np.zeros((len(keys), 2), complex), np.arange(len(keys)), 0
        while len(waiting):
            tried = subkey(keys[waiting], np.array([attempt]))
            ends[waiting] = self._points(tried, np.arange(2))
            least = abs(self.size) * uniforms(tried, np.array([4]))
            waiting, attempt = waiting[(np.abs(np.diff(ends[waiting])) < least)[:, 0]], attempt + 1
        return ends
