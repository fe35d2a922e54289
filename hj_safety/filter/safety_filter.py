"""The filter's public face: argument checks around the compiled kernels."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike
from hj_safety.filter.envelope import brake_law
from hj_safety.filter.evaluation import evaluate_pairs
from hj_safety.filter.fence import Fence
from hj_safety.filter.memory import blank_memory
from hj_safety.filter.model import lay_out, settling_time
from hj_safety.filter.policy import INVALID, decide_step
from hj_safety.filter.results import Decision, Evaluation, Status
from hj_safety.filter.validity import HUGE
from hj_safety.problem import Problem
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.tables import Tables

_STATUSES = tuple(Status)
_SIDES = (-1, 1, 0)  # By MINUS, PLUS and HOLD.
_MANOEUVRES = tuple(itertools.product(_SIDES, _SIDES, _SIDES))
_NO_AGES = np.zeros(MAX_OTHERS)
_STATE = "6 numbers [x, y, z, vx, vy, vz]"


class SafetyFilter:
    """Keeps one vehicle clear of others. States are [x, y, z, vx, vy, vz], SI, in one ENU frame.

    It remembers its manoeuvre between calls, so each vehicle needs a filter of its own.
    """

    def __init__(self, tables: Tables, fence: Fence | None = None, smooth: bool = False) -> None:
        """Build a filter. Everything is compiled by the time this returns."""
        self._problem = tables.problem
        self._model = lay_out(tables, fence or Fence(), bool(smooth))
        self._memory = blank_memory()
        self.evaluate(np.zeros(6), np.zeros(6))
        self.decide(np.zeros(6), (), np.zeros(3))

    @classmethod
    def load(cls, path: PathLike, fence: Fence | None = None, smooth: bool = False) -> SafetyFilter:
        """Build a filter from a table file."""
        return cls(Tables.load(path), fence, smooth)

    @property
    def problem(self) -> Problem:
        """The problem that the tables solve."""
        return self._problem

    def reset(self) -> None:
        """Forget the committed manoeuvre."""
        self._memory = blank_memory()

    def evaluate(self, own: ArrayLike, other: ArrayLike) -> Evaluation:
        """Return the game's values for one pair, without reaction time or fence. Pure.

        A state that is not finite has the value `-inf`.
        """
        own = _vector(own, "own", 6, _STATE)
        other = _vector(other, "other", 6, _STATE)
        results = np.zeros((1, 8))
        evaluate_pairs(*self._model, own[None], other[None], _NO_AGES, results)
        return Evaluation(results.item(0), results.item(1), results[0, 2:])

    def values(self, owns: ArrayLike, others: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Return `evaluate`'s certified and paper values for (n, 6) pairs of states."""
        owns, others = _states(owns, "owns"), _states(others, "others")
        if len(owns) != len(others):
            raise InputError(f"there are {len(owns)} owns and {len(others)} others; give as many")
        results = np.zeros((len(owns), 8))
        evaluate_pairs(*self._model, owns, others, _NO_AGES, results)
        return results[:, 0].copy(), results[:, 1].copy()

    def decide(
        self,
        own: ArrayLike,
        others: ArrayLike,
        nominal: ArrayLike,
        ages: ArrayLike | None = None,
        own_age: float = 0.0,
        position_error: float = 0.0,
        velocity_error: float = 0.0,
    ) -> Decision:
        """Return the acceleration to fly: `nominal` if an escape stays certified, else the escape.

        `others` is (n, 6), with n up to 64. `ages` (n,) and `own_age` say how old the states are,
        in s. The errors bound every state's error on each axis, in m and m/s.
        """
        own = _vector(own, "own", 6, _STATE)
        others = _states(others, "others")
        count = len(others)
        if count > MAX_OTHERS:
            raise InputError(f"there are {count} others; the filter takes at most {MAX_OTHERS}")
        ages = _NO_AGES if ages is None else _vector(ages, "ages", count, "one age (s) an other")
        command = _vector(nominal, "nominal", 3, "3 numbers [ax, ay, az]").copy()
        doubts = float(own_age), float(position_error), float(velocity_error)
        avoiding, value, status, manoeuvre, safe_for, outside = decide_step(
            *self._model, self._memory, own, others, ages, *doubts, command
        )
        if status == INVALID:
            return self._fail_closed(own, others, ages[:count], doubts)
        return Decision(
            command, avoiding, value, _STATUSES[status], _MANOEUVRES[manoeuvre], safe_for, outside
        )

    def brake(self, own: ArrayLike) -> FloatArray:
        """Return the acceleration that brakes to a hover: the nominal command to use in a fault."""
        velocities = _vector(own, "own", 6, _STATE)[3:].tolist()
        limits = self._problem.own.max_acceleration
        settling = settling_time(self._problem.reaction_time, 0.0)
        # A planar problem states no limit for z, so it borrows the lower of the other two.
        return np.array(
            [
                brake_law(limit, velocity, settling) if math.isfinite(velocity) else 0.0
                for limit, velocity in zip((*limits, min(limits)), velocities, strict=False)
            ]
        )

    def _fail_closed(
        self, own: FloatArray, others: FloatArray, ages: FloatArray, doubts: tuple[float, ...]
    ) -> Decision:
        """Brake, and go on avoiding the vehicles whose states can be used."""
        names = ("own_age", "position_error", "velocity_error")
        for name, value in (*zip(names, doubts, strict=True), *(("an age", age) for age in ages)):
            if value < 0:
                raise InputError(f"{name} is {value:g}; it must be 0 or more")
        braking = self.brake(own)
        if not (np.abs([*own, *doubts]) < HUGE).all():
            self._memory["certified_samples"] = 0  # Braking is not the manoeuvre it was given for.
            return Decision(braking, True, -math.inf, Status.INVALID, (0, 0, 0), 0.0, False)
        usable = (np.abs(others) < HUGE).all(axis=1) & (ages < HUGE)
        decision = self.decide(own, others[usable], braking, ages[usable], *doubts)
        if not usable.all():
            decision = decision._replace(avoiding=True, value=-math.inf, safe_for=0.0)
        return decision._replace(status=Status.INVALID)


def _floats(given: ArrayLike, name: str) -> FloatArray:
    """Return an array of the one type that the kernels are compiled for."""
    try:
        array = np.asarray(given, np.float64, "C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None
    return array if array.flags.behaved else array.copy()


def _vector(given: ArrayLike, name: str, length: int, expected: str) -> FloatArray:
    array = _floats(given, name)
    if array.shape != (length,):
        raise InputError(f"{name} has shape {array.shape}; it must be {expected}")
    return array


def _states(given: ArrayLike, name: str) -> FloatArray:
    array = _floats(given, name)
    if array.ndim == 2 and array.shape[1] == 6:
        return array
    if array.shape in ((0,), (6,)):
        return array.reshape(-1, 6)
    raise InputError(f"{name} has shape {array.shape}; it must be (n, 6), each row {_STATE}")
