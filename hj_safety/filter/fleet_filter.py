"""The filter of a whole fleet in one process, which certifies the setpoints."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.arguments import as_errors, as_ids, as_states, as_table
from hj_safety.filter.binding import bind_steps
from hj_safety.filter.cause import SIDES, box_name
from hj_safety.filter.core.setpoints import BODY, W, place
from hj_safety.filter.decision import HUGE
from hj_safety.filter.fence import Fence
from hj_safety.filter.fleet_layout import (
    fixed_bodies,
    lay_out_fleet,
    narrowed,
    set_boxes,
    set_style,
)
from hj_safety.filter.intruder_gate import IntruderGate
from hj_safety.filter.policy.following import PILOT
from hj_safety.filter.results import AVOIDING, INVALID, FleetStep, Status
from hj_safety.filter.safety_filter import SafetyFilter
from hj_safety.problem import Problem
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.tables import Tables

_STATUSES = tuple(Status)
_PLAN = "9 numbers: a position, a velocity and an acceleration"
_LATEST = 3  # periods. After a longer stall, a model that made up the time would leap.
_NO_ROWS = np.zeros((0, 10))


class Others(NamedTuple):
    """All that the node says of the vehicles that are not the fleet's. Each has an entry a row."""

    states: FloatArray
    ids: list[Hashable]
    ages: FloatArray
    half_sizes: FloatArray
    """(m, 3), with the errors of their positions."""
    parked: Any
    velocity_error: float = 0.0


class FleetFilter:
    """Turns a fleet's plans into setpoints that keep clear. States are as for `SafetyFilter`.

    Each setpoint is the state of a model, and the vehicle's own controller is to follow it.
    """

    _flies_blind = False  # Whether one that is not seen keeps its target: see `FlownFleet`.

    def __init__(
        self,
        tables: Tables,
        fence: Fence | None = None,
        tracking_error: ArrayLike = 0.075,
        period: float = 0.02,
        *,
        position_error: float = 0.0,
        smooth: bool = False,
        detours: bool = True,
    ) -> None:
        """Each vehicle must stay within `tracking_error` (m) of its setpoints: one number, or 3.

        `period` is the time (s) between calls. The other arguments are as for `SafetyFilter`.
        """
        given = as_errors(tracking_error, "tracking_error")
        error = np.array([_positive(each, "tracking_error", "m") for each in given])
        misplaced = _positive(position_error, "position_error", "m") if position_error else 0.0
        self._period, fence = _positive(period, "period", "s"), fence or Fence()
        self._problem, self._error = tables.problem, error + misplaced
        self._shareds = lay_out_fleet(tables.problem, fence, (error, misplaced), self._period)
        self._shared = shared = self._shareds[0]
        fleet = self._fleet = shared.fleet
        self._elapsed = self._shareds["fleet"]["elapsed"].view(np.ndarray)  # Quicker to set so.
        shared.style.detours = bool(detours)
        set_style(shared, 0.0, 0.0, 0.0, 0.0)
        self._propose, self._finish = bind_steps(self._shareds)
        self._fixed = fixed_bodies(fleet, fence)
        fleet.walls = len(self._fixed)
        self._fixed_names = [*SIDES, *map(box_name, range(len(fence.keep_out)))]
        # A stopping place can lie this much beyond where a model turns back if it goes on braking.
        margin = self._error + fleet.acceleration * fleet.lag**2 / 2
        guard = SafetyFilter(tables, narrowed(fence, margin), smooth, detours)
        self._gate = IntruderGate(guard, shared)
        self._nobody = self._describe(np.zeros((0, 6)))
        self.reset()

    @property
    def problem(self) -> Problem:
        """The problem that the tables solve."""
        return self._problem

    def reset(self) -> None:
        """Forget the models, so that the next call starts them at its `states`."""
        self._ids: list[Hashable] = []
        self._bodies, self._pilots = np.zeros(0, BODY), np.zeros(0, PILOT)
        self._gate.forget()

    def follow(
        self,
        states: ArrayLike,
        targets: ArrayLike,
        others: ArrayLike | Others = (),
        *,
        ids: Sequence[Hashable] | None = None,
        elapsed: float | None = None,
    ) -> FleetStep:
        """Return the setpoints to send now: the `targets`, for as long as those are certified.

        `states` (n, 6) are measured. `targets` (n, 9) are where the plans are now; NaN leaves a
        part free. `others` (m, 6) are intruders. With `ids`, vehicles may come, go and change
        rows. `elapsed` is the time (s) since the last call, if that was not the period.
        """
        states, targets = as_states(states, "states"), as_table(targets, "targets", 9, _PLAN)
        if not isinstance(others, Others):
            others = as_states(others, "others")
            others = self._describe(others) if len(others) else self._nobody
        count = len(states)
        if len(targets) != count:
            raise InputError(f"there are {count} states and {len(targets)} targets; give as many")
        if count + len(others.ids) > MAX_OTHERS:
            raise InputError(
                f"there are {count + len(others.ids)} vehicles; the limit is {MAX_OTHERS}"
            )
        elapsed = self._period if elapsed is None else _positive(elapsed, "elapsed", "s")
        seen, usable = _usable(states), _usable(others.states)
        parked = others.parked & usable
        self._seat(states, seen, ids, int(np.count_nonzero(parked)))
        # Whoever has a number that cannot be used brakes. A lost intruder stops them all.
        spoilt = (np.abs(targets) >= HUGE).any(axis=1) | (not usable.all())
        if (invalid := spoilt | ~seen).any():
            states = np.where(seen[:, None], states, math.nan)
            brakes: Any = spoilt if self._flies_blind else invalid
            targets = np.where(brakes[:, None], math.nan, targets)
        rows, names = self._place(others, parked, usable & ~parked)

        self._elapsed[0], setpoints = min(elapsed, _LATEST * self._period), np.empty((count, 9))
        self._propose(self._bodies, self._pilots, states, targets, rows)
        if len(rows):
            self._gate.decide(self._ids, self._bodies, self._pilots, names, rows, elapsed)
        else:
            self._gate.forget()
        self._finish(self._bodies, self._pilots, setpoints)
        return self._report(setpoints, invalid, names)

    def _describe(self, states: FloatArray) -> Others:
        count = len(states)
        ids: list[Hashable] = [f"others[{row}]" for row in range(count)]
        sizes = np.tile(self._fleet.half_size + self._fleet.misplaced, (count, 1))
        return Others(states, ids, np.zeros(count), sizes, np.zeros(count, bool))

    def _seat(self, states: FloatArray, seen: Any, given: Any, parked: int) -> None:
        """Give each row its model, and start a newcomer's at its state."""
        count = len(states)
        if given is None and self._ids and count != len(self._ids):
            raise InputError(
                f"there are {count} states, after {len(self._ids)}; give ids, or call reset()"
            )
        ids = self._ids or list(range(count)) if given is None else given
        same = type(ids) is list and len(ids) == count and ids == self._ids
        if same and len(self._bodies) == count + len(self._fixed) + parked:
            return
        ids, earlier = list(as_ids(ids, count)), {each: row for row, each in enumerate(self._ids)}
        bodies = np.concatenate((np.zeros(count, BODY), self._fixed, np.zeros(parked, BODY)))
        pilots, fleet = np.zeros(count, PILOT), self._fleet
        for row, name in enumerate(ids):
            if name in earlier:
                bodies[row], pilots[row] = self._bodies[earlier[name]], self._pilots[earlier[name]]
                continue
            if not seen[row]:
                raise InputError(f"states[{row}] is {states[row]}; a first state must be finite")
            for axis in range(3):
                place(fleet, axis, states[row, axis], states[row, 3 + axis], bodies["now"][row])
            pilots["lead"][row], pilots["last"][row] = bodies["now"][row, :, W], math.nan
        self._ids, self._bodies, self._pilots, fleet["vehicles"] = ids, bodies, pilots, count

    def _place(self, others: Others, parked: Any, flying: Any) -> tuple[FloatArray, list[Hashable]]:
        """Make boxes of those that are parked. Return the intruders' rows, and every cause."""
        names = [*self._ids, *self._fixed_names]
        if not others.ids:
            return _NO_ROWS, names
        places, sizes = others.states[parked, :3], others.half_sizes[parked]
        set_boxes(self._fleet, self._bodies[len(names) :], places - sizes, places + sizes)
        names += [others.ids[row] for each in (parked, flying) for row in np.flatnonzero(each)]
        self._shared.scene.velocity_error = others.velocity_error
        rows = np.column_stack((others.states, others.ages, others.half_sizes + self._error))
        return rows[flying], names

    def _report(self, setpoints: FloatArray, invalid: Any, names: list[Hashable]) -> FleetStep:
        pilots = self._pilots
        codes, values = pilots["status"].copy(), self._bodies["gap"][: len(pilots)].copy()
        causes = [names[each - 1] if each else None for each in pilots["cause"].tolist()]
        lasts = np.full(len(codes), math.inf)
        for row, decision in enumerate(self._gate.verdicts(self._bodies, names)):
            values[row], lasts[row] = min(values[row], decision.value), decision.safe_for
            if (code := _STATUSES.index(decision.status)) > max(codes[row], AVOIDING):
                codes[row], causes[row] = code, decision.cause
        codes[invalid] = INVALID
        lasts[codes > AVOIDING] = 0.0
        statuses = tuple([_STATUSES[each] for each in codes.tolist()])
        blocked = tuple(map(bool, pilots["blocked"].tolist()))
        return FleetStep(setpoints, statuses, tuple(causes), blocked, values, lasts)


def _usable(states: FloatArray) -> Any:
    return (np.abs(states) < HUGE).all(axis=1)


def _positive(given: Any, name: str, unit: str) -> float:
    if not (isinstance(given, numbers.Real) and 0 < float(given) < HUGE):
        raise InputError(f"{name} is {given!r}; it must be finite and above 0 ({unit})")
    return float(given)
