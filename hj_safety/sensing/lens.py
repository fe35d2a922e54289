"""From a `Sensor`, and what a laser scan says of itself, to the layout of its range image."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.sensing.image import IN_FIELD, LENS
from hj_safety.sensing.scans import Fan
from hj_safety.sensing.sensor import Sensor, turned

_FINEST, _FINEST_PLANAR = math.radians(2.0), math.radians(1.0)  # Finer bins would only cost time.
_WIDEST_CAMERA = math.radians(150.0)


class Lens(NamedTuple):
    """One sensor's `LENS`, as an array of one record, and room for its image."""

    fan: Fan | None
    record: Any
    image: FloatArray
    half_angles: tuple[float, float]
    """How far (rad) the field reaches from its middle: sideways, and the less of up and down."""


def make_lens(sensor: Sensor, fan: Fan | None) -> Lens:
    """Lay out the image of a laser scan with this fan, or else of a cloud."""
    middle, width, lowest, highest, spacing = _field(sensor, fan)
    planar = lowest == highest
    columns = max(int(width / max(1.01 * spacing[0], _FINEST_PLANAR if planar else _FINEST)), 1)
    rows = max(int((highest - lowest) / max(1.01 * spacing[1], _FINEST)), 1)
    record = np.zeros(1, LENS)
    lens, to_middle = record[0], turned(0.0, 0.0, math.degrees(middle))
    lens["rows"], lens["columns"], lens["planar"] = rows, columns, planar
    lens["in_world"] = sensor.frame == "world" and not fan
    lens["gaps_are_clear"] = sensor.gaps_are_clear
    lens["width"], lens["lowest"], lens["highest"] = width, lowest, highest
    lens["across"], lens["up"] = columns / width, 0.0 if planar else rows / (highest - lowest)
    lens["min_range"] = max(sensor.min_range, fan.min_range if fan else 0.0)
    lens["max_range"] = min(sensor.max_range, fan.max_range if fan else math.inf)
    lens["side_cosine"] = math.cos(width / 2)
    lens["gap"] = spacing[0] if planar else math.hypot(*spacing)
    lens["turn"] = to_middle.T if fan else sensor.axes
    lens["mounting"], lens["offset"] = turned(*sensor.rotation) @ to_middle, sensor.position
    image = np.ones((3, rows, columns), np.float32)
    if width < _WIDEST_CAMERA and not planar:  # A camera's field is lower at its sides.
        sides = np.cos(np.linspace(-width / 2, width / 2, columns + 1))
        sides = np.minimum(sides[:-1], sides[1:])
        slopes = np.tan(np.linspace(lowest, highest, rows + 1))[:, None] / sides
        inside = (slopes >= math.tan(lowest)) & (slopes <= math.tan(highest))
        image[IN_FIELD] = inside[:-1] & inside[1:]
    return Lens(fan, record, image, (width / 2, min(-lowest, highest)))


def _field(sensor: Sensor, fan: Fan | None) -> tuple[float, float, float, float, list[float]]:
    """Return the field's middle, width, lowest and highest, and the rays' spacing, in radians."""
    if fan:
        width = fan.highest - fan.lowest + fan.spacing
        width = 2 * math.pi if width > 2 * math.pi - fan.spacing / 100 else width
        return (fan.lowest + fan.highest) / 2, width, 0.0, 0.0, [fan.spacing] * 2
    if sensor.field_of_view is None or sensor.max_range == math.inf:
        raise InputError(
            f"{sensor.name} sends clouds, which do not say where it looks; "
            f"give {sensor.name}.field_of_view and {sensor.name}.max_range"
        )
    width, lowest, highest = map(math.radians, sensor.field_of_view)
    return 0.0, width, lowest, highest, [math.radians(each) for each in sensor.spacing]
