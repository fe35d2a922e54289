"""Manoeuvres that end in a corner that another vehicle is heading for.

Between walls a certificate is short, and running ahead of the traffic renews it again and again,
until the corner. Leaving such manoeuvres out makes the filter step aside while it still can.
"""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.fence import resting_distance
from hj_safety.filter.model import HOLD, OWN, Model, Ways, sign
from hj_safety.filter.scene import Scene

BERTH = 0.5  # m: traffic that misses the resting place by less still counts.
FORESIGHT = 120.0  # s: long enough for slow traffic to cross a room.


@kernel
def is_dead_end(model: Model, scene: Scene, ways: Ways) -> bool:
    """Return whether some vehicle, holding its velocity, would hit us in that corner."""
    for axis in range(model.fixed.dimensions):
        if ways[axis] == HOLD or not math.isfinite(model.fixed.walls[ways[axis], axis]):
            return False
    for index in range(len(scene.others)):
        enters, leaves = 0.0, FORESIGHT
        for axis in range(model.fixed.dimensions):
            side = sign(ways[axis])
            to_wall = side * (model.fixed.walls[ways[axis], axis] - scene.others[index, axis])
            to_rest = to_wall - resting_distance(
                model.limits[OWN, axis].acceleration, scene.settling
            )
            size = model.fixed.half_size[axis] + BERTH
            velocity = side * scene.others[index, 3 + axis] + 1e-12
            first, second = (to_rest - size) / velocity, (to_rest + size) / velocity
            enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
        if enters < leaves:
            return True
    return False
