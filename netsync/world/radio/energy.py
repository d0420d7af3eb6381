"""How long each radio sends, listens and sleeps.

This is accounted after a run, from what each node sent and what was sent to it. Sleeping is not
simulated: no frame is missed because its receiver slept.
"""

from dataclasses import dataclass

import numpy as np

from netsync.core.types import Floats
from netsync.world.radio.ieee802154 import ASSESSMENT, PHY_HEADER_BYTES, TURNAROUND

_ASSESSMENTS_PER_CHECK = 2  # so that a check cannot fall between two copies of a frame
_FRAMES_PER_COPY = 1.5  # a node wakes within one copy, and receives the next


@dataclass(frozen=True, eq=False)
class Activity:
    """Each node's totals over a run. Times are in seconds."""

    uptime: Floats
    frames_sent: Floats
    air_time_sent: Floats
    access_time: Floats  # spent waiting for the channel
    frames_heard: Floats  # all that its neighbours sent, received or not
    air_time_heard: Floats
    access_delay: float  # mean of a broadcast, over the network


@dataclass(frozen=True)
class DutyCycle:
    listening: str
    wake_interval: float
    byte_time: float
    guard_time: float = 0.0  # how early a scheduled receiver wakes, and how late it gives up

    def times(self, activity: Activity) -> tuple[Floats, Floats, Floats]:
        """Each node's seconds of sending, of listening or receiving, and of sleep."""
        sending, listening = activity.air_time_sent, activity.uptime
        if self.listening == "scheduled":
            listening = self._before_sending(activity) + self._in_windows(activity)
        elif self.listening == "low-power":  # a frame is repeated until every neighbour has woken
            sending = sending + activity.frames_sent * self.wake_interval
            listening = self._before_sending(activity) + self._in_checks(activity)
        sending = np.minimum(sending, activity.uptime)
        listening = np.minimum(listening, activity.uptime - sending)
        return sending, listening, activity.uptime - sending - listening

    def _before_sending(self, activity: Activity) -> Floats:
        return activity.frames_sent * TURNAROUND * self.byte_time + activity.access_time

    def _in_windows(self, activity: Activity) -> Floats:
        turn_on = TURNAROUND * self.byte_time
        empty_window = turn_on + 2 * self.guard_time + PHY_HEADER_BYTES * self.byte_time
        before_a_frame = turn_on + self.guard_time + activity.access_delay
        return (
            activity.uptime / self.wake_interval * empty_window
            + activity.frames_heard * before_a_frame
            + activity.air_time_heard
        )

    def _in_checks(self, activity: Activity) -> Floats:
        check = _ASSESSMENTS_PER_CHECK * (TURNAROUND + ASSESSMENT) * self.byte_time
        checks = activity.uptime / self.wake_interval
        return checks * check + _FRAMES_PER_COPY * activity.air_time_heard
