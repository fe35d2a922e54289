"""The shortest way round the boxes that stand, from corner to corner: level, or over or under."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, norm, sign
from hj_safety.filter.policy.gentle import closing_speed, time_to_ease
from hj_safety.filter.policy.obstacles import (
    centre,
    depth_in,
    headroom,
    heed,
    passage,
    skirt,
    spacing,
)
from hj_safety.filter.policy.track import length
from hj_safety.filter.policy.tuning import DETOUR, LEFT, LIFT, PAUSE, REACH, STILL, WORTH

START, GOAL = range(2)


@kernel
def take_route(
    model: Record, scene: Record, guide: Record, boxes: Record, barrier: int, covered: bool
) -> bool:
    """Turn `boxes.way` onto the best route past a box. Return whether one is worth flying."""
    course, edges, spare = guide.course, boxes.edges[:, Z], skirt(model, scene, Z)
    speed, stride, solid = length(course), spacing(model, scene), model.dimensions == 3
    time = max(guide.distance if guide.distance < math.inf else REACH * stride, 0.0) / speed
    heed(model, scene, boxes, True)
    height = clip(0.0, spare - edges[barrier, MINUS], edges[barrier, PLUS] - spare) * solid
    most = min(DETOUR * stride, WORTH * guide.distance if guide.sure else math.inf)
    least, layer, top = _search(model, scene, guide, boxes, height, time, most), 0, 0.0
    wait = PAUSE / 5  # Traffic gets time to clear. Those that bar each other then go in turn.
    for slot in boxes.slots[: boxes.heeded]:
        close = boxes.cause[slot] > 0 and depth_in(model, boxes, slot, boxes.origin)[0] > -stride
        wait += PAUSE / 2 * (close and centre(boxes, slot, 0) + centre(boxes, slot, 1) / 3 > 0)
    for way in range(2 * (solid and not covered)):
        room, passed = headroom(scene, Z, way), barrier
        for slot in boxes.slots[: boxes.heeded]:  # A wall's door may be shut by one that waits.
            passed = passed if edges[passed, way] < room else slot
        lift = max(edges[passed, way] - max(sign(way) * course[Z] * time, 0.0), 0.0)
        due = guide.quiet > wait and -sign(way) * course[Z] < speed / 2
        fits = edges[passed, way] < room and (way == PLUS or room < math.inf or lift == 0)
        if boxes.cause[passed] > 0:  # It does not race one that changes height the same way.
            other = boxes.cause[passed] - 1
            fits &= sign(way) * scene.others[other, 3 + Z] < STILL + scene.misjudged[other, Z]
        if fits and (guide.layer == sign(way) or (due and not guide.layer)):
            cost, clear = LIFT * lift * (1 + LEFT * (way == MINUS)), edges[passed, way] + spare / 2
            extra = _search(model, scene, guide, boxes, sign(way) * clear, time, least - cost)
            if extra < least - cost:
                least, layer, top = extra + cost, int(sign(way)), clear
    guide.layer = layer
    if layer:
        rise = min(closing_speed(model, scene, Z, top, 0.0), speed)
        boxes.way[Z] = layer * max(rise, layer * course[Z])
    follow_legs(model, scene, boxes)
    return bool(least < most)


@kernel
def follow_legs(model: Record, scene: Record, boxes: Record) -> None:
    """Head for a place a little way along the `legs`, and so take a corner calmly."""
    first, second, speed = boxes.legs[0], boxes.legs[1], norm(boxes.way[0], boxes.way[1])
    onwards = max(speed * time_to_ease(model, scene, 0.0) - norm(first[0], first[1]), 0.0)
    share = min(onwards / (norm(second[0], second[1]) + 1e-12), 1.0)
    x, y = first[0] + share * second[0], first[1] + share * second[1]
    if norm(x, y) > 0:
        boxes.way[0], boxes.way[1] = speed * x / norm(x, y), speed * y / norm(x, y)


@kernel
def _search(
    model: Record,
    scene: Record,
    guide: Record,
    boxes: Record,
    height: float,
    time: float,
    most: float,
) -> float:
    """Return how much (m) longer than the course the route at a height is, up to the `most`.

    If it is less, fill in its first two `legs`. This is A*, back from the goal.
    """
    _place_ends(model, scene, guide, boxes, height, time)
    nodes, count = boxes.nodes, _place_corners(model, scene, boxes, height)
    direct = _between(nodes[START], nodes[GOAL])
    for node in range(count):
        boxes.costs[node], boxes.next[node], boxes.done[node] = math.inf, GOAL, False
    boxes.costs[GOAL], here = 0.0, GOAL
    while here > START:
        boxes.done[here], best, least = True, -1, direct + most
        for node in range(count):
            cost = boxes.costs[here] + _between(nodes[node], nodes[here])
            if node == START and here != GOAL:
                cost += spacing(model, scene) * _reluctance(guide, nodes[here])
            left = math.inf if boxes.done[node] else _between(nodes[node], nodes[START])
            better = cost < min(boxes.costs[node], direct + most - left)
            if better and _sees(model, boxes, node, here):
                boxes.costs[node], boxes.next[node] = cost, here
            if boxes.costs[node] + left < least:
                best, least = node, boxes.costs[node] + left
        here = best
    first = boxes.next[START]
    for axis in range(Z * (here == START)):
        boxes.legs[0, axis] = nodes[first, axis]
        boxes.legs[1, axis] = nodes[boxes.next[first], axis] - nodes[first, axis]
    return float(min(boxes.costs[START] - direct, most))


@kernel
def _place_ends(
    model: Record, scene: Record, guide: Record, boxes: Record, height: float, time: float
) -> None:
    """A goal that is not sure lies beyond the boxes. A box that just holds an end is cut back."""
    nodes, slots = boxes.nodes, boxes.slots[: boxes.heeded]
    for axis in range(3):
        nodes[START, axis] = nodes[GOAL, axis] = boxes.start[axis] if axis < Z else height
        boxes.pace[axis] = guide.course[axis] * (axis < Z)
    for slot in slots:
        depth, axis, way = depth_in(model, boxes, slot, nodes[START])
        nodes[START, axis] += sign(way) * max(depth - skirt(model, scene, axis), 0.0) * (axis < Z)
    nodes[GOAL, 0], nodes[GOAL, 1] = boxes.pace[0] * time, boxes.pace[1] * time
    for slot in slots:
        depth, axis, _ = depth_in(model, boxes, slot, nodes[GOAL])
        if not guide.sure and depth > 2 * skirt(model, scene, axis):
            time = max(passage(model, boxes, slot, nodes[START], boxes.pace)[1], time)
            nodes[GOAL, 0], nodes[GOAL, 1] = boxes.pace[0] * time, boxes.pace[1] * time
    for slot in slots:
        for end in range(2):
            depth, axis, way = depth_in(model, boxes, slot, nodes[end])
            most = skirt(model, scene, axis) + spacing(model, scene) / (2 if end == GOAL else 5)
            if 0 < depth + 1e-6 < most and axis < Z:
                boxes.edges[slot, axis, way] -= depth + 1e-6


@kernel
def _place_corners(model: Record, scene: Record, boxes: Record, height: float) -> int:
    """List the corners that are free at a height. Return how many nodes there are."""
    nodes, count = boxes.nodes, 2
    for slot in boxes.slots[: boxes.heeded]:
        edges = boxes.edges[slot]
        for corner in range(4):
            nodes[count, Z] = height
            free = model.dimensions < 3 or -edges[Z, MINUS] < height < edges[Z, PLUS]
            for axis in range(Z):
                way = (corner >> axis) & 1
                place = sign(way) * (edges[axis, way] + skirt(model, scene, axis) / 10)
                nodes[count, axis] = place
                free &= abs(place) <= headroom(scene, axis, int(place > 0))
            for other in boxes.slots[: boxes.heeded * free]:
                free &= depth_in(model, boxes, other, nodes[count])[0] <= 0
            count += free
    return count


@kernel
def _reluctance(guide: Record, node: FloatArray) -> float:
    """Return what it costs, in spacings, to set off to the left, or another way than last time."""
    x, y = guide.course[0] + guide.bend[0], guide.course[1] + guide.bend[1]
    kept = (node[0] * x + node[1] * y) / (norm(node[0], node[1]) * norm(x, y) + 1e-12)
    return float(1 - kept + 2 * LEFT * (guide.course[0] * node[1] > guide.course[1] * node[0]))


@kernel
def _sees(model: Record, boxes: Record, one: int, two: int) -> bool:
    for axis in range(3):
        boxes.pace[axis] = boxes.nodes[two, axis] - boxes.nodes[one, axis]
    for slot in boxes.slots[: boxes.heeded]:
        enters, leaves = passage(model, boxes, slot, boxes.nodes[one], boxes.pace)
        if max(enters, 0.0) < min(leaves, 1.0):
            return False
    return True


@kernel
def _between(one: FloatArray, two: FloatArray) -> float:
    return norm(one[0] - two[0], one[1] - two[1])
