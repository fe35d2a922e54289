"""A trial's delays, lag, noise and dropped messages, drawn to fill what the problem allows."""

import math
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import IntArray
from hj_safety.problem import Problem

LONGEST_TICK = 0.01  # s: the step of the simulation
LONGEST_PERIOD = 0.1  # s between own states
LONGEST_LATENCY = 0.1  # s from a measurement to its arrival
# With the latency and a period, this stays under the 0.5 s at which a vehicle times out.
LONGEST_SILENCE = 0.25


@dataclass(frozen=True)
class Breach:
    """Factors by which the truth is worse than the filter was told. All ones: no breach."""

    other_limits: float = 1.0
    """Multiplies the other vehicle's acceleration and speed."""
    own_acceleration: float = 1.0
    """Divides the acceleration that the own vehicle delivers."""
    reaction_time: float = 1.0
    """Multiplies the reaction time that delay, lag and the control period share."""
    state_error: float = 1.0
    """Multiplies the noise. Every trial is then noisy."""
    lag: float = 1.0
    drag: float = 1.0
    disturbance: float = 1.0
    """These three multiply the own vehicle's, where the problem declares them."""
    max_jerk: float = 1.0
    """Divides the rate at which its commands ramp."""
    shared_jerk: float = 1.0
    decoupled_tilt: float = 1.0
    """Above 1, it has that coupling although the problem does not declare it."""


@dataclass(frozen=True)
class Conditions:
    """Durations are in ticks of `tick` seconds."""

    tick: float
    period: int
    longest_gap: int
    """Between two decisions, when own states are dropped."""
    delay: int
    lag: int
    """On an axis that declares none, and so shares the reaction time freely."""
    own_latency: int = 0
    other_latency: int = 0
    drop_rate: float = 0.0
    position_error: float = 0.0
    velocity_error: float = 0.0
    """Both errors are the bounds declared to the filter, in m and m/s."""

    @property
    def lossy(self) -> bool:
        """Whether any message is late or dropped."""
        return bool(self.own_latency or self.other_latency or self.drop_rate)

    def __str__(self) -> str:
        def ms(ticks: int) -> str:
            return f"{1000 * ticks * self.tick:.0f} ms"

        return (
            f"period {ms(self.period)} (longest gap {ms(self.longest_gap)}), "
            f"delay {ms(self.delay)}, "
            f"latency {ms(self.own_latency)} own and {ms(self.other_latency)} other, "
            f"{self.drop_rate:.0%} dropped, "
            f"errors {self.position_error:.3f} m and {self.velocity_error:.3f} m/s"
        )


# An airframe brings its own lag. This is the rest: a 50 Hz filter behind a 20 ms link.
AIRFRAME_CONDITIONS = Conditions(LONGEST_TICK, period=2, longest_gap=2, delay=2, lag=0)


def draw_conditions(rng: np.random.Generator, problem: Problem, breach: Breach) -> Conditions:
    """Draw conditions. In three of four, they fill the reaction time less the declared lag."""
    reaction = (problem.reaction_time - max(problem.own.lag)) * breach.reaction_time
    ticks = math.ceil(reaction / LONGEST_TICK - 1e-9)
    tick = reaction / ticks
    budget = ticks if rng.random() < 0.75 else int(rng.integers(1, ticks + 1))
    slowest = min(budget, round(LONGEST_PERIOD / tick))
    period = gap = int(math.exp(rng.uniform(0, math.log(slowest + 1))))

    own_latency, other_latency, drop_rate = 0, 0, 0.0
    if rng.random() < 0.5:
        own_latency = int(rng.uniform(0, LONGEST_LATENCY / 2) / tick)
        other_latency = int(rng.uniform(0, LONGEST_LATENCY) / tick)
        drop_rate = rng.uniform(0, 0.5)
        gap *= min(int(rng.integers(1, 4)), slowest // period)
    # A pure delay is the worst use of the budget, so it gets all of it in a third of the draws.
    delay = round((budget - gap) * min(max(rng.uniform(-0.3, 1.6), 0.0), 1.0))

    noise = rng.random() if rng.random() < 0.5 or breach.state_error != 1 else 0.0
    position_error = noise * 0.1 * min(problem.collision_half_size)
    velocity_error = noise * 0.03 * min(*problem.own.max_speed, 3.0)
    return Conditions(
        *(tick, period, gap, delay, budget - gap - delay),
        *(own_latency, other_latency, drop_rate, position_error, velocity_error),
    )


def draw_messages(
    rng: np.random.Generator, conditions: Conditions, duration: float
) -> tuple[IntArray, IntArray]:
    """Return the tick of each decision, and that of the newest state of the other heard by then."""
    sent = np.arange(0, duration / conditions.tick + 1, conditions.period, dtype=np.int64)
    if not conditions.drop_rate:
        return sent, sent - conditions.other_latency
    own_run = conditions.longest_gap // conditions.period
    other_run = int(LONGEST_SILENCE / (conditions.period * conditions.tick))
    decided = sent[_survivors(rng, conditions.drop_rate, sent.size, own_run)]
    arrived = sent[_survivors(rng, conditions.drop_rate, sent.size, other_run)]
    newest = arrived[np.searchsorted(arrived, decided, side="right") - 1]
    return decided, newest - conditions.other_latency


def _survivors(rng: np.random.Generator, rate: float, count: int, longest: int) -> IntArray:
    """Return the indices of messages that arrive: at most `longest` apart, with some blackouts."""
    gaps = np.minimum(rng.geometric(1 - rate, count), longest)
    gaps[rng.random(count) < rate / 20] = longest
    indices = np.cumsum(gaps) - gaps[0]
    return indices[indices < count]
