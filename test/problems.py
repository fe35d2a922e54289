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

_solve = functools.cache(Tables.solve)


def solved(mapping):
    return _solve(Problem.from_mapping(mapping))
