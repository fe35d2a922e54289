"""Vehicles that fly a world-frame acceleration command, gravity excluded."""

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray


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
    """A double integrator behind a first-order lag of time constant `lag`, integrated exactly."""

    def __init__(self, state: ArrayLike, delay: float = 0.0, lag: float = 0.0) -> None:
        super().__init__(state, delay)
        self._lag = lag
        self._acceleration: FloatArray = np.zeros(3)

    def _fly(self, command: FloatArray, duration: float) -> None:
        position, velocity = self.state[:3], self.state[3:]
        decay = math.exp(-duration / self._lag) if self._lag > 0 else 0.0
        excess = self._acceleration - command
        lingering = self._lag * (1 - decay)
        position = position + velocity * duration + command * duration**2 / 2
        position += excess * self._lag * (duration - lingering)
        velocity = velocity + command * duration + excess * lingering
        self._acceleration = command + excess * decay
        self.state = np.concatenate((position, velocity))
