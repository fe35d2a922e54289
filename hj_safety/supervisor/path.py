"""Where the planner wants the vehicle: one target, or several in time."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from hj_safety.supervisor.rotation import Vector

FREE = (math.nan, math.nan, math.nan)
MAX_TARGETS = 2000

ABSURD = 1e6  # Beyond it a number is garbage, and may not fit an autopilot's float32.


class Target(NamedTuple):
    """A point of a trajectory in the world frame. NaN stands for what is left free."""

    position: Vector = FREE
    velocity: Vector = FREE
    acceleration: Vector = FREE
    yaw: float = math.nan
    """Radians left of east."""
    yaw_rate: float = math.nan

    def flaw(self) -> str:
        """Return why it cannot be flown, if it cannot."""
        numbers = *self.position, *self.velocity, *self.acceleration, self.yaw, self.yaw_rate
        if math.hypot(*numbers) <= ABSURD:  # So none is free either.
            return ""
        if any(abs(each) > ABSURD for each in numbers):
            return "it has an infinite or absurd number"
        for axis, p, v, a in zip("xyz", *self[:3], strict=True):
            if p != p and v != v and a != a:
                return f"it has no position, velocity or acceleration in {axis}"
        return ""


class Path:
    """Targets at rising times. Between them it is a cubic, or a line if it has no velocities."""

    def __init__(self, times: Sequence[float], targets: Sequence[Target]) -> None:
        self.times, self.targets = times, targets

    def at(self, time: float) -> Target:
        """Return the target at a time. Past the last one, its velocity carries it on."""
        after = bisect_right(self.times, time)
        if after == 0:
            first = self.targets[0]
            return first if len(self.targets) == 1 else Target(first.position, yaw=first.yaw)
        if after == len(self.times):
            return _coast(self.targets[-1], time - self.times[-1])
        start, end = self.times[after - 1], self.times[after]
        return _between(self.targets[after - 1], self.targets[after], end - start, time - start)


def _coast(target: Target, elapsed: float) -> Target:
    (x, y, z), (vx, vy, vz) = target.position, target.velocity
    x, y, z = (p + v * elapsed if v == v else p for p, v in ((x, vx), (y, vy), (z, vz)))
    return target._replace(position=(x, y, z))


def _between(one: Target, two: Target, span: float, elapsed: float) -> Target:
    share = elapsed / span
    axes = []
    for p0, v0, a0, p1, v1, a1 in zip(*one[:3], *two[:3], strict=True):
        slope = (p1 - p0) / span
        if math.isnan(v0 + v1):
            v0 = v1 = slope
        bend, twist = 3 * slope - 2 * v0 - v1, v0 + v1 - 2 * slope
        acceleration = a0 + (a1 - a0) * share
        axes.append(
            (
                p0 + elapsed * (v0 + share * (bend + share * twist)),
                v0 + share * (2 * bend + 3 * share * twist),
                (2 * bend + 6 * share * twist) / span if math.isnan(acceleration) else acceleration,
            )
        )
    position, velocity, accelerations = zip(*axes, strict=True)
    turn = (two.yaw - one.yaw + math.pi) % math.tau - math.pi
    return Target(position, velocity, accelerations, one.yaw + share * turn, turn / span)
