"""How fine and how large the window must be for a vehicle, and how much room it needs to start."""

import functools
import math
from collections.abc import Sequence

from hj_safety.errors import InputError
from hj_safety.filter.compiling import blank
from hj_safety.filter.core.layout import set_response
from hj_safety.filter.core.model import MODEL
from hj_safety.filter.core.stopping import standing_room, worst_stop
from hj_safety.problem import Problem
from hj_safety.sensing.lens import Lens, make_lens
from hj_safety.sensing.sensor import Sensor
from hj_safety.sensing.window import HEIGHTS

_FINEST = 0.05  # m, by default. A sensor's error is about this.
_MOST_CELLS = 160  # From the vehicle to the window's edge.
_LEAD = 0.5  # s of flight that the window reaches past the longest stop
_VELOCITY_ERROR = 0.1  # m/s, that the room at the start allows for


class Sizes:
    """All in m. None of them bears on safety, except that the start is taken on trust."""

    def __init__(
        self, problem: Problem, sensors: Sequence[Sensor], by_columns: bool, cell: float | None
    ) -> None:
        x, y, *z = (each / 2 for each in problem.collision_half_size)
        self.half = (x, y, z[0] if z else min(x, y))
        """The airframe's."""
        self.cell = cell or max(min(x, y) / (3 if by_columns else 2), _FINEST)
        self._rooms, stop = _needs(problem)
        finest = (self.half[2] + self._rooms[-1]) / (HEIGHTS / 2 - 5)
        if cell is None:
            self.cell = max(self.cell, finest)
        elif cell < finest:
            raise InputError(
                f"cell is {cell:g}; this vehicle needs {finest + 5e-4:.3f} or more (m)"
            )
        furthest = max((sensor.max_range for sensor in sensors), default=math.inf)
        furthest = max(furthest, 2 * self.standing_radius(0.0))
        self.reach = min(furthest, stop + max(x, y) + self._rooms[0], _MOST_CELLS * self.cell)
        """From the vehicle to the window's edge."""
        self._sensors, self._by_columns = sensors, by_columns

    def own_radius(self, error: float) -> float:
        """Return the radius of the airframe and its cells, with a position error."""
        return math.hypot(self.half[0] + error, self.half[1] + error) + self.cell

    def standing_radius(self, error: float) -> float:
        """Return the radius of the space in which the vehicle can stand, with a position error."""
        sides = [self.half[axis] + self._rooms[axis] / 2 + error for axis in range(2)]
        return math.hypot(*sides) + self.cell

    def start_radius(self, lens: Lens, error: float) -> float:
        """Return how far off the best field is wide enough to fly into, within reason."""
        stated = [
            each for each in self._sensors if each.field_of_view and each.max_range < math.inf
        ]
        least, needed = self.standing_radius(error), math.inf
        tall = self.half[2] + self._rooms[-1] / 2 + error + 2 * self.cell
        for each in (lens, *(make_lens(sensor, None) for sensor in stated)):
            wide, high = (min(max(angle, 1e-3), math.pi / 2) for angle in each.half_angles)
            radius = (least + self.cell) / math.sin(wide) if wide < math.pi / 2 else least
            if not self._by_columns and high < math.pi / 2:
                # A cell's ball must fit in the field, less the gap between rays and a row of bins.
                lost = each.record["gap"][0] + 1 / max(each.record["up"][0], 1.0)
                radius = max(radius, math.hypot(tall / math.tan(max(high - lost, 1e-3)), least))
            needed = min(needed, max(radius, float(each.record["min_range"][0]) + 3 * self.cell))
        return min(needed, (2 if self._by_columns else 3) * least)


@functools.lru_cache(maxsize=8)
def _needs(problem: Problem) -> tuple[list[float], float]:
    """Return the standing room on each axis, and how far ahead a vehicle at full speed must see."""
    model = blank(MODEL)[0]
    set_response(model, problem)
    rooms = [float(standing_room(model, axis, _VELOCITY_ERROR)) for axis in range(problem.axes)]
    speeds = [min(speed, 1e3) for speed in problem.own.max_speed[:2]]
    stops = [
        worst_stop(model, axis, v, problem.own_age) + _LEAD * v for axis, v in enumerate(speeds)
    ]
    return rooms, float(max(stops))
