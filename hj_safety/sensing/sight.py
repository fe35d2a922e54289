"""What the sensors have seen round the vehicle, and what they have not."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.errors import InputError
from hj_safety.filter import PointMap
from hj_safety.problem import Problem
from hj_safety.sensing import window
from hj_safety.sensing.image import VIEW
from hj_safety.sensing.lens import Lens, make_lens
from hj_safety.sensing.outline import MARKS, SURFACES, UNSEEN, outline
from hj_safety.sensing.returns import compile_for_any_layout, sort_returns, workspace
from hj_safety.sensing.scans import Fan, Scan
from hj_safety.sensing.sensor import Pose, Sensor
from hj_safety.sensing.sizes import Sizes
from hj_safety.sensing.update import update

PERMISSIONS = ("never", "vertical", "anywhere")
_NAMES = {MARKS: "obstacle", SURFACES: "obstacle", UNSEEN: "unseen"}


class Sight:
    """Turns scans into at most three `PointMap`s, named "obstacle" and "unseen".

    `fly_unseen` says where the vehicle may go that no sensor has looked: "never", "vertical" (up
    and down) or "anywhere" (within the sensors' range). `ground_height` is that of the centre of
    a vehicle that stands; nothing lower is an obstacle. `cell` (m) is the grid's step. Within
    `start_radius` (m) of the first scan, only what is seen is in the way. Both follow from the
    problem and the sensors unless given.

    Everything is compiled by the time the constructor returns. Call it from one thread at a time.
    """

    def __init__(
        self,
        problem: Problem,
        sensors: Sequence[Sensor],
        fly_unseen: str = "vertical",
        ground_height: float = -math.inf,
        cell: float | None = None,
        start_radius: float | None = None,
    ) -> None:
        if fly_unseen not in PERMISSIONS:
            raise InputError(
                f"fly_unseen is {fly_unseen!r}; it must be one of {', '.join(PERMISSIONS)}"
            )
        if not ground_height < math.inf:
            raise InputError(f"ground_height is {ground_height}; it must be finite, or -inf (m)")
        for name, value in (("cell", cell), ("start_radius", start_radius)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} is {value}; it must be above 0 (m)")
        self._anywhere, self._sensors = fly_unseen == "anywhere", tuple(sensors)
        self._by_columns = fly_unseen != "never" or problem.axes == 2
        self._ground, self._start_radius = ground_height, start_radius
        self._sizes = sizes = Sizes(problem, self._sensors, self._by_columns, cell)
        self.cell = sizes.cell
        grid = sizes.cell, sizes.half, self._by_columns, problem.axes == 2
        self._grid, self._view = np.array([grid], window.GRID), np.zeros(1, VIEW)
        self._lenses: dict[Sensor, Lens] = {}
        self._work, self._boxes, self._points = workspace(), np.empty(0, np.int64), np.empty((0, 3))
        self.reset()
        self._columns = np.empty(self._window.layers[0].size + 1, np.int64)
        if not getattr(outline, "signatures", True):  # Compile.
            compile_for_any_layout()
            idle = Sensor(field_of_view=(90, 60), max_range=1e-3)
            self.see(idle, Scan(np.zeros((1, 3))), Pose((0.0, 0.0, 0.0)))
            self.reset()

    def reset(self, trusting: bool = True) -> None:
        """Forget everything. The next scan is a new start.

        Unless it is `trusting`, it then takes only the airframe's own space to be empty.
        """
        self._trusting = trusting
        self.maps: list[PointMap] = []
        """For `decide(points=...)`. A new list after a change; empty before the first scan."""
        self.start_radius: float | None = None
        """The one (m) that the first scan was given."""
        base = self._ground if self._ground > -math.inf else 0.0
        self._window = window.Window(self.cell, self._sizes.reach, base)
        self._listed: dict[int, tuple[bytes, PointMap]] = {}

    def see(
        self, sensor: Sensor, scan: Scan, pose: Pose, vehicles: ArrayLike = ()
    ) -> list[PointMap]:
        """Take a scan, and return `maps`. A map that has not changed stays the same object.

        `vehicles` is (n, 6): the centre and the half-size of a box round each known vehicle at
        the scan's stamp. Returns from those, and from the own airframe, mark nothing.
        """
        pose.check()
        lens = self._lens(sensor, scan.fan)
        self._window.follow(list(pose.position), self._by_columns)
        corner, layers = np.array(self._window.corner), self._window.layers
        at, points = pose.position - corner, scan.points
        self._place(sensor, scan.fan, pose, at)
        if sensor.frame == "world" and not scan.fan:
            points = points - corner
        with np.errstate(over="ignore"):
            points = np.require(points, np.float32, "A")
        if len(self._boxes) < len(points):
            self._boxes = np.empty(len(points), np.int64)
        bodies = np.empty((1 + np.size(vehicles) // 6, 6))
        bodies[0, :3], bodies[0, 3:] = at, self._sizes.half
        if len(bodies) > 1:
            bodies[1:] = np.reshape(vehicles, (-1, 6)) - np.append(corner, (0.0, 0.0, 0.0))
            bodies = bodies[np.isfinite(bodies).all(axis=1)]
        self._take_on_trust(lens, at, pose.error)
        fixed = lens.record, self._view, self._grid
        count = sort_returns(
            *fixed, self._work, points, bodies, layers.shape[1], lens.image, self._boxes
        )
        count = update(*fixed, lens.image, self._boxes[:count], layers, self._columns)
        edges = self._columns[:count]
        maps = [each for kind in _NAMES if (each := self._map(kind, edges, corner)) is not None]
        if list(map(id, maps)) != list(map(id, self.maps)):
            self.maps = maps
        return self.maps

    def returns(self) -> FloatArray:
        """Return the (m, 3) centres of the cells, `cell` wide, that returns are remembered in."""
        marks = self._window.layers[window.HIT] | self._window.layers[window.SWEPT]
        x, y = np.nonzero(marks)
        column, z = np.nonzero(marks[x, y, None] >> np.arange(window.HEIGHTS) & 1)
        cells = np.column_stack((x[column], y[column], z))
        return np.asarray((cells + 0.5) * self.cell + self._window.corner)

    def _lens(self, sensor: Sensor, fan: Fan | None) -> Lens:
        lens = self._lenses.get(sensor)
        if lens is None or lens.fan != fan:
            lens = self._lenses[sensor] = make_lens(sensor, fan)
        return lens

    def _place(self, sensor: Sensor, fan: Fan | None, pose: Pose, at: FloatArray) -> None:
        """Fill in the view: where the scan was taken, how wrong it may be, and the ground."""
        sweep, cell = max(sensor.sweep, fan.sweep if fan else 0.0), self.cell
        angle = math.radians(sensor.angle_error) + pose.turn_rate * sweep
        error = sensor.error + math.sqrt(3) * pose.error + pose.speed * sweep
        error += angle * math.hypot(*sensor.position)
        # A vehicle that is below the ground's height is over lower ground.
        ground = min(self._ground - self._window.corner[2], at[2] + pose.error)
        # The floor is clear of the ground's returns, if the airframe still reaches above it.
        rise = min(sensor.error + pose.error, self._sizes.half[2] - cell)
        floor = cell * math.ceil(max(ground + rise, 0.0) / cell - 1e-6)
        if self._anywhere:  # Only marks stop it, so no error may pass a wall off as the ground.
            ground -= max(error - self._sizes.half[2], 0.0)
        self._view[0] = at, pose.orientation, error, angle, ground, floor, 0.0, 0.0

    def _take_on_trust(self, lens: Lens, at: FloatArray, error: float) -> None:
        """Open the cells that no sensor has to see: at the start, and wherever that is allowed."""
        sizes, layers = self._sizes, self._window.layers
        x, y, z = (int(each / sizes.cell) for each in at)
        radius, floor = 0.0, round(self._view["floor"][0] / self.cell)
        if self.start_radius is None:
            radius = self._start_radius or sizes.start_radius(lens, error)
            radius = radius if self._trusting else min(radius, sizes.own_radius(error))
            self.start_radius = radius
        elif not layers[window.OPEN, x, y] >> max(z, floor) & 1:  # It was carried or flown here.
            radius = sizes.standing_radius(error)
        if self._anywhere:
            radius = max(radius, float(lens.record["max_range"][0]))
        if radius:
            tall = math.ceil(radius / sizes.cell)
            cells = window.ALL if self._by_columns else window.heights(z - tall, z + tall)
            window.take_as_empty(layers, sizes.cell, at, radius, cells)

    def _map(self, kind: int, edges: IntArray, corner: FloatArray) -> PointMap | None:
        given = self._view, self._grid, self._window.layers, kind, edges, corner
        while (count := outline(*given, self._points)) > len(self._points):
            self._points = np.empty((2 * count, 3))
        if not count:
            return None
        points, half = self._points[:count], self.cell / 2
        content = points.tobytes()
        if kind not in self._listed or self._listed[kind][0] != content:
            spread = half, half, math.inf if self._by_columns and kind != MARKS else half
            self._listed[kind] = content, PointMap(points.copy(), spread, _NAMES[kind])
        return self._listed[kind][1]
