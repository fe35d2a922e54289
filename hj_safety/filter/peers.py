"""Following the others from call to call: who is new, and who accelerates like a peer."""

from hj_safety.filter.braking_room import braking_room
from hj_safety.filter.compiling import kernel
from hj_safety.filter.fronts import accelerate
from hj_safety.filter.model import OTHER, OWN, TIME_TO_GO, Model, Record
from hj_safety.filter.scene import Scene

# Noise of this size (m, m/s), beyond the declared errors, is not taken for acceleration.
POSITION_NOISE, VELOCITY_NOISE = 0.05, 0.1
# A state that moves this much (m, m/s) further than it can between calls is another vehicle's.
POSITION_JUMP, VELOCITY_JUMP = 0.3, 0.7
# A vehicle counts as a peer for this many decisions after it last exceeded its limit.
REMEMBERED = 3000


@kernel
def watch(model: Model, scene: Scene, memory: Record) -> bool:
    """Note which vehicles exceed their acceleration limit. Return whether such a peer is near."""
    others, among_peers = scene.others, False
    for index in range(len(others)):
        same = index < memory.watched and _continues(model, scene, memory, index, index)
        memory.peer_for[index] = max(memory.peer_for[index] - 1, 0) if same else 0
        for axis in range(model.fixed.dimensions):
            if _exceeds(model, scene, memory, index, axis, same):
                memory.peer_for[index] = REMEMBERED
        among_peers = among_peers or (memory.peer_for[index] > 0 and _is_near(model, scene, index))
    for index in range(len(others)):
        for column in range(6):
            memory.last_seen[index, column] = others[index, column]
        memory.last_age[index] = scene.ages[index]
    memory.watched = len(others)
    return among_peers


@kernel
def has_stranger(model: Model, scene: Scene, memory: Record) -> bool:
    """Return whether some vehicle is none of those seen at the last decision."""
    for index in range(len(scene.others)):
        known = False
        for step in range(memory.watched):
            if _continues(model, scene, memory, index, (index + step) % memory.watched):
                known = True
                break
        if not known:
            return True
    return False


@kernel
def _continues(model: Model, scene: Scene, memory: Record, index: int, earlier: int) -> bool:
    """Return whether a state can be that of a vehicle seen at the last decision."""
    state, last = scene.others[index], memory.last_seen[earlier]
    elapsed = memory.last_age[earlier] + scene.reaction_time  # That holds a control period.
    same = True
    for axis in range(model.fixed.dimensions):
        gained = model.limits[OTHER, axis].acceleration * elapsed + 2 * scene.velocity_error
        flown = (abs(last[3 + axis]) + gained) * elapsed + 2 * scene.position_error
        same &= abs(state[axis] - last[axis]) < flown + POSITION_JUMP
        same &= abs(state[3 + axis] - last[3 + axis]) < gained + VELOCITY_JUMP
    return same


@kernel
def _exceeds(model: Model, scene: Scene, memory: Record, index: int, axis: int, same: bool) -> bool:
    """Return whether a vehicle has accelerated too hard on an axis since its anchor state.

    This needs no clock: within an acceleration limit b, a change of speed from v to w takes at
    least |w² - v²| / 2b of distance. The anchor moves up whenever the vehicle has kept to that.
    """
    limit, anchor = model.limits[OTHER, axis].acceleration, memory.anchor[index]
    position, velocity = scene.others[index, axis], scene.others[index, 3 + axis]
    before = anchor[3 + axis]
    shortfall = abs(velocity**2 - before**2) / (2 * limit) - abs(position - anchor[axis])
    if not same or velocity * before <= 0 or shortfall <= 0:
        anchor[axis], anchor[3 + axis] = position, velocity
        return False
    speed = max(abs(velocity), abs(before)) + scene.velocity_error
    doubt = speed * (VELOCITY_NOISE + 2 * scene.velocity_error) / limit
    return bool(shortfall > doubt + POSITION_NOISE + 2 * scene.position_error)


@kernel
def _is_near(model: Model, scene: Scene, index: int) -> bool:
    """Return whether a vehicle as able as ours could use up its braking room within the horizon."""
    limits, horizon = model.limits[OWN, 0], model.lines[TIME_TO_GO, -1]
    reach, _ = accelerate(0.0, limits.acceleration, limits.speed, horizon)
    return braking_room(model, scene, index) < reach
