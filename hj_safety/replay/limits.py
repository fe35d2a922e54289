"""The speeds and accelerations that a vehicle showed, against those that the tables assume."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.problem import Limits
from hj_safety.recordings.motion import Piece
from hj_safety.replay.flight import Vehicle

# The least time (s) over which a difference is taken; over less, it would be mostly noise.
_VELOCITY_SPAN, _POSITION_SPAN = 0.015, 0.045
_ROUNDING = 1.001  # a vehicle that flies at its limit has not broken it
_MOVING = 0.2  # m/s


@dataclass
class Usage:
    """The use of one limit, per axis."""

    limit: FloatArray  # three long; `inf` where there is none
    peak: FloatArray = field(default_factory=lambda: np.zeros(3))
    samples: int = 0
    broken: int = 0  # samples with any axis above its limit

    def add(self, values: FloatArray, mine: NDArray[np.bool_]) -> None:
        """Count the columns of a (3, n) array that are finite and not another piece's."""
        sizes = np.abs(values).compress(mine & np.isfinite(values.sum(axis=0)), axis=1)
        self.peak = np.maximum(self.peak, sizes.max(axis=1, initial=0.0))
        self.samples += sizes.shape[1]
        self.broken += int((sizes > _ROUNDING * self.limit[:, None]).any(axis=0).sum())


@dataclass
class Shown:
    """What one vehicle's whole path shows."""

    speed: Usage
    acceleration: Usage
    top_speed: float = 0.0  # Euclidean
    gaps: int = 0  # silences and position jumps
    velocity_disagrees: bool = False  # whether the recorded velocity is not that of the positions


def measure(vehicle: Vehicle, limits: Limits) -> Shown:
    """Return a vehicle's peaks, and how often it broke its limits."""
    shown = Shown(Usage(_three(limits.max_speed)), Usage(_three(limits.max_acceleration)))
    mismatch = travel = 0.0
    moving_samples = 0
    for piece, mine in vehicle.motion.pieces():
        slopes, later = _rate(piece, piece.times, piece.positions, _POSITION_SPAN)
        if vehicle.has_velocity:
            velocity = np.ascontiguousarray(piece.velocities.T)
            acceleration, _ = _rate(piece, piece.times, piece.velocities, _VELOCITY_SPAN)
            errors = ((slopes - (velocity + velocity.take(later, axis=1)) / 2) ** 2).sum(axis=0)
            squares = (slopes**2).sum(axis=0)
            moving = mine & np.isfinite(errors) & (squares > _MOVING**2)
            mismatch, travel = mismatch + errors[moving].sum(), travel + squares[moving].sum()
            moving_samples += int(moving.sum())
        else:
            velocity, middles = slopes, (piece.times + piece.times[later]) / 2
            acceleration, _ = _rate(piece, middles, slopes.T, _POSITION_SPAN)
        shown.speed.add(velocity, mine)
        shown.acceleration.add(acceleration, mine)
        squares = (velocity**2).sum(axis=0)
        fastest = squares.max(initial=0.0, where=mine & np.isfinite(squares)) ** 0.5
        shown.top_speed = max(shown.top_speed, float(fastest))
        shown.gaps += int((mine & ~piece.joined).sum())
    shown.gaps -= 1  # the last sample is joined to nothing
    enough = moving_samples > 0.1 * shown.speed.samples
    shown.velocity_disagrees = bool(enough and mismatch > 0.25 * travel)
    return shown


def _rate(
    piece: Piece, times: FloatArray, values: FloatArray, span: float
) -> tuple[FloatArray, IntArray]:
    """Return the (3, n) slope from each sample to a later one, NaN across gaps, and that one."""
    # The microsecond keeps rounding from choosing the sample where a period divides the span.
    later = np.minimum(np.searchsorted(piece.times, piece.times + span - 1e-6), len(times) - 1)
    breaks: IntArray = np.cumsum(~piece.joined) - ~piece.joined
    elapsed = times[later] - times
    elapsed[(breaks[later] != breaks) | (elapsed < span - 2e-6)] = np.nan
    columns = np.ascontiguousarray(values.T)
    with np.errstate(invalid="ignore"):
        return (columns.take(later, axis=1) - columns) / elapsed, later


def _three(limit: tuple[float, ...]) -> FloatArray:
    return np.array([*limit, np.inf][:3])
