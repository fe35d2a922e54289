"""One tick of every body's motion."""

import math

from hj_safety.compiled import cached_njit
from hj_safety.simulation.behaviours import clip
from hj_safety.simulation.couplings import COMMAND, DRAG, JERK, LAG, WIND, fly_plant
from hj_safety.simulation.fleet.chance import WHIM, Draw, swing
from hj_safety.simulation.fleet.strangers import move_stranger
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
            commands[now, index, i] = shared.gain * clip(vehicle.command[i], vehicle.limits[0, i])
            sent = now - vehicle.delay[i]
            plant[COMMAND, i] = commands[sent, index, i] if sent >= 0 else 0.0
            plant[WIND, i] = vehicle.disturbance[i] and vehicle.disturbance[i] * _wind(
                world, index, i
            )
            plant[LAG, i], plant[DRAG, i] = vehicle.lag[i], vehicle.drag[i]
            plant[JERK, i] = vehicle.jerk[i]
        couplings = vehicle.shared_jerk > 0, vehicle.decoupled_tilt > 0
        fly_plant(state, following, plant, *couplings, tick)
        # The ground ends a descent, and friction holds the vehicle until it is told to rise.
        if following[2] <= shared.ground or (state[2] <= shared.ground and plant[COMMAND, 2] <= 0):
            following[0], following[1], following[2] = state[0], state[1], shared.ground
            following[3] = following[4] = following[5] = 0.0
    for row in range(len(world.strangers)):
        stranger = world.strangers[row]
        move_stranger(shared, stranger, vehicles[stranger.quarry], states, len(vehicles) + row)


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
