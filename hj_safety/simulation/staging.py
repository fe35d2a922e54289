"""Setting a trial up from its seed, at a start that the filter certifies."""

import math
from dataclasses import dataclass

import numpy as np

from hj_safety.errors import InputError
from hj_safety.filter import SafetyFilter
from hj_safety.simulation.airframes import CALM, Airframe, Wind, gusty
from hj_safety.simulation.conditions import (
    AIRFRAME_CONDITIONS,
    Conditions,
    draw_conditions,
    draw_messages,
)
from hj_safety.simulation.couplings import ACCELERATION, RAMP
from hj_safety.simulation.plan import POINT_MASS, Plan
from hj_safety.simulation.response import DELAY, TrueResponse, draw_response
from hj_safety.simulation.scenarios import Encounter, draw_encounter, padded
from hj_safety.simulation.world import SCRATCH_ROWS, TRIM, WHIM_TICKS, World, sense

LONGEST_APPROACH = 30.0  # s; a start that must lie further back is flown for this long only


@dataclass(frozen=True)
class Stage:
    """A trial that is ready for its first decision."""

    world: World
    conditions: Conditions
    response: TrueResponse
    """Of the point mass."""
    wind: Wind
    airframe: Airframe | None


def stage_trial(guard: SafetyFilter, plan: Plan, seed: int) -> Stage:
    """Draw a trial. The draws do not depend on the controller, so controllers can be compared."""
    rng, problem, breach = np.random.default_rng(seed), guard.problem, plan.breach
    encounter = draw_encounter(rng, plan.scenario(seed), problem)
    point_mass = plan.vehicle == POINT_MASS
    conditions = draw_conditions(rng, problem, breach) if point_mass else AIRFRAME_CONDITIONS
    # From a stream of its own, so that the other draws do not depend on it.
    response = draw_response(np.random.default_rng((seed, 1)), problem, conditions, breach)
    lead = _certified_lead(guard, encounter, conditions)
    decided, heard = draw_messages(rng, conditions, min(lead, LONGEST_APPROACH) + encounter.tail)

    # Late messages and delayed commands come from before the start, when both flew straight.
    past = max(conditions.own_latency, conditions.other_latency, int(response.rows[DELAY].max()))
    schedule = past + np.column_stack((decided, decided - conditions.own_latency, heard))
    ticks = int(schedule[-1, 0]) + 1
    states = np.zeros((ticks, 2, 6))
    states[: past + 1] = encounter.states(lead + np.arange(past, -1, -1) * conditions.tick)

    world = World(
        states=states,
        commands=np.zeros((ticks, 3)),
        schedule=schedule,
        whims=rng.uniform(-1, 1, (ticks // WHIM_TICKS + 1, 2, 9)),
        limits=np.array([padded(problem.own), padded(problem.other) * breach.other_limits]),
        half_size=np.array(problem.collision_half_size),
        seen=np.zeros((2, 6)),
        scratch=np.zeros((SCRATCH_ROWS, 3)),
        response=response.rows,
        shared_jerk=problem.own.shared_jerk or breach.shared_jerk > 1,
        decoupled_tilt=problem.own.decoupled_tilt or breach.decoupled_tilt > 1,
        weather=int(response.weather),
        own_behaviour=int(encounter.own_behaviour),
        other_behaviour=int(encounter.other_behaviour),
        tick=conditions.tick,
        gain=1 / breach.own_acceleration,
        position_noise=conditions.position_error * breach.state_error,
        velocity_noise=conditions.velocity_error * breach.state_error,
        point_mass=point_mass,
    )
    wind, airframe = CALM, None
    # A pilot in mid-flight has learnt the drag. Without that it would drift off its target.
    if point_mass:
        most = world.limits[0, 0]
        trim = np.clip(response.balance(encounter.own_velocity), -most, most)
        world.commands[:past] = world.scratch[[TRIM, ACCELERATION, RAMP]] = trim
    else:
        wind = gusty(plan.wind, rng.uniform(0, 2 * math.pi)) if plan.is_windy(seed) else CALM
        delay = conditions.delay * conditions.tick * breach.reaction_time
        airframe = Airframe(plan.vehicle, states[past, 0], delay, wind)
        world.scratch[TRIM] = -airframe.drag()
    sense(world, 0)
    return Stage(world, conditions, response, wind, airframe)


def _certified_lead(guard: SafetyFilter, encounter: Encounter, conditions: Conditions) -> float:
    """Return the encounter's lead, lengthened until the first decision is sure to be certified."""
    own_age, age = np.array([conditions.own_latency, conditions.other_latency]) * conditions.tick
    # The first report may be off by the whole bound, on top of the filter's allowance for it.
    errors = 2 * conditions.position_error, 2 * conditions.velocity_error
    lead = encounter.lead
    while lead < 1e7:
        states = encounter.states(lead + np.array([own_age, age]))
        guard.reset()  # The first decision knows no earlier command either.
        decision = guard.decide(states[0, 0], states[1, 1:], np.zeros(3), [age], own_age, *errors)
        if decision.value > 0:
            return lead
        lead *= 1.1
    raise InputError("no start is certified, however far away; check the problem's limits")
