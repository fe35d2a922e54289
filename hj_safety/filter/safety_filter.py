"""The filter's public face: argument checks around the compiled kernels."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike
from hj_safety.filter.arguments import (
    EXACT,
    FLOAT,
    STATE,
    as_errors,
    as_flags,
    as_ids,
    as_states,
    as_vector,
)
from hj_safety.filter.binding import bind_decision, bind_evaluation
from hj_safety.filter.cause import name_vehicle
from hj_safety.filter.compiling import blank
from hj_safety.filter.core.contracts import OUT_OF_BOX, TRACK
from hj_safety.filter.core.curves import flatten
from hj_safety.filter.core.history import amend_command
from hj_safety.filter.core.layout import lay_out
from hj_safety.filter.core.scene import SCENE
from hj_safety.filter.core.survey import TRACKS
from hj_safety.filter.decision import CARRIED, FORGETTABLE, HUGE, WORK
from hj_safety.filter.fence import Fence
from hj_safety.filter.place import Place
from hj_safety.filter.results import INVALID, Decision, Evaluation, Status
from hj_safety.filter.rows import NEW_IDS, SAME_IDS, UNNAMED
from hj_safety.filter.terms import Roster
from hj_safety.problem import Problem
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.tables import Tables
from hj_safety.tables.response import QUICKEST_REACTION

_STATUSES = tuple(Status)
_SIDES = (-1, 1, 0)  # By MINUS, PLUS and FREE.
_MANOEUVRES = tuple(itertools.product(_SIDES, _SIDES, _SIDES))
_decision = tuple.__new__  # Half the time of the named constructor.
_as_array, _new_array = np.asarray, np.array  # Python looks a name up slowly in NumPy.
_ZERO = 0.0
_PLAIN = (bool, np.ndarray)  # Flags that name no problem.


class SafetyFilter:
    """Keeps one vehicle clear of others. States are [x, y, z, vx, vy, vz], SI, in one ENU frame.

    It remembers its manoeuvre between calls, so each vehicle needs a filter of its own.
    """

    def __init__(
        self, tables: Tables, fence: Fence | None = None, smooth: bool = False, detours: bool = True
    ) -> None:
        """Build a filter. Everything is compiled by the time this returns.

        Without `detours`, the vehicle leaves its track only to get away from an intruder.
        """
        kept, models = blank(CARRIED), lay_out(tables)
        kept[0].options, kept[0].scene.time = (bool(smooth), bool(detours)), math.nan
        self.__setstate__((tables.problem, *models, kept, blank(TRACK, 0), None, fence or Fence()))

    def __getstate__(self) -> tuple[Any, ...]:
        """A copy shares the tables, and has a memory of its own."""
        tracks = self._tracks[: self._memory.tracked]
        kept = self._kept.copy()
        return self._problem, self._real, self._bare, kept, tracks, self._ids, self.fence

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._problem, self._real, self._bare, self._kept, tracks, self._ids, fence = state
        kept, self._work, self._tracks = self._kept[0], blank(WORK), blank(TRACK, TRACKS)
        self._place = Place(self._real[0], kept.scene, fence)
        self._tracks[: len(tracks)] = tracks
        if self._problem.axes == 2:
            flatten(self._work[0].curves)
        self._evaluate = bind_evaluation(self._bare, blank(SCENE), self._work)
        self._decide = bind_decision(self._real, self._kept, self._work, self._tracks)
        self._memory, self._scene = kept.memory, kept.scene
        self._roster = Roster(self._problem)
        self._alike = self._roster.alike
        self._forgettable = self._kept.view(np.uint8, np.ndarray)[FORGETTABLE:]

    @classmethod
    def load(
        cls, path: PathLike, fence: Fence | None = None, smooth: bool = False, detours: bool = True
    ) -> SafetyFilter:
        """Build a filter from a table file."""
        return cls(Tables.load(path), fence, smooth, detours)

    @property
    def problem(self) -> Problem:
        """The problem that the tables solve."""
        return self._problem

    @property
    def fence(self) -> Fence:
        """It may be replaced in flight. A vehicle on the wrong side of the new one is eased out."""
        return self._place.fence

    @fence.setter
    def fence(self, fence: Fence) -> None:
        if fence != self._place.fence:
            self._place.set_fence(fence)
            self._lapse()

    def reset(self) -> None:
        """Forget the earlier commands, the committed manoeuvre, and all about the others."""
        self._forgettable.fill(0)
        self._ids = None

    @contextmanager
    def _on_the_ground(self) -> Iterator[None]:
        """Have decisions ask for no escape, and for no level command that the walls can spare."""
        self._scene["grounded"] = True
        try:
            yield
        finally:
            self._scene["grounded"] = False

    def _lapse(self) -> None:
        """Note that the last command may not have kept its walls, or its backup."""
        self._memory.lapsed = True

    def _forget(self, name: Hashable) -> None:
        """Have the next decision take the vehicle with this id for a newcomer."""
        self._ids = self._ids and [object() if each == name else each for each in self._ids]

    def _amend(self, command: FloatArray | None) -> None:
        """Note that this was sent instead of the last decision's command. None: nobody knows."""
        amend_command(self._memory, command)

    def evaluate(self, own: ArrayLike, other: ArrayLike) -> Evaluation:
        """Return the game's values for one pair, without reaction time or fence. Pure.

        A state that is not finite has the value `-inf`.
        """
        own = as_vector(own, "own", 6, STATE)
        other = as_vector(other, "other", 6, STATE)
        results = np.zeros((1, 8))
        self._evaluate(own[None], other[None], results)
        return Evaluation(results.item(0), results.item(1), results[0, 2:])

    def values(self, owns: ArrayLike, others: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Return `evaluate`'s certified and paper values for (n, 6) pairs of states."""
        owns, others = as_states(owns, "owns"), as_states(others, "others")
        if len(owns) != len(others):
            raise InputError(f"there are {len(owns)} owns and {len(others)} others; give as many")
        results = np.zeros((len(owns), 8))
        self._evaluate(owns, others, results)
        return results[:, 0].copy(), results[:, 1].copy()

    def decide(
        self,
        own: ArrayLike,
        others: ArrayLike,
        nominal: ArrayLike,
        ages: ArrayLike | None = None,
        own_age: float = 0.0,
        position_error: ArrayLike = _ZERO,
        velocity_error: ArrayLike = _ZERO,
        *,
        time: float | None = None,
        peers: Any = False,
        parked: Any = False,
        ids: Sequence[Hashable] | None = None,
        half_sizes: Any = None,
        other_errors: Any = None,
        points: Any = None,
    ) -> Decision:
        """Return the acceleration to fly: `nominal` for as long as that is certified.

        `others` is (n, 6), with n up to 1024. `ages` (n,) and `own_age` say how old the states are,
        in s. The errors bound every state's error, in m and m/s: one number, or one an axis.

        `time` (s, on any steady clock) is when the command is sent. With it, the filter counts on
        its earlier commands having been flown. `peers` is one flag, or one an other: whether that
        vehicle runs this filter, with us as its peer. A peer with another problem has that
        `Problem` for its flag. `parked` says which stay where they are, whatever their velocity,
        age and role. `ids` says who each row is, so that rows may come, go and change places.

        `half_sizes` and `other_errors` have an entry, or None, for each row: its collision box in
        place of the problem's, and its (position, velocity) errors where those are greater.

        `points` do not move: (m, 3) in the world frame, a `PointMap`, or a list of up to 4 maps.
        The centre stays half of the collision half-size from each. They hold for this call only.
        """
        try:  # The usual case, without a call: the checks take as long as the decision.
            own, others = _as_array(own, FLOAT, "C"), _as_array(others, FLOAT, "C")
            command: FloatArray = _new_array(nominal, FLOAT)
            count, columns = others.shape
            usual = columns == 6 and own.shape == (6,) and command.shape == (3,)
        except (TypeError, ValueError, OverflowError):
            usual = False
        if not usual:
            own, others = as_vector(own, "own", 6, STATE), as_states(others, "others")
            command = as_vector(nominal, "nominal", 3, "3 numbers [ax, ay, az]").copy()
            count = len(others)
        if count > MAX_OTHERS:
            raise InputError(f"there are {count} others; the filter takes at most {MAX_OTHERS}")
        ages = None if ages is None else as_vector(ages, "ages", count, "one age (s) an other")
        if half_sizes is None and other_errors is None and type(peers) in _PLAIN:
            flags = None if peers is False else as_flags(peers, "peers", count)
            terms = self._alike
        else:
            flags, terms = self._roster.read(count, peers, half_sizes, other_errors)
        parked = None if parked is False else as_flags(parked, "parked", count)
        own_age, now = float(own_age), math.nan if time is None else float(time)
        misplaced = (
            EXACT if position_error is _ZERO else as_errors(position_error, "position_error")
        )
        misjudged = (
            EXACT if velocity_error is _ZERO else as_errors(velocity_error, "velocity_error")
        )
        if points is not self._place.points:
            self._place.set_points(points)
        naming, ids = (UNNAMED, None) if ids is None else self._name_rows(ids, count)
        avoiding, value, code, ways, lasts, outside, any_demoted, cause, blocked = self._decide(
            own, others, ages, flags, parked, terms, naming, own_age, misplaced, misjudged, now,
            command,
        )  # fmt: skip
        if code == INVALID:
            rows = {"ages": ages, "parked": parked, "ids": ids, "half_sizes": half_sizes}
            rows |= {"other_errors": other_errors, "peers": flags}
            if terms is not self._alike:
                rows["peers"] = self._roster.peers
            doubts = {"own_age": own_age, "position_error": misplaced, "velocity_error": misjudged}
            return self._fail_closed(own, others, rows, doubts, now, points)
        self._ids = ids
        fields = (
            command,
            avoiding,
            value,
            _STATUSES[code],
            _MANOEUVRES[ways],
            lasts,
            outside,
            self._demoted() if any_demoted else (),
            (name_vehicle(cause - 1, ids) if cause > 0 else self._place.name(cause))
            if cause
            else None,
            blocked,
        )
        return _decision(Decision, fields)

    def brake(self, own: ArrayLike) -> FloatArray:
        """Return the acceleration that brakes to a hover: the nominal command to use in a fault."""
        velocities = as_vector(own, "own", 6, STATE)[3:]
        own_limits, reaction = self._problem.own, self._problem.reaction_time
        # A planar problem states no limit for z, so it borrows the lower of the other two.
        limits, jerks = (
            np.array((*each, min(each))[:3])
            for each in (own_limits.max_acceleration, own_limits.max_jerk)
        )
        settling = np.maximum(2 * max(reaction, QUICKEST_REACTION), limits / jerks)
        braking = np.clip(-velocities, -limits * settling, limits * settling) / settling
        return np.where(np.isfinite(velocities), np.clip(braking, -limits, limits), 0.0)

    def _name_rows(self, ids: Any, count: int) -> tuple[int, list[Hashable]]:
        """Return how the rows continue the last call's, and the ids as a list of our own."""
        last: list[Hashable] | None = self._ids
        if type(ids) is list and len(ids) == count and ids == last:
            return SAME_IDS, last
        rows = as_ids(ids, count)
        if last is None:
            return UNNAMED, list(rows)
        earlier = {each: row for row, each in enumerate(last)}
        self._scene.earlier[:count] = [earlier.get(each, -1) for each in rows]
        return NEW_IDS, list(rows)

    def _demoted(self) -> tuple[int, ...]:
        scene = self._scene
        return tuple(
            scene.rows[np.flatnonzero(scene.breaches[: scene.count] == OUT_OF_BOX)].tolist()
        )

    def _fail_closed(
        self,
        own: Any,
        others: Any,
        rows: dict[str, Any],
        doubts: dict[str, Any],
        time: float,
        points: Any,
    ) -> Decision:
        """Brake, and go on avoiding the vehicles whose states can be used.

        `rows` holds the arguments that have an entry a row, and `doubts` the age and the errors.
        """
        ages = np.zeros(len(others)) if rows["ages"] is None else rows["ages"]
        for name, values in (doubts | {"an age": ages}).items():
            for value in np.ravel(values):
                if value < 0:
                    raise InputError(f"{name} is {value:g}; it must be 0 or more")
        braking = self.brake(own)
        if not (np.abs(np.hstack((own, *doubts.values()))) < HUGE).all():
            # The history misses this command, and it is not the manoeuvre that was certified.
            self._amend(None)
            self._lapse()
            return Decision(braking, True, -math.inf, Status.INVALID, (0, 0, 0), 0.0, False)
        usable = (np.abs(others) < HUGE).all(axis=1) & (ages < HUGE)
        ids, kept = rows["ids"], np.flatnonzero(usable).tolist()
        rows = {name: [each[n] for n in kept] for name, each in rows.items() if each is not None}
        decision = self.decide(
            own, others[usable], braking, **rows, **doubts, time=time, points=points
        )
        if not usable.all():
            decision = decision._replace(
                avoiding=True,
                value=-math.inf,
                safe_for=0.0,
                demoted=tuple(kept[row] for row in decision.demoted),
                cause=name_vehicle(int(usable.argmin()), ids),
            )
        return decision._replace(status=Status.INVALID)
