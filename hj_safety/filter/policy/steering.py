"""Getting somewhere: turning the nominal course round whatever holds it back."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, Z, clip, norm, sign
from hj_safety.filter.policy.jams import OVER, RESTING, judge_detour
from hj_safety.filter.policy.obstacles import gather_obstacles, time_to_contact, time_to_fence
from hj_safety.filter.policy.tuning import (
    ARRIVED,
    CHANGE,
    CONTACT,
    LEAD,
    LEAST_LEAD,
    LEFT,
    STILL,
    TURN_FORESIGHT,
    TURN_RATE,
    TURNS,
)


@kernel
def lead(model: Record) -> float:
    """Return the time (s) in which a planner is taken to reach the velocity that it is after."""
    return float(max(LEAD * model.lateness[0], LEAST_LEAD))


@kernel
def intended_velocity(model: Record, scene: Record, command: FloatArray) -> tuple[float, float]:
    """Return the level velocity that the planner seems to be after."""
    return scene.own[3] + lead(model) * command[0], scene.own[4] + lead(model) * command[1]


@kernel
def turn_course(model: Record, scene: Record, guide: Record, command: FloatArray) -> bool:
    """Turn the intended velocity as the last decision chose, and perhaps climb. Return whether."""
    if guide.turn != 0:
        x, y = intended_velocity(model, scene, command)
        cosine, sine = math.cos(guide.turn), math.sin(guide.turn)
        command[0] += ((cosine - 1) * x - sine * y) / lead(model)
        command[1] += (sine * x + (cosine - 1) * y) / lead(model)
    if guide.detour == OVER:
        climb = (guide.cruising_level - scene.own[Z]) / (2 * lead(model))
        command[Z] = max(command[Z], (climb - scene.own[3 + Z]) / lead(model))
    return bool(guide.turn != 0 or guide.detour == OVER)


@kernel
def choose_turn(
    model: Record, scene: Record, guide: Record, obstacles: Record, x: float, y: float
) -> None:
    """Move the turn towards the least one that runs into nothing, preferring the right."""
    foresight, elapsed = TURN_FORESIGHT * lead(model), min(scene.elapsed, lead(model))
    speed = norm(x, y)
    # Above a jam, the question is whether the way is free again down there.
    height = guide.level if guide.detour == OVER else scene.own[Z]
    gather_obstacles(model, scene, obstacles, height, speed, foresight)
    # A planner that asks for so little is as good as there. How far off its goal is cannot be told.
    there = speed < ARRIVED * model.acceleration[0] * lead(model)
    free = 1.0 if there else time_to_contact(model, obstacles, x, y, foresight) / foresight
    # A gap can look free and yet be too narrow for the margin. Only getting on disproves that.
    under_way = there or norm(scene.own[3], scene.own[4]) > STILL
    judge_detour(model, scene, guide, obstacles, x, y, free == 1 and under_way)
    if height != scene.own[Z] and not there:
        gather_obstacles(model, scene, obstacles, scene.own[Z], speed, foresight)
        free = time_to_contact(model, obstacles, x, y, foresight) / foresight
    best, least = 0.0, CONTACT * (1 - free) + CHANGE * abs(guide.turn)
    for step in range(2, 2 * TURNS * (free < 1 and guide.detour != RESTING)):
        turn = (step // 2) * math.pi / TURNS * sign(step % 2)
        cost = abs(turn) + LEFT * (turn > 0) + CHANGE * abs(turn - guide.turn)
        if cost < least:
            cosine, sine = math.cos(turn), math.sin(turn)
            turned_x, turned_y = cosine * x - sine * y, sine * x + cosine * y
            time = time_to_fence(model, scene, turned_x, turned_y, foresight)
            cost += CONTACT * (
                1 - time_to_contact(model, obstacles, turned_x, turned_y, time) / foresight
            )
            if cost < least:
                best, least = turn, cost
    guide.turn = clip(best, guide.turn - TURN_RATE * elapsed, guide.turn + TURN_RATE * elapsed)
