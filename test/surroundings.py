"""Flights of one vehicle among points and zones."""

from dataclasses import dataclass

import numpy as np

from hj_safety.simulation.vehicles import PointMass

PERIOD = 0.02


@dataclass
class Flight:
    states: np.ndarray
    decisions: list

    @property
    def last(self):
        return self.decisions[-1]

    @property
    def statuses(self):
        return {decision.status for decision in self.decisions}

    @property
    def commands(self):
        return np.array([decision.acceleration for decision in self.decisions])


def fly_among(guard, pilot, seconds, points=None, start=(0, 0, 1, 0, 0, 0)):
    """Fly the slowest vehicle that the problem allows, in calm air."""
    lag = max(guard.problem.own.lag)
    body, states, decisions = (
        PointMass(start, guard.problem.reaction_time - lag - PERIOD, lag),
        [],
        [],
    )
    for _ in range(round(seconds / PERIOD)):
        decisions.append(
            guard.decide(body.state, [], pilot(body.state), time=body.time, points=points)
        )
        states.append(body.step(decisions[-1].acceleration, PERIOD))
    return Flight(np.array(states), decisions)


def _capped(vector, most):
    return vector * min(1.0, most / (np.linalg.norm(vector) + 1e-12))


def with_velocity(velocity):
    return lambda state: _capped(2.5 * (velocity - state[3:]), 1.5)


def to_goal(goal, speed=1.0):
    return lambda state: with_velocity(_capped(1.2 * (goal - state[:3]), speed))(state)


def bearing(degrees):
    """Return the rotation about z."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def wall_of_points(start, end, heights=(0.0,), spacing=0.05):
    line = np.linspace(start, end, 2 + int(np.hypot(*np.subtract(end, start)) / spacing))
    return np.array([(x, y, z) for x, y in line for z in heights])
