"""A fleet trial's timing, plants, links and noise, drawn to fill what the problem allows."""

import math
from dataclasses import dataclass

import numpy as np

from hj_safety import Problem
from hj_safety.arrays import IntArray
from hj_safety.simulation.fleet.plan import Breach
from hj_safety.simulation.fleet.world import Noise, World
from hj_safety.simulation.response import Weather

LONGEST_TICK = 0.005  # s
LONGEST_PERIOD = 0.1  # s
LONGEST_LATENCY = 0.2  # s


@dataclass(frozen=True)
class Conditions:
    """Durations are in ticks of `tick` seconds, one a vehicle."""

    tick: float
    periods: IntArray
    delays: IntArray
    own_latencies: IntArray
    latencies: IntArray
    drop_rate: float
    blackout_rate: float
    """The share of the time that a link is down."""
    dead_rate: float
    """The share of the links that carry nothing after the start."""
    errors: tuple[float, float]
    """The bounds declared to the filters, in m and m/s."""

    def __str__(self) -> str:
        def ms(ticks: IntArray) -> str:
            ends = (f"{1000 * end * self.tick:.0f}" for end in (ticks.min(), ticks.max()))
            return " to ".join(dict.fromkeys(ends)) + " ms"

        return (
            f"periods {ms(self.periods)}, delays {ms(self.delays)}, "
            f"latencies {ms(self.own_latencies)} own and {ms(self.latencies)} other, "
            f"{self.drop_rate:.0%} dropped, links down {self.blackout_rate:.0%} of the time "
            f"and {self.dead_rate:.0%} dead, "
            f"errors {self.errors[0]:.3f} m and {self.errors[1]:.3f} m/s"
        )


def draw_conditions(
    rng: np.random.Generator,
    problem: Problem,
    breach: Breach,
    count: int,
    whole_flight: bool = False,
) -> Conditions:
    """Draw conditions. Three vehicles in four spend all of the time that the problem allows.

    A whole flight is long, so more of its vehicles decide as seldom as they may.
    """
    allowed = (problem.reaction_time - max(problem.own.lag)) * breach.reaction_time
    ticks = math.ceil(allowed / LONGEST_TICK - 1e-9)
    tick = allowed / ticks
    # Where the lag is not declared, it takes what period and delay leave.
    whole = rng.random(count) < (0.75 if min(problem.own.lag) > 0 else 0.4)
    budgets = np.where(whole, ticks, rng.integers((ticks + 3) // 4, ticks + 1, count))
    slowest = np.minimum(budgets, round(LONGEST_PERIOD / tick))
    shares = rng.uniform(0.2, 4 if whole_flight else 1.5, count)
    periods = np.ceil(slowest * np.minimum(shares, 1)).astype(np.int64)

    late = rng.random() < 0.6 or breach.age != 1
    own_latencies = problem.own_age * breach.own_age * rng.uniform(-0.5, 2, count).clip(0, 1)
    latencies = rng.uniform(0, LONGEST_LATENCY * rng.random(), count) * late
    drop_rate, blackout_rate, dead_rate = rng.uniform(0, 0.5, 3) * late * (rng.random(3) < 0.5)

    noise = rng.random() if rng.random() < 0.5 or breach.state_error != 1 else 0.0
    errors = 0.1 * min(problem.collision_half_size), 0.03 * min(*problem.own.max_speed, 3.0)
    return Conditions(
        *(tick, periods, budgets - periods),
        *((own_latencies / tick + 1e-9).astype(np.int64), (latencies / tick).astype(np.int64)),
        *(drop_rate, blackout_rate, dead_rate),
        (noise * errors[0], noise * errors[1]),
    )


def impose(
    rng: np.random.Generator, conditions: Conditions, problem: Problem, breach: Breach, world: World
) -> None:
    """Give a world these conditions, and each vehicle a plant of its own, mostly at the bounds."""
    shared, vehicles, own = world.shared, world.vehicles, problem.own
    count, axes = len(vehicles), problem.axes
    shared["seed"], shared["noise"] = rng.integers(2**62), rng.integers(len(Noise))
    shared["gain"], shared["age_share"] = 1 / breach.own_acceleration, 1 / breach.age
    shared["shared_jerk"] |= breach.shared_jerk > 1
    shared["decoupled_tilt"] |= breach.decoupled_tilt > 1
    shared["position_noise"] = conditions.errors[0] * breach.state_error
    shared["velocity_noise"] = conditions.errors[1] * breach.state_error
    for name in ("drop_rate", "blackout_rate", "dead_rate"):
        shared[name] = getattr(conditions, name)

    periods = conditions.periods
    vehicles["period"], vehicles["phase"] = periods, rng.integers(periods)
    vehicles["jitter"] = periods // 2 * (rng.random(count) < 0.25)
    vehicles["own_latency"], vehicles["latency"] = conditions.own_latencies, conditions.latencies

    lag, drag, wind, jerk = np.clip(rng.uniform(-0.5, 2.5, (4, count, 1)), 0, 1)
    declared, tick = np.multiply(own.lag, breach.reaction_time), conditions.tick
    # Period and delay share what the longest lag leaves. An axis with less has that much more.
    spare = ((declared.max() - declared) / tick + 1e-9).astype(int) * (
        rng.random((count, 1)) < 0.75
    )
    vehicles["delay"][:, :axes] = delays = conditions.delays[:, None] + spare
    left = (problem.reaction_time * breach.reaction_time - (periods[:, None] + delays) * tick).clip(
        0
    )
    vehicles["lag"][:, :axes] = lag * np.where(declared > 0, declared * breach.lag, left)
    # The least drag makes the longest stop.
    vehicles["drag"][:, :axes] = np.where(rng.random((count, 1)) < 0.5, 0, drag) * own.drag
    vehicles["drag"] *= breach.drag
    vehicles["disturbance"][:, :axes] = wind * own.disturbance * breach.disturbance
    vehicles["weather"] = rng.integers(len(Weather), size=count)
    vehicles["jerk"][:, :axes] = own.max_jerk / np.maximum(jerk, 1e-3) / breach.max_jerk
