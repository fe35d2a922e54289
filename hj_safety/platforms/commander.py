"""The Crazyflie's high-level commander, run here so that its plans can be filtered."""

import math
from collections.abc import Sequence

from hj_safety.errors import InputError
from hj_safety.platforms.polynomials import Flight, Pieces
from hj_safety.supervisor.path import ABSURD, Target

_SHORTEST = 1e-3  # s, or as a time scale


class Commander:
    """Plans as the firmware does. A command that is not flown raises an `InputError`.

    Each takes the time, and `here`: what to start from if no plan is under way.
    """

    def __init__(self) -> None:
        self.group_mask = 0
        self.flight: Flight | None = None
        self.landing = False
        self._trajectories: dict[int, Pieces] = {}

    def is_in(self, group_mask: int) -> bool:
        """Return whether a command to these groups is for this vehicle. Zero is for all."""
        return group_mask == 0 or bool(group_mask & self.group_mask)

    def stop(self) -> None:
        """Drop the plan, as a streamed setpoint and the end of a landing do."""
        self.flight, self.landing = None, False

    def upload(self, number: int, pieces: Pieces | None) -> None:
        """Keep a trajectory. None drops it, so that an older one is not flown in its place."""
        self._trajectories.pop(number, None)
        self._trajectories |= {number: pieces} if pieces else {}

    def take_off(self, now: float, here: Target, height: float, duration: float) -> None:
        """Rise from rest, and turn to a yaw of zero."""
        if self.flight and not (self.landing and now > self.flight.end):
            raise InputError("takeoff comes while it flies a plan, so the firmware would ignore it")
        self._go_straight(now, here, height, duration)

    def land(self, now: float, here: Target, height: float, duration: float) -> None:
        """Sink from rest, and turn to a yaw of zero. The motors stop at the end."""
        if not self.landing:
            self._go_straight(now, self._planned(now, here), height, duration)
            self.landing = True

    def go_to(
        self, now: float, here: Target, goal: Sequence[float], duration: float, relative: bool
    ) -> None:
        """Fly on to rest at a goal: x, y, z, and a yaw in radians."""
        start = self._planned(now, here)
        if relative:
            goal = [a + b for a, b in zip(goal, (*start.position, start.yaw), strict=True)]
        self._go(now, start, goal, duration)

    def start_trajectory(
        self, now: float, here: Target, number: int, timescale: float, reverse: bool, relative: bool
    ) -> None:
        """Fly an uploaded trajectory. A `relative` one is shifted, but not turned."""
        if number not in self._trajectories:
            raise InputError(f"trajectory {number} has not been uploaded")
        if not _SHORTEST <= timescale < ABSURD:
            raise InputError(f"the time scale is {timescale:g}, and must be above 0")
        flight = Flight(self._trajectories[number], now, timescale, reverse)
        if relative:
            flight.begin_at(self._planned(now, here).position)
        self.flight, self.landing = flight, False

    def _planned(self, now: float, here: Target) -> Target:
        return self.flight.at(now) if self.flight else here

    def _go_straight(self, now: float, start: Target, height: float, duration: float) -> None:
        still = Target(start.position, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), start.yaw, 0.0)
        self._go(now, still, (*start.position[:2], height, 0.0), duration)

    def _go(self, now: float, start: Target, goal: Sequence[float], duration: float) -> None:
        if not all(abs(each) < ABSURD for each in (*goal, duration)):
            raise InputError("a goal or a duration is not a usable number")
        yaw = start.yaw + math.remainder(goal[3] - start.yaw, math.tau)
        motion = (*start.position, start.yaw), (*start.velocity, start.yaw_rate), (*start[2], 0.0)
        pieces = Pieces.to_rest(motion, (*goal[:3], yaw), duration * (duration >= _SHORTEST))
        self.flight, self.landing = Flight(pieces, now), False
