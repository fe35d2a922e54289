"""The one-sided values V_i^s(t): each axis's assured gap to another vehicle, over time.

The gap of a side is how far the own vehicle, flying to that side, is ahead of the other. In a
two-sided scene, being still behind it counts too: in a crowd every escape leads towards somebody.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.envelope import overshoot, wall_distance
from hj_safety.filter.fronts import assured, furthest, sample_times, stop_at_wall, wall_standoff
from hj_safety.filter.model import FRONT, OTHER, OWN, OWN_LEAST, OWN_MOST, TIMES, Model, sign
from hj_safety.filter.scene import Scene


@kernel
def bound_own(model: Model, scene: Scene) -> None:
    """Start on a scene: bound how far the own vehicle gets, each way that it can fly."""
    times = model.lines[TIMES]
    sample_times(model, scene.reaction_time, times)
    for index in range(len(scene.others)):
        model.fixed.filled[index] = False
    for axis in range(model.fixed.dimensions):
        acceleration = model.limits[OWN, axis].acceleration
        for way in range(2):
            least, most = own_bounds(model, axis, way)
            velocity = sign(way) * scene.own[3 + axis]
            assured(model, axis, velocity, scene.own_age, scene.settling, times, least)
            if scene.velocity_error != 0:
                # An error in velocity misleads the speed law too, so it costs distance for ever.
                for sample in range(len(times)):
                    least[sample] -= scene.velocity_error * (scene.own_age + times[sample])
            distance = wall_distance(model, scene, axis, way) - scene.position_error
            if math.isfinite(distance) and scene.settling > 0:
                distance -= wall_standoff(acceleration, scene.settling, scene.velocity_error)
                stop_at_wall(acceleration, distance, times, least)
            elif math.isfinite(distance) and scene.two_sided:  # Only the wall stops the ideal one.
                for sample in range(len(times)):
                    least[sample] = min(least[sample], max(distance, 0.0))
            if scene.two_sided:
                furthest(model, OWN, axis, 0.0, velocity, scene.own_age, times, most)
                for sample in range(len(times)):
                    time = scene.own_age + times[sample]
                    gained = overshoot(acceleration, scene.settling) * min(time, 2 * scene.settling)
                    most[sample] += gained + scene.velocity_error * time


@kernel
def own_bounds(model: Model, axis: int, way: int) -> tuple[FloatArray, FloatArray]:
    """Return the least and the most that the own vehicle advances when it flies that way."""
    return model.lines[OWN_LEAST + 2 * axis + way], model.lines[OWN_MOST + 2 * axis + way]


@kernel
def leading_edge(
    model: Model, scene: Scene, index: int, axis: int, way: int
) -> tuple[float, float]:
    """Return the position (from the own vehicle) and velocity that way of another's collision box.

    Both are as bad as the errors allow, and the position includes the tables' error bound.
    """
    margin = model.fixed.half_size[axis] + model.fixed.error_bound + 2 * scene.position_error
    position = sign(way) * (scene.others[index, axis] - scene.own[axis]) + margin
    velocity = sign(way) * scene.others[index, 3 + axis]
    fastest = max(velocity, model.limits[OTHER, axis].speed)
    return position, min(velocity + scene.velocity_error, fastest)


@kernel
def curves(model: Model, index: int, ways: tuple[int, int, int]) -> tuple[FloatArray, ...]:
    """Return a manoeuvre's x, y and z gaps to one vehicle."""
    gaps = model.gaps
    return gaps[index, 0, ways[0]], gaps[index, 1, ways[1]], gaps[index, 2, ways[2]]


@kernel
def fill_gaps(model: Model, scene: Scene, index: int) -> None:
    """Fill `model.gaps[index]` for MINUS and PLUS, unless this scene has done so already."""
    if model.fixed.filled[index]:
        return
    model.fixed.filled[index] = True
    lines, age = model.lines, scene.ages[index]
    for axis in range(model.fixed.dimensions):
        for way in range(2):
            position, velocity = leading_edge(model, scene, index, axis, way)
            furthest(model, OTHER, axis, position, velocity, age, lines[TIMES], lines[FRONT + way])
        for way in range(2):
            least, most = own_bounds(model, axis, way)
            front, rear, gap = (
                lines[FRONT + way],
                lines[FRONT + 1 - way],
                model.gaps[index, axis, way],
            )
            gap[0] = least[0] - front[0]
            if scene.two_sided:
                _ahead_or_behind(least, most, front, rear, gap)
            else:
                for before in range(len(gap) - 1):
                    gap[before + 1] = least[before + 1] - front[before + 1]


@kernel
def _ahead_or_behind(
    least: FloatArray, most: FloatArray, front: FloatArray, rear: FloatArray, gap: FloatArray
) -> None:
    """Fill `gap` with the lead over the other's front, or the distance short of its rear.

    Each sample takes the one that was larger a sample earlier. The plain maximum would let a
    straight line between two samples skip the moment of passing.
    """
    gap[0] = max(gap[0], -rear[0] - most[0])
    for before in range(len(gap) - 1):
        now = before + 1
        was_ahead = least[before] - front[before] >= -rear[before] - most[before]
        ahead, behind = least[now] - front[now], -rear[now] - most[now]
        gap[now] = ahead if was_ahead else behind
