"""A quadrotor with quadratic drag and attitude lag, in gusts, flying at a pillar.

Each axis is a 3D game with no closed form. The two together have six dimensions, and are never
solved or stored as a whole.
"""

import numpy as np

from hj_safety.reachability import Grid, Subsystem, reconstruct, solve

DRAG, LAG = 0.1, 0.2  # 1/m and s


def dynamics(x: list, u: list, d: list) -> list:
    _position, velocity, thrust = x  # thrust: the acceleration that the present tilt gives
    return [velocity, thrust - DRAG * velocity * abs(velocity) + d[0], (u[0] - thrust) / LAG]


axis = Subsystem(
    Grid(lower=[-6, -6, -4], upper=[6, 6, 4], shape=[81, 41, 17]),
    dynamics=dynamics,
    target=lambda x: abs(x[0]) - 1,  # the pillar is 2 m wide
    control=[(-4, 4)],
    disturbance=[(-0.5, 0.5)],
)
solution = solve(axis, np.linspace(0, 1.5, 31), progress=True)
game = reconstruct([solution, solution])

for distance in (4.5, 3.5, 2.5):
    state = [-distance, 4, 0, 0.2, 0, 0]
    command, gust = game.controls(state)
    print(f"{distance} m away at 4 m/s: value {game.value(state):+.2f} m, u* {command}, d* {gust}")
