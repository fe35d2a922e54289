"""Telling when a detour has failed, and what to do then: come to rest, or climb over."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import PLUS, Record, Z, clip, norm
from hj_safety.filter.policy.gentle import standoff
from hj_safety.filter.policy.tuning import (
    CIRCLING,
    DEPTH,
    FIRST_HEADING,
    NEAR,
    PATIENCE,
    PROGRESS,
    WOUND,
)

ROUND, RESTING, OVER = range(3)


@kernel
def forget_detour(guide: Record) -> None:
    guide.detour, guide.stalled, guide.free_for = ROUND, 0.0, 0.0
    guide.wound, guide.circled = 0.0, 0.0


@kernel
def judge_detour(
    model: Record, scene: Record, guide: Record, obstacles: Record, x: float, y: float, free: bool
) -> None:
    """Follow a detour round the intended velocity (x, y), which may be `free` of obstacles now."""
    elapsed, velocity_x, velocity_y = (
        min(scene.elapsed, PATIENCE / 10),
        scene.own[3],
        scene.own[4],
    )
    heading, speed = math.atan2(y, x), norm(x, y) + 1e-9
    swung = (heading - guide.heading + math.pi) % (2 * math.pi) - math.pi
    guide.heading = heading
    if guide.detour != ROUND:
        _follow_up(model, guide, swung, elapsed, free)
        return
    along, across = velocity_x * x + velocity_y * y, velocity_x * y - velocity_y * x
    # Coming down from one climb is progress, or the next would start higher, and so on without end.
    sinking = max(-scene.own[3 + Z], 0.0)
    stalling = clip(1 - (along / speed + sinking) / (PROGRESS * speed), -1.0, 1.0)
    guide.stalled = max(guide.stalled + stalling * elapsed, 0.0)
    if guide.turn != 0:
        guide.wound += swung
        guide.circled += across / speed * elapsed
    elif guide.stalled == 0:
        forget_detour(guide)
    wound = abs(guide.wound)
    if free or (guide.stalled <= PATIENCE and wound < math.tau):  # A whole lap is no progress.
        return
    circling = wound > CIRCLING and abs(guide.circled) < NEAR * obstacles.passing[0] * wound
    if circling and wound < WOUND and guide.stalled <= 2 * PATIENCE:
        return  # There may yet be a way in.
    if circling and wound >= WOUND:
        forget_detour(guide)
        guide.detour = RESTING
    else:
        _climb_over(model, scene, guide, obstacles, heading)


@kernel
def _follow_up(model: Record, guide: Record, swung: float, elapsed: float, free: bool) -> None:
    """End a rest or a climb once the way stays free. A lap above the jam ends in a rest."""
    guide.free_for = guide.free_for + elapsed if free else 0.0
    guide.wound += swung * (guide.turn != 0)
    if guide.free_for > model.lateness[0]:  # A course that sweeps past a gap is free for a moment.
        forget_detour(guide)
    elif abs(guide.wound) >= math.tau:
        guide.detour = RESTING


@kernel
def _climb_over(
    model: Record, scene: Record, guide: Record, obstacles: Record, heading: float
) -> None:
    """Set out for the level above a jam, if there is headroom.

    Half of all headings wait for as long as a climb takes, or the whole jam would rise as one.
    """
    climb = DEPTH * obstacles.passing[Z] + standoff(model, scene, Z) / 2
    fits = model.dimensions == 3 and scene.fence[Z, PLUS] - scene.own[Z] > climb
    if fits and math.cos(heading - FIRST_HEADING) < 0:
        time = climb / model.speed[Z] + 2 * math.sqrt(climb / model.acceleration[Z])
        if PATIENCE < guide.stalled <= PATIENCE + time:
            return
    forget_detour(guide)
    if fits:
        guide.detour, guide.level = OVER, scene.own[Z]
        guide.cruising_level = guide.level + climb
