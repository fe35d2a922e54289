"""Cheap lower bounds on every vehicle in a crowd, so that few need their curves looked up.

The loops run across vehicles, so they vectorise. A bound only ever spares work: a vehicle is
skipped when its bound shows that it cannot lower the minimum.
"""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import finite_kernel, kernel
from hj_safety.filter.fronts import accelerate
from hj_safety.filter.gaps import leading_edge, own_bounds
from hj_safety.filter.model import FAR, OTHER, TIMES, WINDOWS, Model, Ways
from hj_safety.filter.reconstruction import larger, smaller
from hj_safety.filter.scene import Scene

CROWD = 4  # With fewer others than this, screening costs more than it saves.


@kernel
def screen(model: Model, scene: Scene) -> None:
    """Fill `floors[axis, way, window, other]` with a bound on that gap throughout that window."""
    if len(scene.others) < CROWD:
        return
    for axis in range(model.fixed.dimensions):
        for way in range(2):
            _coarse_fronts(model, scene, axis, way)
        for way in range(2):
            _coarse_floors(model, len(scene.others), axis, way)


@kernel
def _coarse_fronts(model: Model, scene: Scene, axis: int, way: int) -> None:
    fixed, times, count = model.fixed, model.lines[TIMES], len(scene.others)
    acceleration, max_speed = (
        model.limits[OTHER, axis].acceleration,
        model.limits[OTHER, axis].speed,
    )
    positions, velocities = fixed.motion[0], fixed.motion[1]
    for index in range(count):
        positions[index], velocities[index] = leading_edge(model, scene, index, axis, way)
    for node in range(WINDOWS + 1):
        time, fronts = times[node * (len(times) // WINDOWS)], fixed.fronts[way, node]
        for index in range(count):
            duration = scene.ages[index] + time
            distance, _ = accelerate(velocities[index], acceleration, max_speed, duration)
            fronts[index] = positions[index] + distance


@finite_kernel
def _coarse_floors(model: Model, count: int, axis: int, way: int) -> None:
    """A front is convex in time, so its chord bounds it; the own curves' chords are made to."""
    fixed, times = model.fixed, model.lines[TIMES]
    least, most = own_bounds(model, axis, way)
    width = len(times) // WINDOWS
    for window in range(WINDOWS):
        start, end = window * width, (window + 1) * width
        sag, bulge = _strays(least, times, start, end)[0], _strays(most, times, start, end)[1]
        least_0, least_1 = least[start] + sag, least[end] + sag
        most_0, most_1 = most[start] + bulge, most[end] + bulge
        front_0, front_1 = fixed.fronts[way, window], fixed.fronts[way, window + 1]
        rear_0, rear_1 = fixed.fronts[1 - way, window], fixed.fronts[1 - way, window + 1]
        floors = fixed.floors[axis, way, window]
        for index in range(count):
            ahead = smaller(least_0 - front_0[index], least_1 - front_1[index])
            behind = smaller(-rear_0[index] - most_0, -rear_1[index] - most_1)
            floors[index] = larger(ahead, behind)


@finite_kernel
def _strays(curve: FloatArray, times: FloatArray, start: int, end: int) -> tuple[float, float]:
    """Return how far a curve falls below its chord (0 or less), and rises above it."""
    slope = (curve[end] - curve[start]) / larger(times[end] - times[start], 1e-12)
    below = above = 0.0
    for sample in range(start + 1, end):
        stray = curve[sample] - curve[start] - slope * (times[sample] - times[start])
        below, above = smaller(below, stray), larger(above, stray)
    return below, above


@finite_kernel
def fill_bounds(model: Model, count: int, ways: Ways, samples: int) -> None:
    """Fill `bounds` with a lower bound on a manoeuvre's value against each vehicle."""
    bounds = model.fixed.bounds
    floors, width = model.fixed.floors, model.lines.shape[1] // WINDOWS
    for index in range(count):
        bounds[index] = FAR if count >= CROWD else -FAR
    if count >= CROWD:
        for window in range((samples - 2) // width + 1):
            x, y, z = (
                floors[0, ways[0], window],
                floors[1, ways[1], window],
                floors[2, ways[2], window],
            )
            for index in range(count):
                bounds[index] = smaller(bounds[index], larger(larger(x[index], y[index]), z[index]))
