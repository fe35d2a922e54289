"""A scan as a range image, and the one question put to it: is this ball seen to be empty?

A bin is wider than the gap between rays, and holds the shortest range of those that fall in it.
"""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.sensing.compiling import Record, inlined, kernel

# A sensor's field, about its middle direction. Angles are in radians.
LENS = np.dtype(
    [
        *((name, "i8") for name in ("rows", "columns", "planar", "in_world", "gaps_are_clear")),
        *((name, "f8") for name in ("width", "lowest", "highest", "across", "up")),  # Bins a rad.
        *((name, "f8") for name in ("min_range", "max_range", "gap", "side_cosine")),
        ("scans", "i8"),  # How many it has made.
        ("turn", "f8", (3, 3)),  # From the frame of a scan's points to that of the field.
        ("mounting", "f8", (3, 3)),  # From the field's to the body's.
        ("offset", "f8", 3),
    ]
)
# One scan's place. Positions are in m from the window's corner.
VIEW = np.dtype(
    [
        ("position", "f8", 3),  # The vehicle's,
        ("orientation", "f8", 4),
        ("error", "f8"),  # A return at range r is within error + r * angle of the truth.
        ("angle", "f8"),
        ("ground", "f8"),  # What is no higher than this is the ground.
        ("floor", "f8"),  # Where the lowest cells that count begin.
        ("origin", "f8", 3),  # The sensor's,
        ("rotation", "f8", (3, 3)),  # and from its field's frame to the world's.
    ]
)
# The image's planes. In the second, a ray that ends on the ground goes on: all beyond is under it.
RANGE, RANGE_ABOVE_GROUND, IN_FIELD = range(3)
# What a look finds. A ball that is PARTLY clear has its centre in the field, but not all of it.
HIDDEN, SURFACE, NO_SAY, PARTLY, CLEAR = range(5)

_SLACK = 1e-4  # rad, for `arctan2` and single precision
_F = np.float32
_SERIES = tuple(map(_F, (0.9998660, -0.3302995, 0.1801410, -0.0851330, 0.0208351)))


@inlined
def arctan2(y: np.float32, x: np.float32) -> np.float32:
    """Return the angle to 2e-5, in a form that vectorises (Abramowitz and Stegun, 4.4.47)."""
    a, b, c, d, e = _SERIES
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), _F(1e-30))
    square = ratio * ratio
    angle = ratio * (a + square * (b + square * (c + square * (d + square * e))))
    angle = _F(math.pi / 2) - angle if abs(y) > abs(x) else angle
    angle = _F(math.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle  # type: ignore[no-any-return]


@kernel
def aim(lens: Record, view: Record) -> None:
    """Work out where the sensor is and how it is turned, from the vehicle's pose."""
    qx, qy, qz, qw = view.orientation
    scale = 2 / (qx * qx + qy * qy + qz * qz + qw * qw)
    for column in range(4):
        x, y, z = lens.offset if column == 3 else lens.mounting[:, column]
        tx, ty, tz = scale * (qy * z - qz * y), scale * (qz * x - qx * z), scale * (qx * y - qy * x)
        turned = view.origin if column == 3 else view.rotation[:, column]
        turned[0] = x + qw * tx + qy * tz - qz * ty
        turned[1] = y + qw * ty + qz * tx - qx * tz
        turned[2] = z + qw * tz + qx * ty - qy * tx
    for axis in range(3):
        view.origin[axis] += view.position[axis]


@inlined
def _in_field_frame(view: Record, at: tuple[float, float, float]) -> tuple[float, float, float]:
    dx, dy, dz = at[0] - view.origin[0], at[1] - view.origin[1], at[2] - view.origin[2]
    turn = view.rotation
    return (
        turn[0, 0] * dx + turn[1, 0] * dy + turn[2, 0] * dz,
        turn[0, 1] * dx + turn[1, 1] * dy + turn[2, 1] * dz,
        turn[0, 2] * dx + turn[1, 2] * dy + turn[2, 2] * dz,
    )


@inlined
def out_of_view(lens: Record, view: Record, at: tuple[float, float, float]) -> bool:
    """Return whether a place is out of range, or to one side of the field."""
    x, y, _ = _in_field_frame(view, at)
    level = math.sqrt(x * x + y * y)
    return bool(level > lens.max_range or x < level * lens.side_cosine)


@kernel
def look(
    lens: Record, view: Record, image: FloatArray, at: tuple[float, float, float], size: float,
    errors: float,
) -> int:  # fmt: skip
    """Look at a ball of radius `size`, widened by the gap between rays and this many `errors`."""
    x, y, z = _in_field_frame(view, at)
    distance = math.sqrt(x * x + y * y + z * z)
    growth = lens.gap + errors * view.angle  # It is reckoned at the ball's far side.
    radius = (size + errors * view.error + growth * distance) / max(1 - growth, 1e-9)
    if distance + radius > lens.max_range or distance - radius <= lens.min_range:
        return NO_SAY
    level = math.sqrt(x * x + y * y)
    if x < level * lens.side_cosine:
        return NO_SAY
    azimuth, wide = arctan2(_F(y), _F(x)), _subtended(radius, level) if radius < level else math.pi
    if lens.width < 2 * math.pi and abs(azimuth) + wide > lens.width / 2:
        return NO_SAY
    left = math.floor((azimuth - wide + lens.width / 2) * lens.across)
    right = math.floor((azimuth + wide + lens.width / 2) * lens.across)
    bottom, top, found = 0, 0, PARTLY
    if not lens.planar:
        elevation, tall = arctan2(_F(z), _F(level)) - lens.lowest, _subtended(radius, distance)
        low, high = max(elevation - tall, -math.pi / 2 - lens.lowest), elevation + tall
        high = min(high, math.pi / 2 - lens.lowest)
        if low >= 0 and high <= lens.highest - lens.lowest:
            found = CLEAR
        elif not 0 <= elevation <= lens.highest - lens.lowest:
            found = NO_SAY
        bottom, top = max(int(low * lens.up), 0), min(math.floor(high * lens.up), lens.rows - 1)
    grounded = unseen = False
    middle, columns, beyond = (bottom + top) // 2, lens.columns, distance + radius
    for row in range(bottom, top + 1):
        ranges = image[RANGE, row]
        for each in range(left, right + 1):
            column = np.uint32(each + columns if each < 0 else each - columns * (each >= columns))
            if ranges[column] >= beyond:
                continue
            if not image[IN_FIELD, row, column]:
                found, unseen = min(found, PARTLY), unseen or row == middle
            elif image[RANGE_ABOVE_GROUND, row, column] >= beyond:
                grounded = True
            else:
                return SURFACE if ranges[column] >= distance - radius else HIDDEN
    return NO_SAY if unseen or (grounded and found == PARTLY) else found


@inlined
def _subtended(radius: float, distance: float) -> float:
    """Return half of the angle that a ball fills."""
    return float(arctan2(_F(radius), _F(math.sqrt(distance**2 - radius**2))) + _SLACK)
