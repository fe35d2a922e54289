"""Fitting one axis of a step response: dv/dt = gain * lagged(delayed(u)) - drag * v + bias."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.optimize import least_squares
from scipy.signal import fftconvolve, lfilter

from hj_safety.arrays import FloatArray

STEP = 0.005  # s: the grid of the fit
WINDOW = 0.2  # s: positions this far apart give an acceleration well above their noise
SHORTEST_HOLD = 0.3  # s
SMALLEST_STEP = 0.3  # m/s²
LONGEST_DELAY = 1.0  # s, and the longest lag
LONGEST_GAP = 0.25  # s without a position


@dataclass(frozen=True)
class Response:
    """How one axis follows an acceleration command. SI units."""

    step: float
    """The largest command that was held, in the direction that delivered less."""
    gain: float
    """The share of that command that was delivered, drag aside."""
    delay: float
    lag: float
    drag: float
    """Deceleration per unit of speed, in 1/s."""
    bias: float
    """The acceleration at rest with no command: wind, or a thrust that is out of trim."""
    explained: float
    """The share of the measured acceleration's variance that the fit explains."""
    both_ways: bool

    @property
    def usable_acceleration(self) -> float:
        """What the vehicle held, and no more than it was asked for."""
        return self.step * min(self.gain, 1.0)


def fit_response(
    times: FloatArray, positions: FloatArray, command_times: FloatArray, commands: FloatArray
) -> Response | None:
    """Fit one axis, or return None if it was given no step. Each command holds until the next.

    Only positions are used, since a recorded velocity has a frame and a lag of its own.
    """
    grid = np.arange(max(times[0], command_times[0]), times[-1], STEP)
    edges = np.append(command_times, max(times[-1], command_times[-1]) + STEP)

    def averaged(values: FloatArray, delay: float) -> FloatArray:
        """Return the delayed command's mean over the grid cell that ends at each point."""
        integral = np.concatenate(([0.0], np.cumsum(values * np.diff(edges))))
        return np.diff(np.interp(np.append(grid[0] - STEP, grid) - delay, edges, integral)) / STEP

    held = minimum_filter1d(
        np.outer((1, -1), averaged(commands, 0.0)), round(SHORTEST_HOLD / STEP), mode="constant"
    ).max(axis=1)
    steps = {side: size for side, size in zip((1, -1), held, strict=True) if size >= SMALLEST_STEP}
    if not steps:
        return None
    # The largest steps each way get a gain of their own, so that small ones cannot hide saturation.
    parts = [np.where(side * commands >= 0.8 * size, commands, 0.0) for side, size in steps.items()]
    parts.append(commands - np.sum(parts, axis=0))

    # A second difference of positions is the acceleration under a triangular window.
    width = round(WINDOW / STEP)
    triangle = np.bartlett(2 * width + 1) / width
    path = PchipInterpolator(times, positions)(grid)
    after = np.clip(np.searchsorted(times, grid), 1, times.size - 1)
    in_gap = times[after] - times[after - 1] > LONGEST_GAP
    usable = ~maximum_filter1d(in_gap, 2 * width + 1)[width:-width]
    measured = (path[2 * width :] - 2 * path[width:-width] + path[: -2 * width])[usable] / WINDOW**2
    if measured.size < 2 * width:
        return None

    def windowed(signal: FloatArray) -> FloatArray:
        return fftconvolve(signal, triangle, mode="valid")[usable]

    fixed = [-windowed(np.gradient(path, STEP)), np.ones(measured.size)]

    def regress(timing: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the best gains, drag and bias for a delay and a lag, and what they leave over."""
        delay, lag = timing
        decay = np.exp(-STEP / max(lag, 1e-6))
        # Shifts the discrete filter so that its mean delay is that of the continuous lag.
        centring = lag + STEP / 2 - STEP / (1 - decay)
        lagged = (lfilter([1 - decay], [1, -decay], averaged(u, delay + centring)) for u in parts)
        columns = np.column_stack([*map(windowed, lagged), *fixed])
        weights = np.linalg.lstsq(columns, measured, rcond=1e-6)[0]
        return weights, columns @ weights - measured

    starts = map(np.array, itertools.product((0.01, 0.1, 0.3, 0.6), repeat=2))
    start = min(starts, key=lambda timing: float(np.sum(regress(timing)[1] ** 2)))
    timing = least_squares(lambda timing: regress(timing)[1], start, bounds=(0, LONGEST_DELAY)).x
    weights, residuals = regress(timing)
    gain, size = min(
        zip(weights, steps.values(), strict=False), key=lambda pair: min(pair[0], 1) * pair[1]
    )
    return Response(
        step=float(size),
        gain=float(gain),
        delay=float(timing[0]),
        lag=float(timing[1]),
        drag=max(float(weights[-2]), 0.0),
        bias=float(weights[-1]),
        explained=1 - float(np.mean(residuals**2)) / max(float(measured.var()), 1e-12),
        both_ways=len(steps) == 2,
    )
