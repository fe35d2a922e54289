"""The scripted encounter: two vehicles climb, then fly to each other's places, blind."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.problem import Problem
from hj_safety.simulation.separation import clearance

HEIGHT = 3.0  # m
SPEED = np.array([1.5, 1.5, 1.0])  # m/s
ACCELERATION = 1.0  # m/s²
PATIENCE = 45.0  # s, after which the encounter ends wherever the vehicles are

_ARRIVED = 0.25  # m
_GAIN = 0.7  # 1/s; gentle enough for a velocity loop of half a second not to overshoot


class Encounter:
    """Gives both vehicles' nominal velocities, and keeps the score."""

    def __init__(self, problem: Problem, now: float, positions: FloatArray) -> None:
        self._half_size = np.array(problem.collision_half_size)
        self._started = self._steered = now
        self._goals = positions * (1, 1, 0) + (0, 0, HEIGHT)
        self._velocities = np.zeros((2, 3))
        self._offsets: list[FloatArray] = []
        self._crossing = False
        self.arrived = False

    @property
    def over(self) -> bool:
        """Whether both have arrived, or the time is up."""
        return self.arrived or self._steered - self._started > PATIENCE

    def steer(self, now: float, positions: FloatArray) -> FloatArray:
        """Take both positions (2, 3) at one instant, and return both world-frame velocities."""
        step, self._steered = ACCELERATION * max(now - self._steered, 0.0), now
        self._offsets.append(positions[0] - positions[1])
        if (np.linalg.norm(self._goals - positions, axis=1) < _ARRIVED).all():
            self.arrived, self._crossing = self._crossing, True
            self._goals = self._goals[::-1]
        wanted = np.clip(_GAIN * (self._goals - positions), -SPEED, SPEED)
        self._velocities = self._velocities + np.clip(wanted - self._velocities, -step, step)
        return self._velocities

    def summary(self) -> str:
        """Return the closest approach and the outcome, in one line."""
        offsets = np.array(self._offsets)
        distance = min(map(math.hypot, *offsets.T))
        margin = clearance(offsets, self._half_size)
        verdict = f"clear of the collision box by {margin:.2f} m" if margin > 0 else "COLLISION"
        ending = "both arrived" if self.arrived else "not both arrived"
        elapsed = self._steered - self._started
        return f"closest approach {distance:.2f} m, {verdict}; {ending} after {elapsed:.1f} s"
