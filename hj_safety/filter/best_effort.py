"""What to fly when nothing is certified.

Against the worst that the others could do, every manoeuvre then loses, so ranking them that way
says little. They are ranked instead against what the others are doing: holding their velocities.
"""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.dead_ends import is_dead_end
from hj_safety.filter.envelope import clip, wall_distance
from hj_safety.filter.fronts import accelerate
from hj_safety.filter.gaps import curves
from hj_safety.filter.memory import recall
from hj_safety.filter.model import (
    FAR,
    FORESEEN,
    HOLD,
    MINUS,
    OWN,
    PATHS,
    PLUS,
    Model,
    Record,
    Ways,
    sign,
)
from hj_safety.filter.reconstruction import reconstruct
from hj_safety.filter.scene import Scene
from hj_safety.filter.sides import TIE, preferred_sides

FORESIGHT = 1.0  # s
SAMPLES = 9
# A miss this wide (m) is as good as any wider one, so vehicles that stay further off are left out.
AMPLE = 1.0
# A new manoeuvre must gain this much (m) over the one being flown, so that sides do not swap.
LOYALTY = 0.02


@kernel
def best_effort(model: Model, scene: Scene, memory: Record) -> Ways:
    """Return the manoeuvre, braking included, with the widest predicted miss."""
    count = _predict_gaps(model, scene)
    preferred = preferred_sides(model, scene)
    best, enough, threat = recall(memory), -FAR, 0
    if memory.dodging:
        miss, threat = _miss(model, count, best, enough, threat)
        enough = miss + LOYALTY
    for number in range(3**model.fixed.dimensions):
        ways = (
            _option(preferred[0], number % 3),
            _option(preferred[1], number // 3 % 3),
            _option(preferred[2], number // 9),
        )
        if model.fixed.fenced and is_dead_end(model, scene, ways):
            continue
        miss, threat = _miss(model, count, ways, enough, threat)
        if miss > enough:
            best, enough = ways, miss + TIE
    return best


@kernel
def _option(preferred: int, rank: int) -> int:
    return preferred if rank == 0 else HOLD if rank == 1 else 1 - preferred


@kernel
def _miss(model: Model, count: int, ways: Ways, enough: float, first: int) -> tuple[float, int]:
    """Return the narrowest miss and its vehicle, trying `first` first and stopping at `enough`."""
    miss, threat = AMPLE, first
    for step in range(count):
        index = (first + step) % count
        x, y, z = curves(model, index, ways)
        found = reconstruct(x, y, z, SAMPLES, miss)
        if found.sample >= 0:
            miss, threat = found.value, index
        if miss <= enough:
            break
    return miss, threat


@kernel
def _predict_gaps(model: Model, scene: Scene) -> int:
    """Fill `model.gaps` for the vehicles that can come near, and return how many those are."""
    times, dimensions = model.lines[FORESEEN], model.fixed.dimensions
    for sample in range(SAMPLES):
        times[sample] = scene.reaction_time + FORESIGHT * sample / (SAMPLES - 1)
    for axis in range(dimensions):
        for way in range(3):
            _predict_own(model, scene, axis, way, model.lines[PATHS + 3 * axis + way])
    count = 0
    for index in range(len(scene.others)):
        near = True
        for axis in range(dimensions):
            near = near and _predict_axis(model, scene, index, axis, model.gaps[count, axis])
        count += near
    return count


@kernel
def _predict_axis(model: Model, scene: Scene, index: int, axis: int, gaps: FloatArray) -> bool:
    """Fill each way's gap to one vehicle, and return whether any of them is short of ample."""
    times, velocity = model.lines[FORESEEN], scene.others[index, 3 + axis]
    start = scene.others[index, axis] - scene.own[axis] + velocity * scene.ages[index]
    near = False
    for way in range(3):
        path = model.lines[PATHS + 3 * axis + way]
        side = 1.0 if start + velocity * times[0] > path[0] else -1.0
        for sample in range(SAMPLES):
            # Each sample is measured on the last one's side, so that passing shows as contact.
            offset = start + velocity * times[sample] - path[sample]
            gaps[way, sample] = side * offset - model.fixed.half_size[axis]
            side = 1.0 if offset > 0 else -1.0
            near |= gaps[way, sample] < AMPLE
    return near


@kernel
def _predict_own(model: Model, scene: Scene, axis: int, way: int, path: FloatArray) -> None:
    """Fill `path` with the own displacement: coasting until the command acts, then flying it."""
    limits, velocity, times = model.limits[OWN, axis], scene.own[3 + axis], model.lines[FORESEEN]
    side, final = sign(way), limits.speed
    if way == HOLD:
        side, final = (-1.0 if velocity > 0 else 1.0), 0.0
    lowest = -wall_distance(model, scene, axis, MINUS)
    highest = wall_distance(model, scene, axis, PLUS)
    coasted = velocity * (scene.own_age + times[0])
    for sample in range(SAMPLES):
        duration = times[sample] - times[0]
        distance, _ = accelerate(side * velocity, limits.acceleration, final, duration)
        path[sample] = clip(coasted + side * distance, lowest, highest)
