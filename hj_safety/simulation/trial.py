"""One closed-loop trial."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter import SafetyFilter
from hj_safety.problem import Problem
from hj_safety.simulation.airframes import Airframe
from hj_safety.simulation.behaviours import Behaviour
from hj_safety.simulation.conditions import Conditions
from hj_safety.simulation.plan import Plan
from hj_safety.simulation.staging import Stage, stage_trial
from hj_safety.simulation.world import World, advance
from hj_safety.tables.guarantee import LEVEL_AXES
from hj_safety.tables.response import SETTLING, Response


class Outcome(NamedTuple):
    """The figures of one trial."""

    seed: int
    clearance: float
    """The least distance outside the collision box, in m. Negative is a collision."""
    duration: float
    intervening: float
    """Seconds for which avoidance overrode the nominal command."""
    detour: float
    """The furthest from the planned position, in m. NaN where the own vehicle has no plan."""
    top_speed: float
    """The own vehicle's, as a share of its limit."""
    lapsed: bool
    """Whether a finite guarantee ran out."""
    height: float
    """From the own vehicle's lowest point to its highest, in m."""

    @property
    def collided(self) -> bool:
        """Whether the other vehicle entered the collision box."""
        return self.clearance < 0


@dataclass(frozen=True)
class Flight:
    """A trial in full, for a plot."""

    outcome: Outcome
    stage: Stage
    states: FloatArray
    """(ticks, 2, 6): the own and the other vehicle, from the start."""
    decisions: FloatArray
    """(decisions, 3): the time, the value, and whether it intervened."""


def fly_trial(guard: SafetyFilter, endless: bool, plan: Plan, seed: int) -> Flight:
    """Fly a trial until it ends or collides, or until a finite guarantee runs out.

    `endless` is the tables' claim, for exact states. While it holds, no word of the filter's
    excuses a collision.
    """
    stage = stage_trial(guard, plan, seed)
    world, airframe = stage.world, stage.airframe
    control = plan.controller(guard, world, stage.conditions)
    ticks = world.schedule[:, 0]
    times = ((ticks - ticks[0]) * world.tick).tolist()
    endless = endless and _keeps_up(guard.problem, stage.conditions)
    horizon = math.inf if endless else guard.problem.horizon
    promised, clearance, lapsed = horizon, math.inf, False
    rows: list[tuple[float, float, bool]] = []
    for step, now in enumerate(times[:-1]):
        command, intervening, value, safe_for = control(step)
        if not endless:
            # A new certificate replaces the old one, and is good for the horizon at least.
            promised = now + max(safe_for, horizon) if value > 0 else max(promised, now + safe_for)
            lapsed = lapsed or times[step + 1] > promised
            if lapsed and plan.stops and rows:
                break
        if airframe:
            _fly_airframe(airframe, world, step, command)
        rows.append((now, value, intervening))
        least = advance(world, step, command, intervening)
        if least < clearance:
            clearance = least
            if clearance < 0:
                break

    decisions, flown = np.array(rows), len(rows)
    states = world.states[ticks[0] : ticks[flown] + 1]
    if not np.isfinite(states).all():
        raise RuntimeError(f"seed {seed}: a command was not finite, so the trial says nothing")
    intervened = float(np.diff(times[: flown + 1]) @ decisions[:, 2])
    speeds = np.abs(states[:, 0, 3 : 3 + guard.problem.axes]).max(axis=0)
    top_speed = float(np.max(speeds / guard.problem.own.max_speed))
    detour = (
        _detour(states[:, 0], world.tick) if world.own_behaviour == Behaviour.CRUISE else np.nan
    )
    height = float(np.ptp(states[:, 0, 2]))
    outcome = Outcome(seed, clearance, times[flown], intervened, detour, top_speed, lapsed, height)
    return Flight(outcome, stage, states, decisions)


def _keeps_up(problem: Problem, conditions: Conditions) -> bool:
    """A vehicle that overrates its speed, or learns it late, eases off sooner and may be outrun."""
    slower = SETTLING * conditions.own_latency * conditions.tick
    for axis in LEVEL_AXES:
        own = Response.of(problem, axis)
        own = replace(own, speed=own.speed - conditions.velocity_error)
        if replace(own, settling=own.settling + slower).cruise < problem.other.max_speed[axis]:
            return False
    return True


def _fly_airframe(airframe: Airframe, world: World, step: int, command: FloatArray) -> None:
    for tick in range(world.schedule[step, 0], world.schedule[step + 1, 0]):
        world.states[tick + 1, 0] = airframe.step(world.gain * command, world.tick)


def _detour(own: FloatArray, tick: float) -> float:
    planned = own[0, :3] + np.outer(np.arange(len(own)) * tick, own[0, 3:])
    return float(np.linalg.norm(own[:, :3] - planned, axis=1).max())
