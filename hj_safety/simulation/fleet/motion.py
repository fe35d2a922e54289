"""One tick of every body's motion."""

import math

from hj_safety.compiler.caching import cached_njit
from hj_safety.simulation.behaviours import clip, pursue, ram
from hj_safety.simulation.couplings import COMMAND, DRAG, JERK, LAG, WIND, fly_plant
from hj_safety.simulation.fleet.chance import WHIM, Draw, swing
from hj_safety.simulation.fleet.world import NEVER, World
from hj_safety.simulation.response import Weather


@cached_njit
def move(world: World) -> None:
    """Write the states of the next tick."""
    shared, vehicles, states = world.shared[0], world.vehicles, world.states
    now, tick, commands = shared.now, shared.tick, world.commands
    for index in range(len(vehicles)):
        vehicle, state, following = vehicles[index], states[now, index], states[now + 1, index]
        plant = vehicle.plant
        if vehicle.due == NEVER:
            for i in range(3):
                following[i] = state[i]
            continue
        for i in range(3):
            commands[now, index, i] = shared.gain * clip(vehicle.command[i], shared.limits[0, i])
            sent = now - vehicle.delay[i]
            plant[COMMAND, i] = commands[sent, index, i] if sent >= 0 else 0.0
            plant[WIND, i] = vehicle.disturbance[i] and vehicle.disturbance[i] * _wind(
                world, index, i
            )
            plant[LAG, i], plant[DRAG, i] = vehicle.lag[i], vehicle.drag[i]
            plant[JERK, i] = vehicle.jerk[i]
        fly_plant(state, following, plant, shared.shared_jerk, shared.decoupled_tilt, tick)
    if states.shape[1] > len(vehicles):
        _move_intruder(world)


@cached_njit
def _wind(world: World, index: int, axis: int) -> float:
    """Return the disturbance as a share of its bound."""
    shared, vehicle, states = world.shared[0], world.vehicles[index], world.states
    now, weather = shared.now, vehicle.weather
    if weather == Weather.HOSTILE:
        return math.copysign(1.0, states[now, vehicle.quarry, axis] - states[now, index, axis])
    if weather == Weather.CONTRARY:
        return -math.copysign(1.0, vehicle.command[axis])
    if weather == Weather.FOLLOWING:
        return math.copysign(1.0, states[now, index, 3 + axis])
    spell = int(now * shared.tick / WHIM) if weather == Weather.SWITCHING else 0
    return swing(shared.seed, Draw.GUST, 3 * index + axis, spell)


@cached_njit
def _move_intruder(world: World) -> None:
    """It has no lag, sees the truth, decides at every tick, and passes through walls."""
    shared = world.shared[0]
    state, following = world.states[shared.now, -1], world.states[shared.now + 1, -1]
    quarry, limits = world.states[shared.now, shared.quarry], shared.intruder_limits
    command, tick = shared.scratch[0], shared.tick
    if shared.pursues:
        pursue(state, quarry, limits, shared.limits, shared.half_size[: shared.axes], command)
    else:
        ram(state, quarry, limits, command)
    for i in range(3):
        following[3 + i] = clip(state[3 + i] + command[i] * tick, limits[1, i])
        following[i] = state[i] + (state[3 + i] + following[3 + i]) * tick / 2
