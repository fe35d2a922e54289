"""How closely a fleet follows its setpoints, from a bag of an ordinary flight.

The vehicle's own loop is taken as `lag x''' + x'' = r'' + kd (r - x)' + kp (r - x)`, for a setpoint
r that comes a little late. An everyday flight is gentler than the filter's hardest braking, so the
fitted loop is flown through that too.
"""

import math
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import bilinear, lfilter

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms.orders import SERVER
from hj_safety.problem import Problem
from hj_safety.recordings.bag import Bag
from hj_safety.recordings.formats import open_recording
from hj_safety.recordings.recording import POSITION, RECEIVED, STAMP, ReadOptions, Stream

STEP = 0.01  # s
_AIRBORNE = 0.1  # m above the lowest pose
_LONGEST_GAP = 0.2  # s, in the poses or the setpoints
_SETTLING, _SHORTEST = 1.0, 2.0  # s of a stretch in the air
_LEAST_PUSH = 0.3  # m/s², below which a flight shows no lag
_LEAST_EXPLAINED = 0.5
_MOST_SAMPLES = 200_000  # in the fit
_PERIOD = 0.02  # s, for which the filter compares a vehicle with the setpoint before


class Loop(NamedTuple):
    """The vehicle's own position loop."""

    lag: float
    delay: float
    kp: float
    kd: float


class Stretch(NamedTuple):
    """An unbroken time in the air, at even steps."""

    vehicle: str
    setpoints: FloatArray
    positions: FloatArray


@dataclass(frozen=True)
class Following:
    """What a flight shows."""

    loop: Loop
    explained: float
    """The share of the level error that the loop accounts for."""
    seen: dict[str, FloatArray]
    """Each vehicle's greatest error (m) on each axis."""
    hardest: FloatArray
    """The errors (m) under the filter's hardest commands, with what the loop does not explain."""

    @property
    def tracking_error(self) -> list[float]:
        """The bounds to declare (m). x and y share one, since a vehicle may yaw."""
        x, y, z = np.ceil(200 * np.max([self.hardest, *self.seen.values()], axis=0)) / 200
        return [float(max(x, y)), float(max(x, y)), float(z)]


def read_stretches(path: Path) -> list[Stretch]:
    """Return the flights of each vehicle that has both poses and setpoints in a bag."""
    with closing(open_recording(path, ReadOptions(), lambda _: None)) as bag:
        topics = (
            sorted(bag.setpoints(), key=lambda each: SERVER in each) if isinstance(bag, Bag) else []
        )
        sent = {each.split("/")[-2]: each for each in topics if each.endswith("/cmd_full_state")}
        flown = {name: found for name in sent if (found := bag.find(name))}
        if not flown:
            raise InputError(
                f"{path}: has no vehicle with both poses and setpoints; fly through the fleet's "
                "node, and record /poses and every cmd_full_state in a bag"
            )
        streams = bag.read([*flown.values(), *(sent[name] for name in flown)], [])
    pairs = {name: (_rows(streams[sent[name]]), _rows(streams[flown[name]])) for name in flown}
    stretches = [each for name, pair in pairs.items() for each in _stretches(name, *pair)]
    if not stretches:
        raise InputError(f"{path}: no vehicle is in the air for {_SHORTEST:g} s, with setpoints")
    return stretches


def _rows(stream: Stream) -> FloatArray:
    """Return times and positions. The node stamps a setpoint as the pose that it answers."""
    rows = stream.samples.between(-math.inf, math.inf)
    times = np.where(rows[:, STAMP] > 0, rows[:, STAMP], rows[:, RECEIVED])
    rows = np.column_stack((times, rows[:, POSITION]))
    rows = rows[np.isfinite(rows).all(axis=1)]
    kept: FloatArray = rows[np.unique(rows[:, 0], return_index=True)[1]]
    return kept


def _stretches(name: str, sent: FloatArray, seen: FloatArray) -> list[Stretch]:
    if min(len(sent), len(seen)) < 2:
        return []
    sent = sent[sent[:, 3] > seen[:, 3].min() + _AIRBORNE]
    gaps = np.flatnonzero(np.diff(seen[:, 0]) > _LONGEST_GAP)
    lost = np.searchsorted(sent[:, 0], np.r_[seen[gaps, 0], seen[gaps + 1, 0], seen[[0, -1], 0]])
    breaks = np.union1d(np.flatnonzero(np.diff(sent[:, 0]) > _LONGEST_GAP) + 1, lost)
    stretches = []
    for part in np.split(sent, breaks):
        times = np.arange(part[0, 0], part[-1, 0], STEP) if len(part) else np.zeros(0)
        poses = np.ptp(np.searchsorted(seen[:, 0], times)) if len(times) else 0
        if len(times) * STEP >= _SHORTEST and poses * _LONGEST_GAP >= len(times) * STEP:
            setpoints, positions = (
                np.column_stack([np.interp(times, rows[:, 0], rows[:, axis]) for axis in (1, 2, 3)])
                for rows in (part, seen)
            )
            stretches.append(Stretch(name, setpoints, positions))
    return stretches


def measure(stretches: list[Stretch], problem: Problem) -> Following:
    """Fit one loop to every vehicle's level motion, and bound the error."""
    seen: dict[str, FloatArray] = {}
    behind, skipped = round(_PERIOD / STEP), round(_SETTLING / STEP)
    for each in stretches:
        errors = np.abs(each.positions[behind:] - each.setpoints[:-behind]).max(axis=0)
        seen[each.vehicle] = np.maximum(errors, seen.get(each.vehicle, 0.0))
    pushes = [_push(each.setpoints[:, :2]) for each in stretches]
    if max(pushes) < _LEAST_PUSH:
        raise InputError("its setpoints hardly accelerate on the level; fly some turns and stops")
    ranked = [stretches[number] for number in np.argsort(pushes)[::-1]]
    fitted = ranked[
        : 1 + np.searchsorted(np.cumsum([len(each.setpoints) for each in ranked]), _MOST_SAMPLES)
    ]

    def misses(loop: Loop | None, among: list[Stretch]) -> FloatArray:
        flown = [
            respond(loop, each.setpoints[:, :2]) if loop else each.setpoints[:, :2]
            for each in among
        ]
        return np.vstack(
            [
                (each.positions[:, :2] - one)[skipped:]
                for each, one in zip(among, flown, strict=True)
            ]
        )

    def spread(values: FloatArray) -> FloatArray:  # A loop is stable while lag x kp < kd.
        return misses(_stable(values), fitted).ravel()

    bounds = (0.005, 0.0, 0.5, 0.01), (1.0, 0.2, 60.0, 0.95)
    loop = _stable(least_squares(spread, (0.1, 0.02, 6.0, 0.2), bounds=bounds, x_scale="jac").x)
    explained = 1 - float(misses(loop, fitted).var() / (misses(None, fitted).var() + 1e-12))
    if explained < _LEAST_EXPLAINED:
        raise InputError(
            f"a position loop explains only {max(explained, 0):.0%} of its level error; "
            "check that poses and setpoints share a frame and a clock, and fly faster turns"
        )
    # Thrust is quicker than tilt, so in z the level loop overstates the error, on top of the sag.
    sag = max(abs(np.median((each.positions - each.setpoints)[:, 2])) for each in stretches)
    left = np.append(np.abs(misses(loop, stretches)).max(axis=0), sag)
    return Following(loop, explained, seen, left + _hardest(loop, problem))


def respond(loop: Loop, setpoints: FloatArray) -> FloatArray:
    """Return where a vehicle is that starts at rest on the first of these setpoints (n, axes)."""
    lag, delay, kp, kd = loop
    times = STEP * np.arange(len(setpoints))
    late = np.column_stack([np.interp(times - delay, times, each) for each in setpoints.T])
    flown: FloatArray = lfilter(
        *bilinear([1, kd, kp], [lag, 1, kd, kp], 1 / STEP), late - late[0], 0
    )
    return flown + late[0]


def _stable(values: FloatArray) -> Loop:
    lag, delay, kd, share = values.tolist()
    return Loop(lag, delay, share * kd / lag, kd)


def _push(setpoints: FloatArray, span: int = 20) -> float:
    changes = setpoints[2 * span :] - 2 * setpoints[span:-span] + setpoints[: -2 * span]
    return float(np.abs(changes).max()) / (span * STEP) ** 2


def _hardest(loop: Loop, problem: Problem) -> float:
    """Return the greatest error (m) behind a model that flies square waves at its limits."""
    own, times, errors = problem.own, np.arange(0, 12, STEP), []
    lag, limit = own.lag[0] or problem.reaction_time - _PERIOD, own.max_acceleration[0]
    longest = min(2 * own.max_speed[0] / limit, 3.0)
    for half in np.linspace(0.1, longest, 30):
        commands = limit * np.sign(np.cos(np.pi * times / half))
        model = lfilter(*bilinear([1], [max(lag, STEP), 1, 0, 0], 1 / STEP), commands)
        before = np.interp(times - _PERIOD, times, model)
        errors.append(np.abs(respond(loop, model[:, None])[:, 0] - before).max())
    return float(max(errors))
