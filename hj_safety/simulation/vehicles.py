"""Vehicles that fly a world-frame acceleration command, gravity excluded."""

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.simulation.couplings import COMMAND, DRAG, JERK, LAG, PLANT_ROWS, WIND, fly_plant

MOST_DRAG_A_STEP = 0.01  # the share of its speed that a point mass loses in one step
LONGEST_TILTED_STEP = 0.005  # s, with a decoupled tilt


class Vehicle(ABC):
    """A vehicle whose commands take effect `delay` seconds after they are given."""

    def __init__(self, state: ArrayLike, delay: float) -> None:
        self.state: FloatArray = np.array(state, dtype=float)
        """[x, y, z, vx, vy, vz] in the world frame. Each step makes a new array."""
        self.orientation: FloatArray = np.array([0.0, 0.0, 0.0, 1.0])
        """Body to world, as a quaternion [x, y, z, w]."""
        self.time = 0.0
        self._delay = delay
        self._command: FloatArray = np.zeros(3)
        self._in_transit: deque[tuple[float, FloatArray]] = deque()

    def step(self, acceleration: ArrayLike, duration: float) -> FloatArray:
        """Give a command, fly for `duration` seconds, and return the new state."""
        self._in_transit.append((self.time + self._delay, np.array(acceleration, dtype=float)))
        end = self.time + duration
        while self._in_transit and self._in_transit[0][0] < end:
            arrival, command = self._in_transit.popleft()
            self._fly_until(arrival)
            self._command = command
        self._fly_until(end)
        return self.state

    def _fly_until(self, time: float) -> None:
        # A delay that is a whole number of steps leaves slivers of rounding error.
        if time - self.time > 1e-9:
            self._fly(self._command, time - self.time)
        self.time = time

    @abstractmethod
    def _fly(self, command: FloatArray, duration: float) -> None:
        """Advance `state` under a constant command."""


class PointMass(Vehicle):
    """The vehicle that a problem declares: a delay, a ramp at `jerk`, a first-order `lag`, `drag`.

    `wind` is an acceleration. All but the delay take one number, or one an axis. With
    `shared_jerk`, x and y ramp as one vector, at the lower of their rates. With `decoupled_tilt`,
    they scale by (g + az) / g.
    """

    def __init__(
        self,
        state: ArrayLike,
        delay: float = 0.0,
        lag: ArrayLike = 0.0,
        drag: ArrayLike = 0.0,
        wind: ArrayLike = 0.0,
        jerk: ArrayLike = math.inf,
        shared_jerk: bool = False,
        decoupled_tilt: bool = False,
    ) -> None:
        super().__init__(state, delay)
        self.wind = wind
        """May be changed between two steps."""
        self._plant = plant = np.zeros((PLANT_ROWS, 3))
        plant[LAG], plant[DRAG], plant[JERK] = lag, drag, jerk
        self._couplings = shared_jerk, decoupled_tilt
        self._step_rate = max(
            float(plant[DRAG].max()) / MOST_DRAG_A_STEP, decoupled_tilt / LONGEST_TILTED_STEP
        )

    def _fly(self, command: FloatArray, duration: float) -> None:
        steps = max(1, math.ceil(duration * self._step_rate))
        state, plant = np.array(self.state, dtype=float), self._plant
        plant[COMMAND], plant[WIND] = command, self.wind
        for _ in range(steps):
            fly_plant(state, state, plant, *self._couplings, duration / steps)
        self.state = state
