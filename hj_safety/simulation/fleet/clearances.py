"""How close the fleet comes to itself, the walls, the keep-out boxes and the strangers."""

import numpy as np

from hj_safety.compiled import cached_njit
from hj_safety.simulation.fleet.world import BOX, INTRUDER, PEER, WALL, World
from hj_safety.simulation.separation import segment_clearance


@cached_njit
def measure(world: World) -> None:
    """Lower the least clearances by the tick that has just been flown, along its chords."""
    shared, count, boxes = world.shared[0], len(world.vehicles), world.boxes
    before, after = world.states[shared.now - 1], world.states[shared.now]
    least, axes, walls = shared.clearances, shared.axes, shared.walls
    start, end, extent = shared.scratch[0], shared.scratch[1], shared.scratch[2, :axes]
    for index in range(count):
        for body in range(index + 1, len(after)):
            kind, floor = PEER, -np.inf
            if body >= count:
                stranger = world.strangers[body - count]
                if stranger.far or not stranger.appears <= shared.now < stranger.vanishes:
                    continue
                kind = BOX if stranger.parked else INTRUDER  # One that stands is a keep-out box.
            own, other = world.vehicles[index], world.vehicles[body if body < count else index]
            for i in range(axes):
                extent[i] = (own.half_size[i] + other.half_size[i]) / 2
                start[i] = before[index, i] - before[body, i]
                end[i] = after[index, i] - after[body, i]
                floor = max(floor, abs(end[i]) - abs(end[i] - start[i]) - extent[i])
            if floor < least[kind]:
                least[kind] = min(least[kind], segment_clearance(start, end, extent))
        for i in range(axes):
            inside = min(after[index, i] - walls[0, i], walls[1, i] - after[index, i])
            least[WALL] = min(least[WALL], inside)
        for box in range(len(boxes)):
            for i in range(axes):
                extent[i] = (boxes[box, 1, i] - boxes[box, 0, i]) / 2
                centre = boxes[box, 0, i] + extent[i]
                start[i], end[i] = before[index, i] - centre, after[index, i] - centre
            least[BOX] = min(least[BOX], segment_clearance(start, end, extent))
