"""Telling when a detour has failed, and what to do then: come to rest, or climb over."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import PLUS, Record, Z, clip, norm
from hj_safety.filter.obstacles import DEPTH
from hj_safety.filter.walls import standoff

ROUND, RESTING, OVER = range(3)
PROGRESS = 0.5  # Less than this share of the intended speed, along the course, is a stall.
PATIENCE = 4.0  # s of that, after which the detour has failed.
# A course that has swung this far (rad) meanwhile circles a place. If that is within this many
# passing distances, and it has been tried from this wide an angle (rad), the place is taken.
CIRCLING = 0.7
NEAR = 2.1
WOUND = 2.5
FIRST_HEADING = 1.0  # rad. Any will do that is off the axes and diagonals, which layouts follow.


@kernel
def forget_detour(memory: Record) -> None:
    memory.detour, memory.stalled, memory.free_for = ROUND, 0.0, 0.0
    memory.wound, memory.circled = 0.0, 0.0


@kernel
def judge_detour(
    model: Record, scene: Record, memory: Record, obstacles: Record, x: float, y: float, free: bool
) -> None:
    """Follow a detour round the intended velocity (x, y), which may be `free` of obstacles now."""
    elapsed, velocity_x, velocity_y = (
        min(scene.elapsed, PATIENCE / 10),
        scene.own[3],
        scene.own[4],
    )
    heading, speed = math.atan2(y, x), norm(x, y) + 1e-9
    swung = (heading - memory.heading + math.pi) % (2 * math.pi) - math.pi
    memory.heading = heading
    if memory.detour != ROUND:
        _follow_up(model, memory, swung, elapsed, free)
        return
    along, across = velocity_x * x + velocity_y * y, velocity_x * y - velocity_y * x
    # Coming down from one climb is progress, or the next would start higher, and so on without end.
    sinking = max(-scene.own[3 + Z], 0.0)
    stalling = clip(1 - (along / speed + sinking) / (PROGRESS * speed), -1.0, 1.0)
    memory.stalled = max(memory.stalled + stalling * elapsed, 0.0)
    if memory.turn != 0:
        memory.wound += swung
        memory.circled += across / speed * elapsed
    elif memory.stalled == 0:
        forget_detour(memory)
    wound = abs(memory.wound)
    if free or (memory.stalled <= PATIENCE and wound < math.tau):  # A whole lap is no progress.
        return
    circling = wound > CIRCLING and abs(memory.circled) < NEAR * obstacles.passing[0] * wound
    if circling and wound < WOUND and memory.stalled <= 2 * PATIENCE:
        return  # There may yet be a way in.
    if circling and wound >= WOUND:
        forget_detour(memory)
        memory.detour = RESTING
    else:
        _climb_over(model, scene, memory, obstacles, heading)


@kernel
def _follow_up(model: Record, memory: Record, swung: float, elapsed: float, free: bool) -> None:
    """End a rest or a climb once the way stays free. A lap above the jam ends in a rest."""
    memory.free_for = memory.free_for + elapsed if free else 0.0
    memory.wound += swung * (memory.turn != 0)
    if memory.free_for > model.lateness[0]:  # A course that sweeps past a gap is free for a moment.
        forget_detour(memory)
    elif abs(memory.wound) >= math.tau:
        memory.detour = RESTING


@kernel
def _climb_over(
    model: Record, scene: Record, memory: Record, obstacles: Record, heading: float
) -> None:
    """Set out for the level above a jam, if there is headroom.

    Half of all headings wait for as long as a climb takes, or the whole jam would rise as one.
    """
    climb = DEPTH * obstacles.passing[Z] + standoff(model, scene, Z) / 2
    fits = model.dimensions == 3 and scene.fence[Z, PLUS] - scene.own[Z] > climb
    if fits and math.cos(heading - FIRST_HEADING) < 0:
        time = climb / model.speed[Z] + 2 * math.sqrt(climb / model.acceleration[Z])
        if PATIENCE < memory.stalled <= PATIENCE + time:
            return
    forget_detour(memory)
    if fits:
        memory.detour, memory.level = OVER, scene.own[Z]
        memory.cruising_level = memory.level + climb
