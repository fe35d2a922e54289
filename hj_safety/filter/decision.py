"""One decision, step by step as docs/method.md has it."""

import math
from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.compiler.pointers import only, rows
from hj_safety.filter.bounds import close_bounds, copy_faces, keep_binding, keep_bounds, open_bounds
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.dodge import dodge
from hj_safety.filter.escape import FLOWN, FLOWN_OUT, LEANING, NONE, RESERVED, Escape, keep_escape
from hj_safety.filter.history import recall_commands, record_command
from hj_safety.filter.holds import Holds, hold_off_boxes, hold_off_vehicles
from hj_safety.filter.intruders import (
    gather_intruders,
    measure_headroom,
    measure_runs,
    samples_required,
    undisturbed,
)
from hj_safety.filter.jams import forget_detour
from hj_safety.filter.limits import keep_limits, outside_limits
from hj_safety.filter.memory import DEMOTED
from hj_safety.filter.model import FREE, HORIZON, Record
from hj_safety.filter.results import Status
from hj_safety.filter.roles import EQUAL, INTRUDER, PEER, Census, assign_roles, doubt_promises
from hj_safety.filter.scene import Triple, take_doubts, take_states
from hj_safety.filter.steering import choose_turn, intended_velocity, turn_course
from hj_safety.filter.stopping import measure_room

# Kernels name a status by its place in `Status`, which is also its precedence.
SAFE, LIMITED, FENCE, AVOIDING, OUTSIDE_MODEL, UNCERTIFIED, INVALID = range(len(Status))

Report = tuple[bool, float, int, int, float, bool, bool]


class Cuts(NamedTuple):
    """Whether a command was changed for the own limits, for a fixed wall, and for a vehicle."""

    limits: bool
    wall: bool
    vehicle: bool


@entry_point
def decide_step(
    models: Any,
    scenes: Any,
    memories: Any,
    all_bounds: Any,
    all_curves: Any,
    dodges: Any,
    obstacles: Any,
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray,
    peers: Any,
    parked: Any,
    own_age: float,
    position_error: Triple,
    velocity_error: Triple,
    time: float,
    nominal: FloatArray,
) -> Report:
    """Turn `nominal` into the command to fly, and return the rest of the `Decision`."""
    model, scene, memory = only(models), only(scenes), only(memories)
    bounds, curves, command = only(all_bounds), only(all_curves), rows(nominal)
    scene.time = time if abs(time) < math.inf else math.nan
    usable = take_states(scene, own, others, ages)
    usable &= take_doubts(scene, own_age, position_error, velocity_error)
    if not (
        usable
        and math.isfinite(command[0])
        and math.isfinite(command[1])
        and math.isfinite(command[2])
    ):
        return True, -math.inf, INVALID, 0, 0.0, False, False
    if not recall_commands(model, scene, memory):
        doubt_promises(memory)
    census = assign_roles(model, scene, memory, peers, parked)
    measure_room(model, scene)

    # The planner's wish, within the own limits, and turned round what held it back last time.
    limited = keep_limits(model, scene, command)
    course_x, course_y = intended_velocity(model, scene, command)
    if scene.count + scene.keep_outs == 0:
        memory.turn = 0.0
        forget_detour(memory)
    turned = turn_course(model, scene, memory, command)
    if turned:
        keep_limits(model, scene, command)

    # Step 1: bound each axis by the fence, the keep-out boxes and the peers.
    open_bounds(model, scene, bounds)
    kept = scene.keep_outs == 0 or hold_off_boxes(model, scene, memory, bounds, command)
    holds = Holds(True, math.inf)
    if census.peers:
        holds = hold_off_vehicles(model, scene, memory, bounds, command, PEER)
    left_out = gather_intruders(model, scene, curves, census.intruders)
    measure_runs(model, scene, bounds, curves)
    if census.equals:
        hold_off_vehicles(model, scene, memory, bounds, command, EQUAL)
        if census.intruders and not undisturbed(model, scene):  # Any of them may be an equal too.
            hold_off_vehicles(model, scene, memory, bounds, command, INTRUDER)
    feasible = close_bounds(model, scene, bounds)
    by_wall, by_vehicle = keep_bounds(model, bounds, command)
    copy_faces(bounds.hard, bounds.binding)

    # Steps 2 and 4: inside those bounds, keep an escape from the intruders.
    escape = Escape(RESERVED, math.inf, math.inf)
    if left_out <= 0 or curves.count == 0:
        escape, memory.certified = escape if left_out > 0 else Escape(NONE, left_out, 0.0), 0
    else:
        measure_headroom(model, scene, curves)
        samples = samples_required(model, scene, curves)
        escape = keep_escape(model, scene, memory, bounds, curves, samples, command)

    # Step 3: with no certificate, hold off the intruders too, and dodge one that is about to hit.
    if escape.state == NONE:
        hold_off_vehicles(model, scene, memory, bounds, command, INTRUDER)
        close_bounds(model, scene, bounds)
        by_vehicle |= keep_bounds(model, bounds, command)[1]
        keep_binding(model, bounds, command)
    dodged = False
    if escape.state == NONE or (census.equals and escape.state < FLOWN):
        dodged = dodge(model, scene, memory, bounds, only(dodges), command)

    # What the next decision needs.
    escaping = escape.state >= LEANING
    if turned or by_vehicle or (by_wall and scene.keep_outs) or (escaping and scene.count > 1):
        choose_turn(model, scene, memory, only(obstacles), course_x, course_y)
    else:
        forget_detour(memory)
    if not feasible:
        doubt_promises(memory)
    memory.placed = True
    copy_faces(bounds.wall, memory.walls)
    record_command(scene, memory, command)

    lasts = _promise(model, scene, census, escape, left_out)
    certified = lasts >= 0 and holds.apart and kept and feasible and not dodged
    by_vehicle |= dodged or escaping or (turned and scene.count > 0)
    cuts = Cuts(limited, by_wall or turned, by_vehicle)
    value = min(escape.value, left_out, holds.gap)
    outside = census.lawless or census.equals > 0 or outside_limits(model, scene)
    if outside or not certified:
        memory.promised_until = -math.inf
    elif escape.state < FLOWN:
        memory.promised_until = memory.clock + lasts
    return _report(model, scene, memory, cuts, value, lasts if certified else -1.0, outside)


@kernel
def _promise(
    model: Record, scene: Record, census: Census, escape: Escape, left_out: float
) -> float:
    """Return for how long (s) the undeclared vehicles are sure to be kept out, or else -1."""
    if escape.state == NONE or escape.state == FLOWN_OUT:
        return -1.0
    lasts = escape.safe_for if left_out == math.inf else min(escape.safe_for, model.times[HORIZON])
    if census.intruders + census.equals and census.peers + census.equals:
        return min(lasts, model.times[scene.short_look - 1]) if undisturbed(model, scene) else -1.0
    return lasts


@kernel
def _report(
    model: Record,
    scene: Record,
    memory: Record,
    cuts: Cuts,
    value: float,
    lasts: float,
    outside: bool,
) -> Report:
    status = max(
        LIMITED * cuts.limits,
        FENCE * cuts.wall,
        AVOIDING * cuts.vehicle,
        OUTSIDE_MODEL * outside,
        UNCERTIFIED * (lasts < 0),
    )
    if lasts < 0:
        value, lasts = min(value, 0.0), 0.0
    elif outside and scene.count:  # Nothing is promised for ever once an assumption is broken.
        lasts = min(lasts, model.times[HORIZON])
    manoeuvre, demoted = 0, False
    for axis in range(3):
        manoeuvre = 3 * manoeuvre + (memory.ways[axis] if memory.certified else FREE)
    for index in range(scene.count):
        demoted |= memory.verdicts[index, DEMOTED] > 0
    return cuts.vehicle, value, status, manoeuvre, lasts, outside, demoted
