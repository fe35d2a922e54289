"""A fleet's escapes: each model goes through the gate of a `SafetyFilter` of its own."""

import copy
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.core.history import ROUNDING, longest_period
from hj_safety.filter.core.model import Record, Z
from hj_safety.filter.core.neighbours import AGE, SIZE
from hj_safety.filter.core.setpoints import P, Q, W
from hj_safety.filter.results import Decision, Status
from hj_safety.filter.safety_filter import SafetyFilter


class IntruderGate:
    """Keeps a copy of `guard` for each vehicle, while there is an intruder."""

    def __init__(self, guard: SafetyFilter, shared: Record) -> None:
        self._guard, self._fleet, self._style = guard, shared.fleet, shared.style
        self._scene, self._longest = shared.scene, longest_period(guard.problem) + ROUNDING
        self._guards: dict[Hashable, SafetyFilter] = {}
        self._decided: list[tuple[SafetyFilter, Decision, bool]] = []
        self._clock, self._late = 0.0, False

    def forget(self) -> None:
        """Note that there is no intruder."""
        self._guards, self._decided = {}, []

    def decide(
        self,
        ids: list[Hashable],
        bodies: Any,
        pilots: Any,
        names: list[Hashable],
        rows: FloatArray,
        elapsed: float,
    ) -> None:
        """Judge each model's command against the intruders, and change it if need be.

        `names` has every cause, and ends with the intruders of the `rows`. A model that none of
        those can reach within the look-ahead is spared the gate's rules for walls and limits.
        """
        fleet, marks, commands = self._fleet, bodies["now"][: len(ids)], bodies["command"]
        owns = np.hstack((marks[:, :, P], (marks[:, :, Q] - marks[:, :, P]) / fleet.lag))
        states, ages = rows[:, :AGE].copy(), rows[:, AGE].copy()
        sizes = list(map(tuple, rows[:, SIZE : SIZE + fleet.dimensions].tolist()))
        terms: dict[str, Any] = {"ids": names[len(bodies) :], "half_sizes": sizes}
        terms |= {"time": self._clock, "peers": [False] * len(rows)}
        terms |= {"velocity_error": self._scene.velocity_error.item(0)}
        grounded, threats = (owns[:, Z] <= self._style.ground).tolist(), bodies["threat"].tolist()
        self._guards = {each: self._guards.get(each) or copy.copy(self._guard) for each in ids}
        self._late = elapsed > min(self._longest, fleet.elapsed)
        self._decided, self._clock = [], self._clock + elapsed
        for row, guard in enumerate(self._guards.values()):
            decision = guard.decide(owns[row], states, commands[row], ages, **terms)
            obeyed = bool(threats[row]) or decision.avoiding
            if grounded[row]:  # There is no escape from here, so a take-off waits for one.
                waits = decision.avoiding or decision.status is Status.UNCERTIFIED
                if waits and commands[row, Z] > 0:
                    commands[row, Z] = -marks[row, Z, W] / fleet.elapsed
                    pilots["cause"][row] = _number(names, decision.cause) or threats[row]
                guard.reset()
            elif obeyed:
                commands[row] = decision.acceleration
                if decision.avoiding or decision.status is Status.FENCE:
                    pilots["cause"][row] = _number(names, decision.cause)
            self._decided.append((guard, decision, obeyed or decision.status is Status.SAFE))

    def verdicts(self, bodies: Any, names: list[Hashable]) -> Iterator[Decision]:
        """Yield what is left of each decision, now that the models have been kept apart."""
        if not self._decided:
            return
        look, late = float(self._scene.look_ahead), self._late
        columns = (bodies[name].tolist() for name in ("cut_by", "crowded", "threat"))
        for (guard, decision, obeyed), cut, crowded, threat in zip(
            self._decided, *columns, strict=False
        ):
            if cut or not obeyed:
                guard._amend(None)
                guard._lapse()
            if threat and (cut or crowded or late):  # The escape may not be there when it is due.
                status = Status.UNCERTIFIED if cut or crowded else Status.OUTSIDE_MODEL
                status = Status.UNCERTIFIED if decision.status is Status.UNCERTIFIED else status
                decision = decision._replace(status=status, cause=names[threat - 1])
            elif cut or crowded or late or not obeyed:
                decision = decision._replace(safe_for=look)
            yield decision


def _number(names: list[Hashable], cause: Hashable) -> int:
    return 0 if cause is None else len(names) - names[::-1].index(cause)
