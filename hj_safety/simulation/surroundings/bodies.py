"""True geometry, compiled: where a ray meets it, and how far an airframe is from it.

None of this is shared with the filter or with `sensing/`, which it is to test.
"""

import math
from collections.abc import Sequence

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit

# A body is (6, 3): its centre, its half-size, its three axes, and whether it is round.
CENTRE, HALF, AXES, ROUND = 0, 1, 2, 5


def block(
    centre: Sequence[float], half: Sequence[float], yaw: float = 0, lean: float = 0
) -> FloatArray:
    """Return a box that leans about its own y, and is turned about z. Angles are in radians."""
    c, s, up, down = math.cos(yaw), math.sin(yaw), math.cos(lean), math.sin(lean)
    axes = (c * up, s * up, -down), (-s, c, 0.0), (c * down, s * down, up)
    return np.array((centre, half, *axes, (0.0, 0.0, 0.0)))


def pillar(x: float, y: float, radius: float, height: float) -> FloatArray:
    """Return an upright cylinder that stands on the ground."""
    body = block((x, y, height / 2), (radius, radius, height / 2))
    body[ROUND] = 1.0
    return body


def _cast(bodies: FloatArray, origin: FloatArray, rays: FloatArray, reach: float) -> FloatArray:
    """Return the range of each of (3, n) unit rays to a body or the ground at 0, or else inf."""
    xs, ys, zs = rays[0], rays[1], rays[2]
    ranges = np.empty(len(xs))
    for n in range(len(xs)):
        ranges[n] = -origin[2] / zs[n] if zs[n] < 0 else math.inf
    for body in bodies:
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = body[AXES], body[AXES + 1], body[AXES + 2]
        x, y, z = origin[0] - body[0, 0], origin[1] - body[0, 1], origin[2] - body[0, 2]
        a, b, c = ax * x + ay * y + az * z, bx * x + by * y + bz * z, cx * x + cy * y + cz * z
        (wide, long, tall), curved = body[HALF], body[ROUND, 0] > 0
        if max(abs(a) - wide, abs(b) - long, abs(c) - tall) > reach:
            continue
        for n in range(len(xs)):
            u, v = ax * xs[n] + ay * ys[n] + az * zs[n], bx * xs[n] + by * ys[n] + bz * zs[n]
            w = 1 / (cx * xs[n] + cy * ys[n] + cz * zs[n] + 1e-30)
            enters, leaves = -c * w - tall * abs(w), -c * w + tall * abs(w)
            if curved:
                flat, along = u * u + v * v + 1e-30, a * u + b * v
                square = along * along - flat * (a * a + b * b - wide * wide)
                root = math.sqrt(square) if square >= 0 else -1.0
                enters, leaves = (
                    max(enters, (-along - root) / flat),
                    min(leaves, (root - along) / flat),
                )
            else:
                u, v = 1 / (u + 1e-30), 1 / (v + 1e-30)
                enters = max(enters, -a * u - wide * abs(u), -b * v - long * abs(v))
                leaves = min(leaves, -a * u + wide * abs(u), -b * v + long * abs(v))
            ranges[n] = enters if (enters <= leaves) & (0 < enters < ranges[n]) else ranges[n]
    for n in range(len(xs)):
        ranges[n] = ranges[n] if ranges[n] <= reach else math.inf
    return ranges


cast = cached_njit(_cast, error_model="numpy")


@cached_njit
def clearance(bodies: FloatArray, half: FloatArray, path: FloatArray) -> float:
    """Return the least gap (m) between the bodies and an upright box along a path. A hit is < 0.

    Two boxes are apart only if one of 15 axes separates them, so the sign is exact.
    """
    least, gaps = math.inf, np.empty(len(path))
    for body in bodies:
        gaps[:] = -math.inf
        for number in range(15):
            x, y, z = body[AXES + number % 3]
            if number >= 12:
                x, y, z = 1.0 * (number == 12), 1.0 * (number == 13), 1.0 * (number == 14)
            elif number >= 3:
                x, y, z = (
                    (0.0, -z, y) if number < 6 else (z, 0.0, -x) if number < 9 else (-y, x, 0.0)
                )
            size = math.sqrt(x * x + y * y + z * z)
            if size < 1e-9:
                continue
            both = half[0] * abs(x) + half[1] * abs(y) + half[2] * abs(z)
            for axis in range(3):
                along = body[AXES + axis]
                both += body[HALF, axis] * abs(along[0] * x + along[1] * y + along[2] * z)
            middle = body[CENTRE, 0] * x + body[CENTRE, 1] * y + body[CENTRE, 2] * z
            for n in range(len(path)):
                apart = abs(path[n, 0] * x + path[n, 1] * y + path[n, 2] * z - middle)
                gaps[n] = max(gaps[n], (apart - both) / size)
        for n in range(len(path)):
            if body[ROUND, 0]:
                x = max(abs(path[n, 0] - body[CENTRE, 0]) - half[0], 0.0)
                y = max(abs(path[n, 1] - body[CENTRE, 1]) - half[1], 0.0)
                gaps[n] = max(gaps[n], math.sqrt(x * x + y * y) - body[HALF, 0])
            least = min(least, gaps[n])
    return least


@cached_njit
def depths(corners: FloatArray, path: FloatArray) -> FloatArray:
    """Return how far (m) each point of a path is inside a polygon, from above. Outside is < 0."""
    found = np.empty(len(path))
    for n in range(len(path)):
        nearest, inside = math.inf, False
        for k in range(len(corners)):
            x, y = corners[k - 1, 0] - path[n, 0], corners[k - 1, 1] - path[n, 1]
            dx, dy = corners[k, 0] - corners[k - 1, 0], corners[k, 1] - corners[k - 1, 1]
            share = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            nearest = min(nearest, (x + share * dx) ** 2 + (y + share * dy) ** 2)
            if (y > 0) != (corners[k, 1] > path[n, 1]) and x - y * dx / dy > 0:
                inside = not inside
        found[n] = math.sqrt(nearest) if inside else -math.sqrt(nearest)
    return found
