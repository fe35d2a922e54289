"""The problems that tests share, each solved once."""

import functools

from hj_safety import Problem, Tables

EXAMPLE = {
    "collision_half_size": [0.5, 0.5, 1.0],
    "own": {"max_acceleration": [4, 4, 3], "max_speed": [5, 5, 2]},
    "other": {"max_acceleration": 2, "max_speed": 3},
    "horizon": 3.0,
    "reaction_time": 0.15,
}
PLANAR = EXAMPLE | {
    "collision_half_size": [0.5, 0.5],
    "own": {"max_acceleration": 4, "max_speed": 5},
}
OBLONG_PLANAR = PLANAR | {"collision_half_size": [0.5, 2.0]}
CUBE = EXAMPLE | {
    "collision_half_size": [0.5, 0.5, 0.5],
    "other": {"max_acceleration": 2, "max_speed": [3, 3, 1.5]},
}
OBLONG = CUBE | {"collision_half_size": [0.4, 1.5, 0.8]}
NO_SPEED_LIMITS = OBLONG_PLANAR | {"own": {"max_acceleration": 3}, "other": {"max_acceleration": 1}}
OWN_LIMIT_ONLY = NO_SPEED_LIMITS | {"own": {"max_acceleration": 3, "max_speed": 5}}
# Vehicles that say how they respond: a lagging one in wind, one that ramps, and one with both.
LAGGING = CUBE | {
    "own": CUBE["own"] | {"lag": [0.18, 0.18, 0.12], "drag": 0.25, "disturbance": 0.3},
    "reaction_time": 0.24,
}
RAMPING = CUBE | {"own": CUBE["own"] | {"lag": 0.1, "max_jerk": 8, "disturbance": 0.1}}
SNAPPY = LAGGING | {"own": LAGGING["own"] | {"max_jerk": 60}}
# As under ArduPilot: x and y share their ramp, and a descent weakens them.
COUPLED = RAMPING | {
    "own": RAMPING["own"] | {"shared_jerk": True, "decoupled_tilt": True},
    "horizon": 4.5,
}
SMALL = {
    "collision_half_size": [0.15, 0.15, 0.3],
    "own": {"max_acceleration": [3.5, 3.5, 3], "max_speed": [2.5, 2.5, 2], "lag": 0.18},
    "other": {"max_acceleration": 1.5, "max_speed": [1.8, 1.8, 1]},
    "horizon": 2.0,
    "reaction_time": 0.22,
}

_solve = functools.cache(Tables.solve)


def solved(mapping):
    return _solve(Problem.from_mapping(mapping))
