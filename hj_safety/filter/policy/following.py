"""How a fleet's model follows its plan: exactly while it is on it, and calmly back to it if not."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, Z, clip, norm, per_axis
from hj_safety.filter.core.setpoints import Q, W
from hj_safety.filter.policy.memory import GUIDE
from hj_safety.filter.policy.tuning import CLIMB, LEAD, OVERDRIVE, PACE, PAUSE

# Each pair is for the level and for z.
STYLE = np.dtype(
    [
        ("goal_speed", "f8", (2,)),  # m/s, towards a target that stands
        ("rejoin_speed", "f8"),  # m/s, on top of a target that moves. With 0, up to the goal's.
        ("effort", "f8", (2,)),  # The most acceleration (m/s²) that is spent on an error.
        ("gain", "f8"),  # 1/s
        ("detours", "i8"),
        ("ground", "f8"),  # Up to this height a model stands, and must not be dragged.
    ]
)
PILOT = np.dtype(
    [
        ("guide", GUIDE),
        *per_axis("lead"),  # The plan's velocity of q, changed no faster than a model can.
        *per_axis("push"),  # The command that keeps up with it.
        *per_axis("course"),  # That velocity, and the one that closes the error.
        *per_axis("last"),  # The last target's position,
        ("drift", "f8"),  # and how fast (m/s) such have been moving without saying so.
        ("off", "f8"),  # How far (m) the model is from its plan.
        # What came of the step. The cause is numbered as a body's are.
        *((name, "i8") for name in ("limited", "status", "cause", "blocked")),
    ]
)


@kernel
def read_plan(
    fleet: Record, style: Record, body: Record, pilot: Record, target: FloatArray
) -> None:
    """Work out the push and the course that bring a model to the target by the end of the step."""
    elapsed, course, pace = fleet.elapsed, pilot.course, 0.0
    pilot.limited, pilot.off = False, 0.0
    for axis in range(3):
        lag, most = fleet.lag[axis], OVERDRIVE * fleet.acceleration[axis]
        place, velocity, acceleration = target[axis], _or_zero(target[3 + axis]), target[6 + axis]
        lead = velocity + lag * _or_zero(acceleration)
        if math.isnan(place) and math.isnan(target[3 + axis]) and not math.isnan(acceleration):
            pilot.lead[axis] = body.now[axis, W]
            lead = pilot.lead[axis] + acceleration * elapsed
        pilot.limited |= abs(velocity) > fleet.speed[axis]
        pilot.limited |= abs(acceleration) > fleet.acceleration[axis]
        lead = clip(lead, -fleet.speed[axis], fleet.speed[axis])
        pilot.push[axis] = clip((lead - pilot.lead[axis]) / elapsed, -most, most)
        flown = (pilot.lead[axis] + pilot.push[axis] * elapsed / 2) * elapsed
        course[axis] = _or_zero(place + lag * velocity - body.now[axis, Q] - flown)
        pace = norm(pace, velocity)
        # A bare velocity is no plan. It stands for a goal that is a pause away.
        pilot.off = max(pilot.off, abs(velocity) * PAUSE * math.isnan(place))
    _note_drift(fleet, pilot, target)
    level, height = norm(course[0], course[1]), abs(course[Z])
    pilot.off = max(pilot.off, level, height)
    for axis in range(3):
        distance, group = (level, 0) if axis < Z else (height, 1)
        closing = _closing_speed(style, group, distance, pace, pilot.drift * (pace == 0))
        course[axis] = pilot.lead[axis] + course[axis] * closing / (distance + 1e-12)
        pilot.lead[axis] += pilot.push[axis] * elapsed


@kernel
def _note_drift(fleet: Record, pilot: Record, target: FloatArray) -> None:
    """A leap to a new goal counts for little, since it is cut to twice the speed limit."""
    step = 0.0
    for axis in range(3):
        step = norm(step, _or_zero(target[axis] - pilot.last[axis]))
        pilot.last[axis] = target[axis]
    step = min(step, 2 * fleet.speed[0] * fleet.elapsed, 1.0)
    pilot.drift += (step - pilot.drift * fleet.elapsed) / (LEAD + fleet.elapsed)


@kernel
def _closing_speed(style: Record, group: int, distance: float, pace: float, drift: float) -> float:
    """Far from the target, the speed is one that can be lost in time with room to spare."""
    braking = 2 * style.effort[group] / 3
    knee = braking / style.gain**2
    speed = style.gain * distance
    if distance > knee:
        speed = min(speed, math.sqrt(braking * (2 * distance - knee) + drift**2))
    most = max(style.goal_speed[group] - pace, style.goal_speed[group] / 3)
    return float(min(speed, style.rejoin_speed if pace and style.rejoin_speed else most))


@kernel
def command_for(
    fleet: Record, style: Record, body: Record, pilot: Record, velocity: FloatArray
) -> None:
    """Fill in the command that takes up a velocity: the course, or the guide's in its place."""
    command, pace = body.command, max(PACE, fleet.elapsed)
    for axis in range(3):
        command[axis] = (velocity[axis] - body.now[axis, W]) / pace
    level, height = norm(command[0], command[1]), abs(command[Z])
    for axis in range(3):
        limit, size = fleet.acceleration[axis], level if axis < Z else height
        effort = limit if pilot.cause else style.effort[axis // Z]
        command[axis] *= min(effort / (size + 1e-12), 1.0)
        if velocity[axis] == pilot.course[axis]:
            most = max(abs(pilot.push[axis]), limit)
            command[axis] = clip(command[axis] + pilot.push[axis], -most, most)
    if pilot.limited or pilot.cause:
        command[Z] = min(command[Z], CLIMB * fleet.acceleration[Z])


@kernel
def _or_zero(number: float) -> float:
    return 0.0 if math.isnan(number) else number
