"""Flying plans through a `FleetFilter`, with vehicles that are exactly on their setpoints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hj_safety import FleetFilter, FleetStep
from hj_safety.arrays import FloatArray
from hj_safety.platforms.polynomials import Flight

PERIOD = 0.02  # s


@dataclass(frozen=True)
class Rehearsal:
    """What came of it, period by period."""

    planned: FloatArray
    """(periods, n, 9)"""
    steps: list[FleetStep]

    @property
    def flown(self) -> FloatArray:
        """(periods, n, 9)"""
        return np.array([step.setpoints for step in self.steps])


def sample(flights: Sequence[Flight], rest: float) -> FloatArray:
    """Return the targets (periods, n, 9), until this long (s) after the last has ended."""
    times = np.arange(0, max(each.end for each in flights) + rest, PERIOD).tolist()
    return np.array([[each.at(time)[:3] for each in flights] for time in times]).reshape(
        len(times), -1, 9
    )


def rehearse(
    guard: FleetFilter, planned: FloatArray, ids: Sequence[str] | None = None
) -> Rehearsal:
    """Fly targets (periods, n, 9), from the state of the first."""
    guard.reset()
    states, steps, names = planned[0, :, :6], [], ids and list(ids)
    for targets in planned:
        steps.append(guard.follow(states, targets, ids=names))
        states = steps[-1].setpoints[:, :6]
    return Rehearsal(planned, steps)


def alone(guard: FleetFilter, planned: FloatArray) -> FloatArray:
    """Return the setpoints (periods, n, 9) of each vehicle when it flies without the others."""
    rows = range(planned.shape[1])
    return np.concatenate([rehearse(guard, planned[:, [row]]).flown for row in rows], axis=1)
