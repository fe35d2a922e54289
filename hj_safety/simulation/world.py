"""The truth of one trial, advanced from one decision to the next by compiled code."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.compiled import cached_njit
from hj_safety.simulation import couplings
from hj_safety.simulation.behaviours import Behaviour, clip, cruise, pursue, ram
from hj_safety.simulation.response import DELAY, DRAG, JERK, LAG, WIND, Weather
from hj_safety.simulation.separation import segment_clearance

WHIM_TICKS = 30  # how long a random command and a state error are held

# The rows of `World.scratch`, three numbers each. The own vehicle's plant comes before them.
NOMINAL, TRIM, OTHER_COMMAND, OFFSET, NEXT_OFFSET, SCRATCH_ROWS = range(
    couplings.PLANT_ROWS, couplings.PLANT_ROWS + 6
)


class World(NamedTuple):
    """Arrays are few and wide, because each one adds to the cost of a call."""

    states: FloatArray
    """(ticks, 2, 6): the own and the other vehicle at each tick."""
    commands: FloatArray
    """(ticks, 3): the command in force at each tick, before the delay."""
    schedule: IntArray
    """(decisions, 3): the tick of each decision, and of the own and other state that it sees."""
    whims: FloatArray
    """(any, 2, 9) from -1 to 1: for each vehicle, a state error and a random command."""
    limits: FloatArray
    """(2, 2, 3): each vehicle's true acceleration and speed limits."""
    half_size: FloatArray
    seen: FloatArray
    """(2, 6): both states as they are reported for the coming decision."""
    scratch: FloatArray
    response: FloatArray
    """The own vehicle's `TrueResponse.rows`."""
    shared_jerk: bool
    decoupled_tilt: bool
    weather: int
    own_behaviour: int
    other_behaviour: int
    tick: float
    gain: float
    """The share of a command that the own vehicle delivers."""
    position_noise: float
    velocity_noise: float
    point_mass: bool
    """If false, the caller fills in the own states."""


@cached_njit
def sense(world: World, step: int) -> None:
    """Write the reported states and the nominal command of decision `step`."""
    now = world.schedule[step, 0]
    _report(world, step, 0)
    _report(world, step, 1)
    own, limits, nominal = world.states[now, 0], world.limits[0], world.scratch[NOMINAL]
    if world.own_behaviour == Behaviour.CRUISE:
        first = world.schedule[0, 0]
        time = (now - first) * world.tick
        elapsed = (now - world.schedule[max(step - 1, 0), 0]) * world.tick
        cruise(own, world.states[first, 0], time, elapsed, limits, world.scratch[TRIM], nominal)
        return
    # These two ignore the speed limit and overstep the acceleration limit: the filter must not.
    if world.own_behaviour == Behaviour.RAM:
        ram(own, world.states[now, 1], limits, nominal)
    else:
        for i in range(3):
            nominal[i] = world.whims[now // WHIM_TICKS, 0, 6 + i] * limits[0, i]
    for i in range(3):
        nominal[i] *= 1.5


@cached_njit
def advance(world: World, step: int, command: FloatArray, intervening: bool) -> float:
    """Fly from decision `step` to the next, sense for that one, and return the least clearance."""
    offset, next_offset = world.scratch[OFFSET], world.scratch[NEXT_OFFSET]
    least, bend = np.inf, 0.0
    climbing = 1 + world.decoupled_tilt * world.limits[0, 0, 2] / couplings.GRAVITY
    for now in range(world.schedule[step, 0], world.schedule[step + 1, 0]):
        for i in range(3):
            world.commands[now, i] = command[i]
        if world.point_mass:
            _fly_own(world, now)
        _fly_other(world, now, intervening)
        for i in range(3):
            offset[i] = world.states[now, 0, i] - world.states[now, 1, i]
            next_offset[i] = world.states[now + 1, 0, i] - world.states[now + 1, 1, i]
            air = abs(world.response[WIND, i])
            air += world.response[DRAG, i] * abs(world.states[now, 0, 3 + i])
            bend = max(bend, climbing * world.limits[0, 0, i] + air + world.limits[1, 0, i])
        least = min(least, segment_clearance(offset, next_offset, world.half_size))
    sense(world, step + 1)
    # The path strays from the chord between two ticks by this much at most.
    return least - bend * world.tick**2 / 8


@cached_njit
def _report(world: World, step: int, vehicle: int) -> None:
    """Write a vehicle's state as it was when measured, plus an error within the bounds."""
    measured, seen = world.schedule[step, 1 + vehicle], world.seen[vehicle]
    state, opponent = world.states[measured, vehicle], world.states[measured, 1 - vehicle]
    bias = world.whims[measured // WHIM_TICKS, vehicle]
    jitter = world.whims[measured % len(world.whims), 1 - vehicle]
    # In half of the trials the error flatters: further apart, and receding, by the whole bound.
    flattering = world.whims[0, 0, 0] > 0
    for axis in range(world.half_size.size):
        away = math.copysign(1.0, state[axis] - opponent[axis])
        for i, bound in ((axis, world.position_noise), (3 + axis, world.velocity_noise)):
            seen[i] = state[i] + bound * (away if flattering else clip(bias[i] + jitter[i], 1.0))


@cached_njit
def _fly_own(world: World, now: int) -> None:
    """One step of a saturating point mass, behind its delay."""
    state, following = world.states[now, 0], world.states[now + 1, 0]
    plant, truth = world.scratch, world.response
    for i in range(3):
        sent = world.commands[now - int(truth[DELAY, i]), i]
        plant[couplings.COMMAND, i] = world.gain * clip(sent, world.limits[0, 0, i])
        plant[couplings.LAG, i], plant[couplings.DRAG, i] = truth[LAG, i], truth[DRAG, i]
        plant[couplings.WIND, i], plant[couplings.JERK, i] = _wind(world, now, i), truth[JERK, i]
    couplings.fly_plant(
        state, following, plant, world.shared_jerk, world.decoupled_tilt, world.tick
    )


@cached_njit
def _wind(world: World, now: int, axis: int) -> float:
    """Return the disturbance on the own vehicle for one tick."""
    way = world.response[WIND, axis]
    if world.weather == Weather.SWITCHING:
        way = world.whims[-1 - now // WHIM_TICKS, 1, axis]
    elif world.weather == Weather.HOSTILE:
        way = world.states[now, 1, axis] - world.states[now, 0, axis]
    elif world.weather == Weather.CONTRARY:
        way = -world.commands[now, axis]
    elif world.weather == Weather.FOLLOWING:
        way = world.states[now, 0, 3 + axis]
    return math.copysign(world.response[WIND, axis], way)


@cached_njit
def _fly_other(world: World, now: int, intervening: bool) -> None:
    """One step of a point mass that has no lag, sees the truth, and decides at every tick."""
    own, state, following = world.states[now, 0], world.states[now, 1], world.states[now + 1, 1]
    limits, command, tick = world.limits[1], world.scratch[OTHER_COMMAND], world.tick
    if world.other_behaviour == Behaviour.PURSUE:
        pursue(state, own, limits, world.limits[0], world.half_size, command)
    elif world.other_behaviour == Behaviour.RANDOM:
        for i in range(3):
            command[i] = 2 * world.whims[now // WHIM_TICKS, 1, 6 + i] * limits[0, i]
    elif world.other_behaviour != Behaviour.CRUISE:
        ram(state, own, limits, command)
        if world.other_behaviour == Behaviour.SHADOW and intervening:
            for i in range(3):
                if abs(world.commands[now, i]) > world.limits[0, 0, i] / 2:
                    command[i] = math.copysign(limits[0, i], world.commands[now, i])
    for i in range(3):
        velocity = clip(state[3 + i] + clip(command[i], limits[0, i]) * tick, limits[1, i])
        following[i] = state[i] + (state[3 + i] + velocity) * tick / 2
        following[3 + i] = velocity
