"""The own vehicle, simulated under the filter, trying to fly its recorded path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.recordings.motion import Motion
from hj_safety.recordings.recording import SAMPLE_WIDTH, Progress, samples
from hj_safety.recordings.series import BLOCK_ROWS, Series, windows
from hj_safety.replay.flight import Flight
from hj_safety.replay.playback import Inputs, other_inputs, play
from hj_safety.simulation.pilots import Pilot
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Command, Supervisor
from hj_safety.supervisor.rotation import Vector

PERIOD = 0.01  # s, of the simulated control loop
_SMOOTHING = 0.1  # s either side, over which the recorded path gives a velocity
_LONGEST_BRIDGE = 2.5  # s; after a longer gap the simulation starts afresh from the recording


@dataclass(frozen=True)
class Simulated:
    """The flight that the own vehicle would have flown."""

    decisions: Series
    motion: Motion
    max_deviation: float  # m, from the recorded path
    lag: float  # s, on the slowest axis


class _Flyer:
    """The problem's vehicle in calm air, with a pilot who follows the recorded path."""

    def __init__(self, supervisor: Supervisor) -> None:
        problem = supervisor.guard.problem
        own = problem.own
        # Where no lag is declared, it and the period together stay well inside the reaction time.
        usual = max(problem.reaction_time - PERIOD, 0.0) / 2
        self.lag = _three([lag or usual for lag in own.lag])
        self._drag = _three(own.drag)
        self._new_body = partial(
            PointMass,
            lag=self.lag,
            drag=self._drag,
            jerk=_three(own.max_jerk),
            shared_jerk=own.shared_jerk,
            decoupled_tilt=own.decoupled_tilt,
        )
        self.flown = Series(SAMPLE_WIDTH)
        self.max_deviation = 0.0
        self._supervisor = supervisor
        self._pilot = Pilot(problem.own.max_acceleration, problem.own.max_speed)
        self._body = PointMass(np.zeros(6))
        self._time = -math.inf
        self._target_velocity: FloatArray = np.zeros(3)
        self._command: FloatArray = np.zeros(3)
        self._rows: list[tuple[float, ...]] = []

    def follow(self, now: float, stamp: float, frame: str, place: Vector, velocity: Vector) -> None:
        """Fly until now, and tell the supervisor the state and the pilot's wish for this target."""
        target, elapsed = np.array([*place, *velocity]), now - self._time
        if elapsed > _LONGEST_BRIDGE:
            self._body = self._new_body(target)
            feedforward = np.zeros(3)
        else:
            self._body.step(self._command, elapsed)
            feedforward = (target[3:] - self._target_velocity) / elapsed
        self._time, self._target_velocity = now, target[3:]
        x, y, z, vx, vy, vz = self._body.state.tolist()
        feedforward += self._drag * target[3:]
        wish = self._pilot.track(self._body.state, target, feedforward).tolist()
        self._supervisor.nominal.observe(now, stamp, frame, wish)
        self._supervisor.own.observe_state(now, stamp, frame, (x, y, z), (vx, vy, vz))
        self.max_deviation = max(self.max_deviation, math.dist(place, (x, y, z)))
        self._rows.append((now, now, x, y, z, vx, vy, vz))
        if len(self._rows) == BLOCK_ROWS:
            self.flush()

    def decide(self, now: float) -> Command | None:
        """Return the supervisor's command, which is flown from now on."""
        command = self._supervisor.step(now)
        self._command = np.zeros(3) if command is None else command.acceleration
        return command

    def flush(self) -> None:
        self.flown.append(np.array(self._rows))
        self._rows = []


def closed_loop(
    flight: Flight, supervisor: Supervisor, progress: Progress, sensed: Inputs = ()
) -> Simulated:
    """Fly the own vehicle under the filter while the others fly as recorded."""
    flyer, supervisor.obeyed = _Flyer(supervisor), True
    inputs = [
        *other_inputs(flight, supervisor),
        *sensed,
        (_targets(flight.own.motion), (flyer.follow, True)),
    ]
    decisions = play(supervisor, inputs, progress, flyer.decide)
    flyer.flush()
    return Simulated(decisions, Motion(flyer.flown), flyer.max_deviation, float(flyer.lag.max()))


def _three(values: Sequence[float]) -> FloatArray:
    """A planar problem's z borrows from y."""
    return np.array([*values, values[-1]][:3])


def _targets(path: Motion) -> Series:
    """Return the recorded path at each control tick, bridging short gaps and skipping long ones."""
    targets, origin = Series(SAMPLE_WIDTH), path.series.start
    for start, end in windows([path.series]):
        piece = path.piece(start - _LONGEST_BRIDGE, end + _LONGEST_BRIDGE)
        breaks = np.flatnonzero(np.diff(piece.times) > _LONGEST_BRIDGE)
        firsts, lasts = piece.times[[0, *breaks + 1]], piece.times[[*breaks, -1]]
        for first, last in zip(firsts, lasts, strict=True):
            low, high = (np.array([max(first, start), min(last, end)]) - origin) // PERIOD
            ticks = origin + PERIOD * np.arange(low, high + 2)
            ticks = ticks[(ticks >= max(first, start)) & (ticks <= last) & (ticks < end)]
            before, after = (
                np.maximum(ticks - _SMOOTHING, first),
                np.minimum(ticks + _SMOOTHING, last),
            )
            slopes = (piece.at(after) - piece.at(before)) / np.maximum(after - before, 1e-9)[
                :, None
            ]
            targets.append(samples(ticks, ticks, piece.at(ticks), slopes))
    return targets
