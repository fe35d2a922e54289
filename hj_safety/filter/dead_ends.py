"""Manoeuvres that end in a corner that another vehicle is heading for.

Between walls a certificate is short, and running ahead of the traffic renews it again and again,
until the corner. Leaving such manoeuvres out makes the filter step aside while it still can.
"""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import Model, Ways, sign
from hj_safety.filter.scene import Scene

CORNER_SIZE = 0.8  # m from each wall.
FORESIGHT = 10.0  # s


@kernel
def is_dead_end(model: Model, scene: Scene, ways: Ways) -> bool:
    """Return whether some vehicle, holding its velocity, would hit us in that corner."""
    for axis in range(model.fixed.dimensions):
        if not math.isfinite(model.fixed.walls[ways[axis], axis]):
            return False
    for index in range(len(scene.others)):
        enters, leaves = 0.0, FORESIGHT
        for axis in range(model.fixed.dimensions):
            side = sign(ways[axis])
            to_wall = side * (model.fixed.walls[ways[axis], axis] - scene.others[index, axis])
            size = model.fixed.half_size[axis]
            velocity = side * scene.others[index, 3 + axis] + 1e-12
            first, second = (to_wall - CORNER_SIZE - size) / velocity, (to_wall + size) / velocity
            enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
        if enters < leaves:
            return True
    return False
