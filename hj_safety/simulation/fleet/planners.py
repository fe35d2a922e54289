"""The nominal commands. They see the true states, and know nothing of the filter."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit
from hj_safety.simulation.behaviours import ram
from hj_safety.simulation.fleet.chance import WHIM, Draw, swing
from hj_safety.simulation.fleet.world import Planner, World
from hj_safety.simulation.pilots import POSITION_GAIN, VELOCITY_GAIN

OVERSTEP = 1.5  # Hostile planners ask for this share of the acceleration limit, at any speed.
CLIMB_GAIN = 2.0  # 1/s


@cached_njit
def plan(world: World, index: int) -> None:
    """Write the nominal command of vehicle `index`."""
    now, vehicle = world.shared[0].now, world.vehicles[index]
    state, nominal = world.states[now, index], vehicle.nominal
    gain = vehicle.briskness * VELOCITY_GAIN
    if vehicle.climbs <= now < vehicle.settles:
        _follow_planner(world, index)
    else:
        for i in range(2):
            nominal[i] = -gain * state[3 + i]
        climb = vehicle.briskness * CLIMB_GAIN * (vehicle.goal[2] - state[2])
        nominal[2] = gain * (climb - state[5])
    if not vehicle.lifts <= now < vehicle.lands:
        nominal[2] = gain * (-vehicle.descent - state[5])


@cached_njit
def _follow_planner(world: World, index: int) -> None:
    shared, vehicle = world.shared[0], world.vehicles[index]
    states, limits, nominal = world.states[shared.now], vehicle.limits, vehicle.nominal
    state = states[index]
    planner = vehicle.planner if shared.now < vehicle.freezes else vehicle.frozen
    if planner == Planner.STUCK:
        return
    if planner == Planner.GOAL or planner == Planner.PARK:
        _head_for(
            state,
            vehicle.goal,
            vehicle.cruise * (planner == Planner.GOAL),
            vehicle.briskness,
            nominal,
        )
        return
    if planner == Planner.RANDOM:
        spell = int(shared.now * shared.tick / WHIM)
        for i in range(3):
            nominal[i] = limits[0, i] * swing(shared.seed, Draw.COMMAND, 3 * index + i, spell)
    elif planner == Planner.CHARGE:
        ram(state, np.append(vehicle.goal, np.zeros(3)), limits, nominal)
    else:
        quarry = vehicle.quarry if planner == Planner.RAM else nearest(states, index)
        ram(state, states[quarry], limits, nominal)
    for i in range(3):
        nominal[i] *= OVERSTEP


@cached_njit
def nearest(states: FloatArray, index: int) -> int:
    """Return the body that is nearest to body `index`."""
    least, found = np.inf, index
    for body in range(len(states)):
        distance = 0.0
        for i in range(3):
            distance += (states[body, i] - states[index, i]) ** 2
        if body != index and distance < least:
            least, found = distance, body
    return found


@cached_njit
def distance_to(goal: FloatArray, state: FloatArray) -> float:
    """Return how far a state is from a point."""
    return math.sqrt(
        (goal[0] - state[0]) ** 2 + (goal[1] - state[1]) ** 2 + (goal[2] - state[2]) ** 2
    )


@cached_njit
def _head_for(
    state: FloatArray, goal: FloatArray, cruise: float, briskness: float, out: FloatArray
) -> None:
    gain = min(briskness * POSITION_GAIN, cruise / max(distance_to(goal, state), 1e-9))
    for i in range(3):
        out[i] = briskness * VELOCITY_GAIN * (gain * (goal[i] - state[i]) - state[3 + i])
