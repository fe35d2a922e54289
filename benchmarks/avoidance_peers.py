"""The filters that benchmarks/avoidance.py compares with ours, as controllers for a trial.

Both get what ours gets: the states' ages, which they use to extrapolate, and the own limits.
"""

import math
import os
from dataclasses import astuple, dataclass

import numpy as np

from hj_safety import Problem, SafetyFilter
from hj_safety.arrays import FloatArray
from hj_safety.simulation.conditions import Conditions
from hj_safety.simulation.controllers import Control
from hj_safety.simulation.world import NOMINAL, World

# The settings that cbfpy recommends for a CPU.
os.environ.setdefault("JAX_ENABLE_X64", "1")
os.environ.setdefault("JAX_PLATFORMS", "cpu")
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")

import jax.numpy as jnp
from cbfpy import CBF, CBFConfig

NOBODY = np.zeros((0, 6))
NOTICEABLE = 0.05  # m/s²: a smaller change of the command is the QP solver's tolerance


def present_states(world: World, step: int) -> FloatArray:
    """Return both reported states, carried forward by their ages."""
    states = world.seen.copy()
    ages = (world.schedule[step, 0] - world.schedule[step, 1:]) * world.tick
    states[:, :3] += ages[:, np.newaxis] * states[:, 3:]
    return states


@dataclass(frozen=True)
class PlainSwitching:
    """Chen and Tomlin's rule: at the boundary of the reachable set, the optimal control."""

    margin: float = 0.0
    """The level of the paper's value that counts as the boundary, in m."""

    def __call__(self, guard: SafetyFilter, world: World, _: Conditions) -> Control:
        nudges = np.vstack((np.zeros(6), 1e-4 * np.eye(6)[:3]))

        def control(step: int) -> tuple[FloatArray, bool, float, float]:
            own, other = present_states(world, step)
            command = world.scratch[NOMINAL]
            avoiding = guard.evaluate(own, other).paper_value <= self.margin
            if avoiding:
                # The gradient by position has the signs of that by velocity, and is not zero at
                # t = 0. A one-sided difference breaks the tie of a dead-centre approach.
                values = guard.values(own + nudges, np.tile(other, (4, 1)))[1]
                slope = values[1:] - values[0]
                optimal = np.sign(slope) * world.limits[0, 0]
                command = np.where(np.abs(slope) > 1e-9, optimal, command)
            return guard.decide(own, NOBODY, command).acceleration, avoiding, math.inf, math.inf

        return control


@dataclass(frozen=True)
class Tuning:
    """The free parameters of the barrier."""

    margin: float
    """Added to the ellipsoid around the collision box, in m."""
    approach: float
    """The closing speed allowed for each metre of distance, in 1/s: a second-order barrier."""
    braking: float
    """If above 0, the closing speed allowed is instead what this deceleration can stop, in m/s²."""
    gain: float
    """The rate at which the barrier may fall, in 1/s."""
    robustness: float
    """The share of the other's acceleration limit that is assumed to point at us."""


class BarrierConfig(CBFConfig):
    """The state is the relative position, the own velocity and the other's velocity."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.radii = math.sqrt(3) * np.array(problem.collision_half_size)
        limit = np.array(problem.own.max_acceleration)
        super().__init__(n=9, m=3, u_min=-limit, u_max=limit, init_args=(np.ones(5),))

    def f(self, z: jnp.ndarray, tuning: jnp.ndarray) -> jnp.ndarray:
        pursuit = tuning[4] * jnp.sign(z[:3]) * np.array(self.problem.other.max_acceleration)
        return jnp.concatenate((z[3:6] - z[6:], jnp.zeros(3), pursuit))

    def g(self, z: jnp.ndarray, tuning: jnp.ndarray) -> jnp.ndarray:
        return jnp.eye(9, 3, -3)

    def h_1(self, z: jnp.ndarray, tuning: jnp.ndarray) -> jnp.ndarray:
        margin, approach, braking = tuning[:3]
        radii = self.radii + margin
        norm = jnp.linalg.norm(z[:3] / radii)
        distance = (norm - 1) * radii[0]
        receding = (z[:3] / radii**2) @ (z[3:6] - z[6:]) / norm * radii[0]
        # The 0.1 m keeps the root's slope finite at the boundary.
        stoppable = jnp.sqrt(2 * braking + 1e-12) * distance / jnp.sqrt(jnp.abs(distance) + 0.1)
        clear = receding + jnp.where(braking > 0, stoppable, approach * distance)
        top = np.array(self.problem.own.max_speed)
        return jnp.concatenate((clear[None], top - z[3:6], top + z[3:6]))

    def alpha(self, h: jnp.ndarray, tuning: jnp.ndarray) -> jnp.ndarray:
        return jnp.concatenate((tuning[3] * h[:1], h[1:] / self.problem.reaction_time))


@dataclass(frozen=True)
class Barrier:
    """cbfpy's quadratic program."""

    cbf: CBF
    tuning: Tuning

    def __call__(self, guard: SafetyFilter, world: World, _: Conditions) -> Control:
        tuning = np.array(astuple(self.tuning), dtype=float)

        def control(step: int) -> tuple[FloatArray, bool, float, float]:
            own, other = present_states(world, step)
            limited = guard.decide(own, NOBODY, world.scratch[NOMINAL]).acceleration
            state = np.concatenate((own[:3] - other[:3], own[3:], other[3:]))
            command = np.array(self.cbf.safety_filter(state, limited, tuning))
            return command, np.abs(command - limited).max() > NOTICEABLE, math.inf, math.inf

        return control


def compile_barrier(problem: Problem) -> CBF:
    """Return one compiled filter for every tuning."""
    return CBF.from_config(BarrierConfig(problem))
