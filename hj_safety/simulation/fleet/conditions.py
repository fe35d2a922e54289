"""A fleet trial's timing, plants, links and noise, drawn to fill what the problem allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hj_safety import Problem
from hj_safety.arrays import FloatArray, IntArray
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
    each_errors: FloatArray
    """(n, 2): the bounds that each vehicle declares, in m and m/s."""

    @property
    def errors(self) -> tuple[float, float]:
        """The greatest of those."""
        position, velocity = self.each_errors.max(axis=0).tolist()
        return position, velocity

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
    rng: np.random.Generator, problems: Sequence[Problem], breach: Breach, whole: bool = False
) -> Conditions:
    """Draw conditions, for one problem a vehicle. Most spend all of the time that theirs allows.

    A `whole` flight is long, so more of its vehicles decide as seldom as they may.
    """
    count, lags = len(problems), _each(problems, "lag")
    allowed = ([each.reaction_time for each in problems] - lags.max(axis=1)) * breach.reaction_time
    tick = float(allowed.min() / math.ceil(allowed.min() / LONGEST_TICK - 1e-9))
    ticks = (allowed / tick + 1e-9).astype(np.int64)
    # Where the lag is not declared, it takes what period and delay leave.
    spends_all = rng.random(count) < np.where(lags.min(axis=1) > 0, 0.75, 0.4)
    budgets = np.where(spends_all, ticks, rng.integers((ticks + 3) // 4, ticks + 1))
    slowest = np.minimum(budgets, round(LONGEST_PERIOD / tick))
    shares = rng.uniform(0.2, 4 if whole else 1.5, count)
    periods = np.ceil(slowest * np.minimum(shares, 1)).astype(np.int64)

    late = rng.random() < 0.6 or breach.age != 1
    own_ages = np.array([each.own_age for each in problems]) * breach.own_age
    own_latencies = own_ages * rng.uniform(-0.5, 2, count).clip(0, 1)
    latencies = rng.uniform(0, LONGEST_LATENCY * rng.random(), count) * late
    drop_rate, blackout_rate, dead_rate = rng.uniform(0, 0.5, 3) * late * (rng.random(3) < 0.5)

    noise = rng.random() if rng.random() < 0.5 or breach.state_error != 1 else 0.0
    errors = [
        (0.1 * min(each.collision_half_size), 0.03 * min(*each.own.max_speed, 3.0))
        for each in problems
    ]
    return Conditions(
        *(tick, periods, budgets - periods),
        *((own_latencies / tick + 1e-9).astype(np.int64), (latencies / tick).astype(np.int64)),
        *(drop_rate, blackout_rate, dead_rate),
        noise * np.array(errors),
    )


def impose(
    rng: np.random.Generator,
    conditions: Conditions,
    problems: Sequence[Problem],
    breach: Breach,
    world: World,
) -> None:
    """Give a world these conditions, and each vehicle a plant of its own, mostly at the bounds."""
    shared, vehicles, count, axes = world.shared, world.vehicles, len(problems), problems[0].axes
    shared["seed"], shared["noise"] = rng.integers(2**62), rng.integers(len(Noise))
    shared["gain"], shared["age_share"] = 1 / breach.own_acceleration, 1 / breach.age
    vehicles["shared_jerk"] |= breach.shared_jerk > 1
    vehicles["decoupled_tilt"] |= breach.decoupled_tilt > 1
    vehicles["errors"], shared["noise_share"] = conditions.each_errors, breach.state_error
    shared["stranger_errors"] = conditions.each_errors.min(axis=0)
    for name in ("drop_rate", "blackout_rate", "dead_rate"):
        shared[name] = getattr(conditions, name)

    periods = conditions.periods
    vehicles["period"], vehicles["phase"] = periods, rng.integers(periods)
    vehicles["jitter"] = periods // 2 * (rng.random(count) < 0.25)
    vehicles["own_latency"], vehicles["latency"] = conditions.own_latencies, conditions.latencies

    lag, drag, wind, jerk = np.clip(rng.uniform(-0.5, 2.5, (4, count, 1)), 0, 1)
    declared, tick = _each(problems, "lag") * breach.reaction_time, conditions.tick
    # Period and delay share what the longest lag leaves. An axis with less has that much more.
    spare = ((declared.max(axis=1, keepdims=True) - declared) / tick + 1e-9).astype(int)
    spare *= rng.random((count, 1)) < 0.75
    vehicles["delay"][:, :axes] = delays = conditions.delays[:, None] + spare
    reactions = np.array([[each.reaction_time] for each in problems]) * breach.reaction_time
    left = (reactions - (periods[:, None] + delays) * tick).clip(0)
    vehicles["lag"][:, :axes] = lag * np.where(declared > 0, declared * breach.lag, left)
    # The least drag makes the longest stop.
    drag = np.where(rng.random((count, 1)) < 0.5, 0, drag)
    vehicles["drag"][:, :axes] = drag * _each(problems, "drag") * breach.drag
    vehicles["disturbance"][:, :axes] = wind * _each(problems, "disturbance") * breach.disturbance
    vehicles["weather"] = rng.integers(len(Weather), size=count)
    jerk = np.maximum(jerk, 1e-3)
    vehicles["jerk"][:, :axes] = _each(problems, "max_jerk") / jerk / breach.max_jerk


def _each(problems: Sequence[Problem], key: str) -> FloatArray:
    """Return one of the `own` keys, as (vehicles, axes)."""
    return np.array([getattr(each.own, key) for each in problems])
