"""The one-sided values V_i^s(t): each axis's assured gap to an intruder, over time.

The gap of a side is how far the own vehicle, flying to that side, is ahead of the other. In a
two-sided scene, being still behind it counts too: in a crowd every escape leads towards somebody.
Where z is left to the planner, only that counts.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.fronts import assured, cap_curve, other_front, stop_at_wall, utmost
from hj_safety.filter.core.model import FAR, FOR_EVER, FREE, Record, Ways, Z, sign
from hj_safety.filter.core.scene import side_away
from hj_safety.filter.extremes import larger


@kernel
def bound_own(model: Record, scene: Record, curves: Record) -> None:
    """Start afresh: bound how far the own vehicle gets, each way that it can fly."""
    for slot in range(curves.count):
        curves.filled[slot] = curves.filled_z[slot] = False
    curves.bounded_z = False
    for axis in range(model.dimensions):
        for way in range(2 * (curves.two_sided or axis == Z)):
            utmost(model, scene, axis, way, curves.most[axis, way])
        if axis < Z:
            _bound_least(model, scene, curves, axis)
    for way in range(2):
        cap_curve(curves.most[Z, way], curves.headroom[way], curves.level[way])


@kernel
def _bound_least(model: Record, scene: Record, curves: Record, axis: int) -> None:
    for way in range(2):
        least = curves.least[axis, way]
        assured(model, scene, axis, way, curves.candidate[axis, way], least)
        if math.isfinite(curves.run[axis, way]):
            stop_at_wall(model, scene, axis, curves.run[axis, way], least)


@kernel
def leading_edge(
    model: Record, scene: Record, index: int, axis: int, way: int, doubt: float
) -> tuple[float, float]:
    """Return the position (from the own vehicle) and velocity that way of another's collision box.

    With a `doubt` of 1 both are as bad as the errors allow, and with -1 as good.
    """
    misplaced = scene.position_error[axis] + scene.misplaced[index, axis]
    margin = scene.sizes[index, axis] + doubt * misplaced
    position = sign(way) * (scene.others[index, axis] - scene.own[axis]) + margin
    velocity = sign(way) * scene.others[index, 3 + axis]
    error, limit = scene.misjudged[index, axis], model.other_speed[axis]
    fastest = velocity if velocity > limit + error else limit  # Too fast, it holds that speed.
    return position, min(velocity + doubt * error, fastest)


@kernel
def manoeuvre_gaps(curves: Record, slot: int, ways: Ways) -> tuple[FloatArray, ...]:
    """Return a manoeuvre's x, y and z gaps to one intruder."""
    gaps = curves.gaps
    return gaps[slot, 0, ways[0]], gaps[slot, 1, ways[1]], gaps[slot, 2, ways[2]]


@kernel
def fill_gaps(model: Record, scene: Record, curves: Record, slot: int, vertical: bool) -> None:
    """Fill `curves.gaps[slot]`, unless that has been done since `bound_own`.

    Most decisions need only the level manoeuvres, so the `vertical` ones wait to be asked for.
    """
    index = curves.intruders[slot]
    if not curves.filled[slot]:
        curves.filled[slot] = True
        for axis in range(Z):
            _fill_axis(model, scene, curves, slot, axis)
        if model.dimensions == 3:
            side = side_away(scene, index, Z)
            _fill_front(model, scene, curves, index, Z, side, 1.0)
            towards, front = curves.level[1 - side], curves.front[side]
            gap = curves.gaps[slot, Z, FREE]
            for sample in range(FOR_EVER):
                gap[sample] = -front[sample] - towards[sample]
    if vertical and model.dimensions == 3 and not curves.filled_z[slot]:
        if not curves.bounded_z:
            _bound_least(model, scene, curves, Z)
        curves.filled_z[slot] = curves.bounded_z = True
        _fill_axis(model, scene, curves, slot, Z)


@kernel
def _fill_axis(model: Record, scene: Record, curves: Record, slot: int, axis: int) -> None:
    for way in range(2):
        _fill_front(model, scene, curves, curves.intruders[slot], axis, way, 1.0)
    for way in range(2):
        least, gap = curves.least[axis, way], curves.gaps[slot, axis, way]
        front, rear = curves.front[way], curves.front[1 - way]
        if curves.two_sided:
            _ahead_or_behind(least, curves.most[axis, way], front, rear, gap)
        else:
            for sample in range(FOR_EVER):
                gap[sample] = least[sample] - front[sample]


@kernel
def fill_hoped(model: Record, scene: Record, curves: Record, slot: int, ways: Ways) -> None:
    """Fill `curves.hoped` with upper bounds on a manoeuvre's gaps: all doubts go our way."""
    index = curves.intruders[slot]
    fill_gaps(model, scene, curves, slot, True)
    for axis in range(model.dimensions):
        for way in range(2):
            _fill_front(model, scene, curves, index, axis, way, -1.0)
        # At best the planner flies away.
        way = side_away(scene, index, axis) if ways[axis] == FREE else ways[axis]
        least, most = curves.least[axis, way], curves.most[axis, way]
        utmost(model, scene, axis, way, most)
        front, rear, hoped = curves.front[way], curves.front[1 - way], curves.hoped[axis]
        for sample in range(FOR_EVER):
            hoped[sample] = max(most[sample] - front[sample], -rear[sample] - least[sample])


@kernel
def _fill_front(
    model: Record, scene: Record, curves: Record, index: int, axis: int, way: int, doubt: float
) -> None:
    position, velocity = leading_edge(model, scene, index, axis, way, doubt)
    other_front(model, axis, position, velocity, scene.ages[index], curves.front[way])
    if model.other_speed[axis] == math.inf and (curves.two_sided or axis == Z):
        curves.front[way, FOR_EVER - 1] = FAR / 1e9  # Walls or the planner may hold us back.


@kernel
def _ahead_or_behind(
    least: FloatArray, most: FloatArray, front: FloatArray, rear: FloatArray, gap: FloatArray
) -> None:
    """Fill `gap` with the lead over the other's front, or the distance short of its rear.

    Each sample takes the one that was larger a sample earlier. The plain maximum would let a
    straight line between two samples skip the moment of passing.
    """
    gap[0] = max(least[0] - front[0], -rear[0] - most[0])
    for before in range(FOR_EVER - 1):
        now = before + 1
        was_ahead = least[before] - front[before] >= -rear[before] - most[before]
        ahead, behind = least[now] - front[now], -rear[now] - most[now]
        # Without a branch, so that the loop vectorises.
        gap[now] = larger(ahead - FAR * (not was_ahead), behind - FAR * was_ahead)
