"""The closed loop: compiled code flies from one decision to the next, and Python decides."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit
from hj_safety.simulation.fleet.chance import Draw, chance
from hj_safety.simulation.fleet.clearances import measure
from hj_safety.simulation.fleet.links import sense
from hj_safety.simulation.fleet.motion import move
from hj_safety.simulation.fleet.planners import distance_to, plan
from hj_safety.simulation.fleet.world import BOX, NEVER, PEER, WALL, Planner, World

Control = Callable[[float], FloatArray]
"""From the time to one vehicle's command. It reads that vehicle's rows of the world."""

AT_REST = 0.02  # m/s on each axis, below which a vehicle parks


def fly(world: World, controls: Sequence[Control]) -> FloatArray:
    """Return the states until time is up, all have arrived or landed, or a collision is fatal."""
    world.vehicles["due"] = world.vehicles["phase"]
    arrays, command = tuple(world), np.zeros(3)
    while True:
        index, time = _advance(command, *arrays)
        if index < 0:
            break
        command = controls[index](time)
    states = world.states[: world.shared["now"][0] + 1]
    if not np.isfinite(states[-1]).all():
        raise RuntimeError("a command was not finite, so the flight says nothing")
    return states


@cached_njit
def _advance(command: FloatArray, *arrays: Any) -> tuple[int, float]:
    """Take the last decision's command, and return who decides next and when; -1 at the end."""
    world = World(*arrays)  # Plain arrays cross from Python several times faster.
    shared, vehicles = world.shared[0], world.vehicles
    if shared.deciding >= 0:
        _send(world, command)
    while True:
        for index in range(shared.deciding + 1, len(vehicles)):
            if vehicles[index].due == shared.now:
                shared.deciding = index
                plan(world, index)
                sense(world, index)
                return index, shared.now * shared.tick
        move(world)
        shared.now, shared.deciding = shared.now + 1, -1
        measure(world)
        least = shared.clearances
        collided = shared.fatal and min(least[PEER], least[WALL], least[BOX]) < 0
        shared.arrived = shared.arrival > 0 and _all_at_their_goals(world)
        if collided or shared.arrived or _all_down(world) or shared.now == len(world.states) - 1:
            return -1, 0.0


@cached_njit
def _send(world: World, command: FloatArray) -> None:
    shared = world.shared[0]
    index, now = shared.deciding, shared.now
    vehicle, speed = world.vehicles[index], 0.0
    for i in range(3):
        vehicle.command[i] = command[i]
        speed = max(speed, abs(world.states[now, index, 3 + i]))
    early = int(chance(shared.seed, Draw.PERIOD, index, now) * (vehicle.jitter + 1))
    parks = now >= vehicle.freezes and vehicle.frozen == Planner.PARK and speed < AT_REST
    vehicle.due = NEVER if parks else now + vehicle.period - early


@cached_njit
def _all_down(world: World) -> bool:
    shared, vehicles = world.shared[0], world.vehicles
    for index in range(len(vehicles)):
        if shared.now < vehicles[index].lands or world.states[shared.now, index, 2] > shared.ground:
            return False
    return True


@cached_njit
def _all_at_their_goals(world: World) -> bool:
    shared, vehicles = world.shared[0], world.vehicles
    for index in range(len(vehicles)):
        if distance_to(vehicles[index].goal, world.states[shared.now, index]) > shared.arrival:
            return False
    return True
