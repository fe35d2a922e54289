"""The game's values from its closed forms, by brute force: the truth that the tables must meet."""

import itertools

import numpy as np


def distance_covered(velocity, acceleration, max_speed, time):
    """At full acceleration up to the speed limit."""
    accelerating = np.clip((max_speed - velocity) / acceleration, 0, time)
    cruising = (velocity + acceleration * accelerating) * (time - accelerating)
    return velocity * accelerating + acceleration * accelerating**2 / 2 + cruising


def one_sided(problem, own, other, axis, side, times):
    """V_i^s at each time."""
    mine, theirs = (
        distance_covered(
            side * state[3 + axis], limits.max_acceleration[axis], limits.max_speed[axis], times
        )
        for state, limits in ((own, problem.own), (other, problem.other))
    )
    return side * (own[axis] - other[axis]) - problem.collision_half_size[axis] + mine - theirs


def values(problem, own, other, samples=3001):
    """The certified value and the paper's."""
    times = np.linspace(0, problem.horizon, samples)
    curves = [
        [one_sided(problem, own, other, axis, side, times) for side in (-1, 1)]
        for axis in range(problem.axes)
    ]
    certified = max(np.max(sides, axis=0).min() for sides in itertools.product(*curves))
    two_sided = np.maximum(np.max(curves, axis=1), -np.array(problem.collision_half_size)[:, None])
    return certified, two_sided.max(axis=0).min()


def random_pair(problem, random, reach):
    """Two states within their limits, a fifth of the velocities on the limit itself."""
    states = np.zeros((2, 6))
    states[:, :3] = random.uniform(-reach, reach, (2, 3))
    for state, limits in zip(states, (problem.own, problem.other), strict=True):
        speed = np.minimum(limits.max_speed, 10.0)
        state[3 : 3 + problem.axes] = speed * np.clip(
            random.uniform(-1.25, 1.25, problem.axes), -1, 1
        )
    if random.random() < 0.5:  # On a collision course, which is where values are small.
        states[0, :3] = states[1, :3] + (states[1, 3:] - states[0, 3:]) * random.uniform(0, 3)
        states[0, :3] += random.normal(0, 1, 3)
    return states
