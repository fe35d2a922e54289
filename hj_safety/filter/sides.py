"""Which manoeuvre wins a tie. Two vehicles that both run the filter get opposite answers."""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import FAR, MINUS, PLUS, Model, Ways
from hj_safety.filter.scene import Scene

# Values (m), and offsets between vehicles, that differ by less than this are equal.
TIE = 1e-9


@kernel
def preferred_sides(model: Model, scene: Scene) -> Ways:
    """Return the sides that lead away from the nearest vehicle; where none does, keep right.

    Every term changes sign when the two vehicles swap roles.
    """
    own, other = scene.own, scene.others[_nearest(model, scene)]
    x, y, z = _offset(own, other, 0), _offset(own, other, 1), _offset(own, other, 2)
    if model.fixed.dimensions == 2:
        return _first_side(x, -y, 0.0), _first_side(y, x, 0.0), MINUS
    return _first_side(x, -y, z), _first_side(y, x, z), _first_side(z, x, y)


@kernel
def variant(preferred: Ways, number: int) -> Ways:
    """Return the `number`th manoeuvre: the preferred one, its right, its left, its opposite.

    From 4 on they repeat with the other side of z.
    """
    x, y, z = preferred
    right, left = number & 1, (number >> 1) & 1
    flip_x, flip_y = (right, left) if x == y else (left, right)
    return x ^ flip_x, y ^ flip_y, z ^ (number >> 2)


@kernel
def _nearest(model: Model, scene: Scene) -> int:
    nearest, least = 0, FAR
    for index in range(len(scene.others)):
        distance = -FAR
        for axis in range(model.fixed.dimensions):
            apart = abs(scene.own[axis] - scene.others[index, axis])
            distance = max(distance, apart - model.fixed.half_size[axis])
        if distance < least:
            nearest, least = index, distance
    return nearest


@kernel
def _offset(own: FloatArray, other: FloatArray, axis: int) -> float:
    offset = own[axis] - other[axis]
    return float(offset if abs(offset) > TIE else own[3 + axis] - other[3 + axis])


@kernel
def _first_side(first: float, second: float, third: float) -> int:
    decisive = first if abs(first) > TIE else second if abs(second) > TIE else third
    return PLUS if decisive >= 0 else MINUS
