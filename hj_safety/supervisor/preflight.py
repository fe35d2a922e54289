"""What a few seconds of a vehicle's states say about the set-up, before anything is flown."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter import Fence, SafetyFilter, Status
from hj_safety.filter.core.history import longest_period
from hj_safety.filter.core.stopping import standing_room
from hj_safety.filter.distances import Errors
from hj_safety.filter.terms import terms_for
from hj_safety.problem import Problem
from hj_safety.supervisor.rotation import rotate
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.vehicle import Vehicle
from hj_safety.supervisor.zones import named_zones, room_left

_FEWEST = 8  # states, for any statistics
_SIGMAS = 3.0  # standard deviations that a declared error must cover
_QUIET = (0.001, 0.01)  # m and m/s: less noise than this is not worth a word
_STRIDE = 0.3  # s, over which a velocity is compared with the way flown
_MOVING = 0.2  # m/s


class Finding(NamedTuple):
    """Something to mend before the first flight."""

    topic: str
    kind: str
    problem: str
    mend: str


@dataclass
class Record:
    """What one vehicle has sent."""

    vehicle: Vehicle
    name: str
    commanded: bool
    """Whether the filter decides for this vehicle."""
    delays: list[float] = field(default_factory=list)
    rows: list[tuple[float, ...]] = field(default_factory=list)
    """The time, the state, and the quaternion."""

    def sample(self) -> None:
        """Keep the vehicle's state, if it is new."""
        vehicle = self.vehicle
        if vehicle.time > (self.rows[-1][0] if self.rows else -np.inf):
            self.rows.append(
                (vehicle.time, *vehicle.latest, *(vehicle.orientation or (0, 0, 0, 1)))
            )
            if vehicle.stamp:
                self.delays.append(vehicle.heard - vehicle.stamp)

    @property
    def estimated(self) -> bool:
        """Whether its velocity comes from its poses."""
        return self.vehicle.epoch < self.vehicle.time

    @property
    def moved(self) -> bool:
        """Whether it has moved enough for its velocity to be checked."""
        return len(self.rows) >= _FEWEST and _rms(_strides(np.array(self.rows))[0]) > _MOVING


def examine(record: Record, problem: Problem) -> list[Finding]:
    """Return what is wrong with one vehicle's states."""
    if len(record.rows) < 2:
        return []
    rows = np.array(record.rows)
    found = [_rate(record, rows, problem), _delay(record, problem)]
    if len(rows) >= _FEWEST:
        found += [*_noise(record, rows), None if record.estimated else _twist(record, rows)]
    return [Finding(record.name, *each) for each in found if each]


def too_close(one: Record, two: Record, problem: Problem) -> Finding | None:
    """Return a finding if two vehicles may be inside each other's collision box."""
    if not (one.rows and two.rows):
        return None
    source = _other(one, two).source
    errors = np.maximum(one.vehicle.position_error, two.vehicle.position_error)
    needed = (source.half_size or problem.collision_half_size) + 2 * errors[: problem.axes]
    gaps = np.abs(np.subtract(one.vehicle.latest, two.vehicle.latest))[: problem.axes]
    if (gaps > needed).any():
        return None
    words = f"is {np.linalg.norm(gaps):.2f} m from {one.name}, inside its collision box"
    return Finding(
        two.name, "too_close", words, f"stand them over {needed[:2].max():.2f} m apart in x or y"
    )


def crowded(one: Record, two: Record, guard: SafetyFilter) -> Finding | None:
    """Return a finding if two vehicles could not hover where they are, even as peers."""
    if not (one.rows and two.rows):
        return None
    own, other = (np.append(each.vehicle.latest[:3], np.zeros(3)) for each in (one, two))
    pair = one.vehicle, two.vehicle
    errors = (
        np.max([each.position_error for each in pair], axis=0),
        np.max([np.add(each.velocity_error, each.velocity_noise) for each in pair], axis=0),
    )
    probe, source = copy.copy(guard), _other(one, two).source
    terms: dict[str, Any] = {
        "peers": [source.problem or True],
        "half_sizes": [source.half_size or None],
        "time": 0.0,
    }
    theirs = _spacing_of(source, *errors)

    def certified(stretch: float) -> bool:
        if (stretch * np.abs(other - own)[: len(theirs)] < theirs).all():
            return False
        probe.reset()
        others = [own + stretch * (other - own)]
        decision = probe.decide(own, others, np.zeros(3), None, 0.0, *errors, **terms)
        return decision.status != Status.UNCERTIFIED

    enough = next(filter(certified, np.geomspace(1, 100, 200).tolist()), 1.0)
    if enough == 1:
        return None
    distance = float(np.linalg.norm(other - own))
    words = f"is {distance:.2f} m from {one.name}, so in the air the filter would part them"
    return Finding(two.name, "too_close", words, f"stand them {enough * distance:.2f} m apart")


def errors_among(vehicles: Sequence[Vehicle], margin: float) -> Errors:
    """Return the greatest errors that the filter allows for, with this `margin` on the velocity."""
    misjudged = max(max(each.velocity_error) + each.velocity_noise for each in vehicles)
    return max(max(each.position_error) for each in vehicles), misjudged + margin


def misplaced(record: Record, fence: Fence) -> Finding | None:
    """Return a finding if the filter would move a vehicle from where it is, for the fence."""
    if not (record.rows and record.commanded):
        return None
    vehicle = record.vehicle
    place = np.array(vehicle.latest[:3])
    where = "is at [{:.2f}, {:.2f}, {:.2f}]".format(*place)
    low, high = place < fence.lower, place > fence.upper
    lands = bool(fence.landing_speed or vehicle.parked(vehicle.heard))
    wrong = [each for each in named_zones(fence) if room_left(*each[1:], place, lands) < 0]
    if low[:2].any() or high.any():
        words, mend = "outside the fence", "move it in, or mend the fence or the origin"
    elif any((lower < place).all() and (place < upper).all() for lower, upper in fence.keep_out):
        words, mend = "inside a keep-out box", "move it out, or mend fence.keep_out"
    elif wrong:
        name, _, inside = wrong[0]
        words = f"{'outside' if inside else 'inside'} {name}"
        mend = "move it, or mend that zone or the origin"
    elif low[2] and not lands:
        words, mend = "below the floor, which would lift it unasked", "set ground_height"
    else:
        return None
    return Finding(record.name, "outside_fence", f"{where}, {words}", mend)


def _other(one: Record, two: Record) -> Vehicle:
    """Return the vehicle whose source has the pair's terms: one that is not ours to command."""
    return two.vehicle if one.commanded else one.vehicle


def _spacing_of(source: Source, misplaced: FloatArray, misjudged: FloatArray) -> list[float]:
    """Return how far away (m) on one axis or another a vehicle's own filter needs its peers."""
    if not source.problem:
        return [0.0]
    terms = terms_for(source.problem, source.half_size).view(np.recarray)[0]
    return [
        size + standing_room(terms, axis, misjudged[axis]) + 2 * misplaced[axis]
        for axis, size in enumerate(source.half_size)
    ]


def _rate(record: Record, rows: FloatArray, problem: Problem) -> tuple[str, str, str] | None:
    # The own period is a part of the reaction time, beside the lag. Another's only adds to it.
    allowed, lag = problem.reaction_time or record.vehicle.timeout, ""
    if record.commanded and problem.reaction_time:
        allowed = longest_period(problem) if any(problem.own.lag) else allowed / 2
        lag = ", less the vehicle's lag,"
    period = float(np.quantile(np.diff(rows[:, 0]), 0.9))
    if period <= allowed:
        return None
    return (
        "rate",
        f"comes every {period:.3f} s, but a reaction_time of {problem.reaction_time:g} s{lag} "
        f"has room for {allowed:.3f} s",
        f"send it at {np.ceil(1 / allowed):.0f} Hz or more, or raise reaction_time",
    )


def _delay(record: Record, problem: Problem) -> tuple[str, str, str] | None:
    delay = min(record.delays, default=0.0)
    if (
        not max(problem.reaction_time, record.vehicle.settings.clock_tolerance)
        < delay
        <= record.vehicle.timeout
    ):
        return None  # Worse is a fault, and reported as that.
    words = f"is at least {delay:.3f} s old on arrival, which is more than the reaction time"
    return "delay", words, "synchronise the clocks, or use a quicker link"


def _noise(record: Record, rows: FloatArray) -> list[tuple[str, str, str]]:
    vehicle, bounds = record.vehicle, _SIGMAS * _jitter(rows[:, 0], rows[:, 1:7])
    checks = [("position_error", "m", bounds[:3], vehicle.position_error, _QUIET[0])]
    if record.estimated:
        checks.append(
            ("position_noise", "m", bounds[:3], (vehicle.settings.position_noise,) * 3, 0.0)
        )
    else:
        checks.append(("velocity_error", "m/s", bounds[3:], vehicle.velocity_error, _QUIET[1]))
    return [
        (
            "noise",
            f"jitters by {bound.max():.2g} {unit}, but {name} is {min(declared):.2g}",
            f"set {name} to {1.1 * bound.max():.2g} or more",
        )
        for name, unit, bound, declared, quiet in checks
        if (bound > np.maximum(declared, quiet)).any()
    ]


def _jitter(times: FloatArray, values: FloatArray) -> FloatArray:
    """Return each column's standard deviation about a cubic, from fourth divided differences."""
    windows = np.lib.stride_tricks.sliding_window_view(np.arange(len(times)), 5)
    spans = times[windows][:, :, None] - times[windows][:, None, :] + np.eye(5)
    weights = 1 / spans.prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    residuals = np.einsum("nk,nkc->nc", weights, values[windows])
    # The median is blind to a bump or two. For a normal distribution it is 0.6745 deviations.
    return np.asarray(np.median(np.abs(residuals), axis=0) / 0.6745)


def _twist(record: Record, rows: FloatArray) -> tuple[str, str, str] | None:
    flown, stated = _strides(rows)
    speed = max(_rms(flown), _rms(stated))
    jitter = _SIGMAS * float(np.linalg.norm(_jitter(rows[:, 0], rows[:, 1:4]))) / _STRIDE
    allowed = speed / 4 + max(record.vehicle.velocity_error) + jitter
    if speed < _MOVING or _rms(flown - stated) <= allowed:
        return None
    for way, words, mend in (
        (-1, "has its twist in the world frame", "set its type to odometry_world"),
        (1, "has its twist in the body frame", "set its type to odometry"),
    ):
        turned = rows.copy()
        with np.errstate(all="ignore"):
            turned[:, 4:7] = np.column_stack(
                rotate(*(rows[:, 7:].T * [[1], [1], [1], [way]]), *rows[:, 4:7].T)
            )
        if _rms(flown - _strides(turned)[1]) <= allowed:
            return "twist_frame", words, mend
    words = f"has a velocity that is {_rms(flown - stated):.2f} m/s from how its position changes"
    return "twist", words, "check its frame and units, or read it as a pose"


def _strides(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean velocity over each stride: by the positions, and by the velocities."""
    times = rows[:, 0]
    steps = np.diff(times)[:, None] * (rows[1:, 4:7] + rows[:-1, 4:7]) / 2
    ways = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    ends = np.searchsorted(times, times + _STRIDE)
    starts = np.flatnonzero(ends < len(times))
    ends, spans = ends[starts], (times[ends[starts]] - times[starts])[:, None]
    return (rows[ends, 1:4] - rows[starts, 1:4]) / spans, (ways[ends] - ways[starts]) / spans


def _rms(vectors: FloatArray) -> float:
    return float(np.sqrt(np.square(vectors).sum() / max(len(vectors), 1)))
