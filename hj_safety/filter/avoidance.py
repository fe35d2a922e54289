"""Steering by the certificate: pass the command, fly the committed manoeuvre, or do our best."""

import math
from typing import NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.best_effort import best_effort
from hj_safety.filter.braking_room import keep_braking_room, least_braking_room
from hj_safety.filter.certificate import best_manoeuvre, enter, judge
from hj_safety.filter.compiling import inlined, kernel
from hj_safety.filter.envelope import fly, keep_in_envelope, wall_distance
from hj_safety.filter.fronts import accelerate
from hj_safety.filter.memory import recall, remember
from hj_safety.filter.model import FAR, OWN, REACTION_SAMPLES, TIME_TO_GO, Model, Record, Ways, sign
from hj_safety.filter.peers import has_stranger, watch
from hj_safety.filter.promise import safe_for
from hj_safety.filter.roundabout import keep_right
from hj_safety.filter.scene import Scene
from hj_safety.filter.smoothing import ease_towards
from hj_safety.filter.validity import in_collision


class Outcome(NamedTuple):
    """Whether a certificate stands, whether the command was overridden, the value and its term."""

    certified: bool
    avoiding: bool
    value: float
    safe_for: float


@inlined
def avoid(model: Model, scene: Scene, memory: Record, command: FloatArray) -> Outcome:
    """Override `command` if the other vehicles call for it."""
    whole = _samples_required(model, scene)
    short = min(model.fixed.samples_in_sidestep, whole)
    has_fallback = scene.two_sided and short < whole
    if has_stranger(model, scene, memory):  # A certificate binds only those it was earned against.
        memory.certified_samples, memory.endless = 0, False
    memory.among_peers = among_peers = watch(model, scene, memory)
    enter(model, scene)
    if among_peers and has_fallback and len(scene.others) > 1:
        # Peers can outrun us, so no long certificate binds them, and insisting on one jams a crowd.
        value = best_manoeuvre(model, scene, whole).minimum.value
        certified, steering = value > 0, Outcome(False, True, value, 0.0)
    else:
        steering = _steer(model, scene, memory, whole, command)
        certified, value = steering.certified, steering.value
    if not steering.certified and has_fallback:
        steering = _steer(model, scene, memory, short, command)
    if not steering.certified:
        # A finite certificate that cannot be renewed is still flown to its end.
        running = memory.certified_samples > 0 and not among_peers
        if not (running and _stands(model, scene, memory, (REACTION_SAMPLES + short) // 2)):
            remember(memory, _our_best(model, scene, memory), 0, False)
        _dodge(model, scene, memory, command)
    braked = among_peers and keep_braking_room(model, scene, command)
    if braked:
        keep_in_envelope(model, scene, command)
    # Ages and errors may excuse a vehicle inside the box, so the dodge goes on, but unpromised.
    if memory.dodging and (memory.refuted or braked or in_collision(model, scene)):
        memory.refuted = True
        return Outcome(False, True, value, 0.0)
    return Outcome(certified, steering.avoiding or braked, value, steering.safe_for)


@kernel
def _samples_required(model: Model, scene: Scene) -> int:
    """Return how far a certificate must reach: the horizon, unless a wall is within that reach."""
    for axis in range(2):
        limits, velocity = model.limits[OWN, axis], scene.own[3 + axis]
        for way in range(2):
            reach, _ = accelerate(
                sign(way) * velocity, limits.acceleration, limits.speed, model.lines[TIME_TO_GO, -1]
            )
            if wall_distance(model, scene, axis, way) < reach:
                return int(model.fixed.samples_between_walls)
    return int(model.lines.shape[1])


@inlined
def _steer(
    model: Model, scene: Scene, memory: Record, samples: int, command: FloatArray
) -> Outcome:
    """Steer by the certificate over so many samples, if there is one."""
    choice = best_manoeuvre(model, scene, samples)
    value = choice.minimum.value
    if value > 0:
        lasts = safe_for(model, scene, choice.ways, samples)
        remember(memory, choice.ways, samples, lasts == math.inf)
        room = value if len(scene.others) > 1 else FAR
        if memory.among_peers:
            room = min(room, least_braking_room(model, scene))
        turned = keep_right(scene, memory, choice.ways, room, command)
        if turned:
            keep_in_envelope(model, scene, command)
        eased = model.fixed.smooth > 0 and ease_towards(model, scene, choice, command)
        return Outcome(True, turned or eased, value, lasts)
    if memory.certified_samples >= samples:
        lasts = math.inf if memory.endless else safe_for(model, scene, recall(memory), 0)
        if _stands(model, scene, memory, samples):
            _dodge(model, scene, memory, command)
            return Outcome(True, True, value, lasts)
        enter(model, scene)  # Back from the scene that `_stands` entered.
    return Outcome(False, True, value, 0.0)


@inlined
def _stands(model: Model, scene: Scene, memory: Record, samples: int) -> bool:
    """Return whether the committed manoeuvre can still succeed over so many samples."""
    hope, tolerance = _at_best(model, scene), -2 * model.fixed.error_bound
    enter(model, hope)
    return judge(model, hope, recall(memory), samples, tolerance).minimum.value > tolerance


@inlined
def _our_best(model: Model, scene: Scene, memory: Record) -> Ways:
    """Choose a manoeuvre with no certificate. One in mid-dodge gives way only to a clear gain."""
    if scene.two_sided:
        return best_effort(model, scene, memory)
    hope = _at_best(model, scene)
    enter(model, hope)
    instant = best_manoeuvre(model, hope, model.lines.shape[1])
    return recall(memory) if memory.dodging and instant.minimum.value <= 0 else instant.ways


@kernel
def _dodge(model: Model, scene: Scene, memory: Record, command: FloatArray) -> None:
    memory.dodging = True
    for axis in range(model.fixed.dimensions):
        command[axis] = fly(model, scene, axis, memory.ways[axis])


@kernel
def _at_best(model: Model, scene: Scene) -> Scene:
    """Return the scene with an instant reaction and every error in our favour.

    A committed manoeuvre was certified before the reaction time was spent, so its certificate
    stands until it fails even here.
    """
    gained = flown = 0.0  # The most that the own vehicle has done since its state was taken.
    for axis in range(model.fixed.dimensions):
        gained = max(gained, model.limits[OWN, axis].acceleration * scene.own_age)
        flown = max(flown, (abs(scene.own[3 + axis]) + gained) * scene.own_age)
    errors = -scene.position_error - flown, -scene.velocity_error - gained
    own, others, ages = scene.own, scene.others, scene.ages
    return Scene(own, others, ages, 0.0, errors[0], errors[1], 0.0, 0.0, scene.two_sided)
