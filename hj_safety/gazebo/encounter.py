"""The scripted flight: the vehicles climb, fly straight across the circle, blind, and land."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.gazebo.obstacles import Obstacle
from hj_safety.problem import Problem
from hj_safety.simulation.separation import clearance

HEIGHT = 3.0  # m
SPEED = np.array([1.5, 1.5, 1.0])  # m/s
ACCELERATION = 1.0  # m/s²
PATIENCE = 90.0  # s, after which the flight ends wherever the vehicles are
REACH = 0.29 * math.sqrt(2)  # m, from the airframe's centre to its corner

_ARRIVED = 0.25  # m
_LANDED = 0.01  # m above where it stood
_SINK = 0.3  # m; it aims this far below the ground, or it would never touch down
_GAIN = 0.7  # 1/s; gentle enough for a velocity loop of half a second not to overshoot


class Encounter:
    """Gives every vehicle's nominal velocity, and keeps the score."""

    def __init__(
        self, problem: Problem, now: float, positions: FloatArray, obstacles: Sequence[Obstacle]
    ) -> None:
        self._half_size, self.obstacles = np.array(problem.collision_half_size), obstacles
        self._started, self._ground = now, positions[:, 2]
        up, across = np.array([0, 0, HEIGHT]), positions * (-1, -1, 1)
        self._legs = [positions * (1, 1, 0) + up, across * (1, 1, 0) + up, across - (0, 0, _SINK)]
        self._velocities = np.zeros_like(positions)
        self.times, self.positions = [0.0], [positions]
        self.arrived = False

    @property
    def over(self) -> bool:
        """Whether all have landed at their goals, or the time is up."""
        return self.arrived or self.times[-1] > PATIENCE

    def steer(self, now: float, positions: FloatArray) -> FloatArray:
        """Take all positions (n, 3) at one instant, and return the world-frame velocities."""
        step = ACCELERATION * max(now - self._started - self.times[-1], 0.0)
        self.times.append(now - self._started)
        self.positions.append(positions)
        if len(self._legs) == 1:
            self.arrived = bool((positions[:, 2] < self._ground + _LANDED).all())
        elif (np.linalg.norm(self._legs[0] - positions, axis=1) < _ARRIVED).all():
            del self._legs[0]
        wanted = _GAIN * (self._legs[0] - positions)
        wanted /= np.linalg.norm(wanted / SPEED, axis=1, keepdims=True).clip(min=1)
        change = wanted - self._velocities
        size = np.linalg.norm(change, axis=1, keepdims=True)
        self._velocities = self._velocities + change * np.minimum(step / size.clip(min=1e-9), 1)
        return self._velocities

    def summary(self) -> str:
        """Return the closest approaches and the outcome, in one line."""
        tracks, parts = np.array(self.positions).swapaxes(0, 1), []
        if pairs := [one - two for one, two in itertools.combinations(tracks, 2)]:
            distance = np.linalg.norm(pairs, axis=2).min()
            margin = min(clearance(offsets, self._half_size) for offsets in pairs)
            verdict = f"clear of the collision box by {margin:.2f} m" if margin > 0 else "COLLISION"
            parts.append(f"closest approach {distance:.2f} m, {verdict}")
        if self.obstacles:
            places = tracks.reshape(-1, 3)
            distance, name = min(
                (each.distances(places).min(), each.name) for each in self.obstacles
            )
            gap = distance - REACH
            parts.append(f"clear of {name} by {gap:.2f} m" if gap > 0 else f"COLLISION with {name}")
        ending = "all landed at their goals" if self.arrived else "not all arrived"
        return "; ".join([*parts, f"{ending} after {self.times[-1]:.1f} s"])
