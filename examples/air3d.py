"""Air3D (Mitchell, Bayen and Tomlin, 2005): two aircraft that turn, one chasing the other.

The state is the pursuer's position and heading in the evader's frame. Give a file name to save the
result, and draw it with `hj-safety plot FILE`.
"""

import sys

import numpy as np

from hj_safety.reachability import Grid, Subsystem, solve

SPEED, RADIUS = 5.0, 5.0


def dynamics(state: list, u: list, d: list) -> list:
    x, y, heading = state
    return [
        -SPEED + SPEED * np.cos(heading) + u[0] * y,
        SPEED * np.sin(heading) - u[0] * x,
        d[0] - u[0],
    ]


air3d = Subsystem(
    Grid(lower=[-6, -10, 0], upper=[20, 10, 2 * np.pi], shape=[51, 40, 50], periodic=[2]),
    dynamics=dynamics,
    target=lambda state: np.hypot(state[0], state[1]) - RADIUS,
    control=[(-1, 1)],
    disturbance=[(-1, 1)],
)

if __name__ == "__main__":
    tube = solve(air3d, 2.8, tube=True, dtype=np.float32, progress=True)
    print(f"Capture is certain from {np.mean(tube.values <= 0):.1%} of the grid.")
    print(f"Head-on at a distance of 15, the value is {tube.value([15, 0, np.pi]):+.2f}.")
    if len(sys.argv) > 1:
        tube.save(sys.argv[1])
