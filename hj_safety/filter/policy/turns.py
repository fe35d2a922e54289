"""Turning past vehicles that move: by the least angle that runs into nothing, best to the right."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, Z, norm, sign
from hj_safety.filter.policy.gentle import time_to_ease
from hj_safety.filter.policy.obstacles import room_to_fence, time_to_contact
from hj_safety.filter.policy.tuning import (
    CHANGE,
    CONTACT,
    FORESIGHT,
    LEAD,
    LEFT,
    PAUSE,
    TURNS,
    WIDEST,
)


@kernel
def best_turn(model: Record, scene: Record, guide: Record, obstacles: Record, slot: int) -> float:
    """Return the turn (rad, to the left) that costs least, or NaN where a lane is the way."""
    course, trial = guide.course, obstacles.trial
    speed = norm(course[0], course[1])
    if not obstacles.moving[slot] or abs(course[Z]) > speed or guide.spent > PAUSE:
        return math.nan
    best, least, look = 0.0, math.inf, FORESIGHT * time_to_ease(model, scene, speed)
    for step in range(1, 2 * TURNS):
        turn = (step // 2) * math.pi / TURNS * sign(step % 2)
        cost = abs(turn) + LEFT * (turn > 0) + CHANGE * abs(turn - guide.turn)
        if cost < least:
            (trial[0], trial[1]), trial[Z], time = _turned(course, turn), course[Z], look
            for axis in range(Z * (turn != 0)):
                room = room_to_fence(scene, axis, int(trial[axis] > 0))
                time = min(time, room / (abs(trial[axis]) + 1e-12))
            for each in range(obstacles.count):
                time = min(time, time_to_contact(model, obstacles, each, trial))
            cost += CONTACT * (1 - time / look)
            best, least = (turn, cost) if cost < least else (best, least)
    return best if abs(best) < (WIDEST + 0.5) * math.pi / TURNS else math.nan


@kernel
def turn_course(course: FloatArray, turn: float, command: FloatArray) -> bool:
    """Add what turns the course to the command. Return whether that is anything."""
    x, y = _turned(course, turn)
    command[0] += (x - course[0]) / LEAD
    command[1] += (y - course[1]) / LEAD
    return turn != 0


@kernel
def _turned(course: FloatArray, turn: float) -> tuple[float, float]:
    cosine, sine = math.cos(turn), math.sin(turn)
    return cosine * course[0] - sine * course[1], sine * course[0] + cosine * course[1]
