"""Keeping a scene's fence, zones and maps up to date."""

import functools
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from hj_safety.errors import InputError
from hj_safety.filter.arguments import as_table
from hj_safety.filter.cause import SIDES, box_name
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, Z
from hj_safety.filter.core.scene import FIRST_TREE, set_place
from hj_safety.filter.core.stopping import standing_room
from hj_safety.filter.core.trees import MAP, MAX_MAPS, NO_FLY, STAY_INSIDE
from hj_safety.filter.fence import MAX_ZONES, Fence
from hj_safety.filter.indexing import Tree, index_edge
from hj_safety.filter.point_map import PointMap
from hj_safety.problem.definition import AXIS_NAMES

_edge_of = functools.lru_cache(MAX_ZONES)(index_edge)


class Place:
    """Fills in what does not move. The scene has only the trees' addresses, so this holds them."""

    def __init__(self, model: Record, scene: Record, fence: Fence) -> None:
        self._model, self._scene = model, scene
        self._forest = forest = scene.forest
        self._columns = forest.addresses, forest.sizes, forest.kinds, forest.origins, forest.growths
        flat = np.array([0.0, 0.0, FAR * (model.dimensions == 2)])  # Then all reach to any height.
        self._clearances = flat, flat + model.half_size / 2  # From a zone, and from a point.
        self._maps: tuple[PointMap, ...] = ()
        self._cloud: Any = None
        self.points: Any = None
        """What `set_points` was last given, if that cannot have changed since."""
        self.set_fence(fence)

    def set_fence(self, fence: Fence) -> None:
        """Take another fence, or refuse it and change nothing."""
        if not isinstance(fence, Fence):
            raise InputError(f"the fence is {fence!r:.80}; it must be a Fence")
        bounds, sides = np.array([fence.lower, fence.upper]), list(SIDES)
        zones = []
        for number, zone in enumerate(fence.stay_inside):
            name = f"fence.stay_inside[{number}]"
            # A landing goes through its floor, and must stay inside its edge all the same.
            zones.append((name, STAY_INSIDE, replace(zone, floor=-math.inf, ceiling=math.inf)))
            if zone.floor > bounds[MINUS, Z]:
                bounds[MINUS, Z], sides[2 * Z + MINUS] = zone.floor, name
            if zone.ceiling < bounds[PLUS, Z]:
                bounds[PLUS, Z], sides[2 * Z + PLUS] = zone.ceiling, name
        _check_bounds(bounds, self._model)
        zones += [(f"fence.no_fly[{n}]", NO_FLY, zone) for n, zone in enumerate(fence.no_fly)]
        self._zones = [(name, kind, _edge_of(zone)) for name, kind, zone in zones]
        self.fence, self._sides = fence, sides
        set_place(self._scene, fence)
        self._scene.fence[Z] = bounds[:, Z] * (-1, 1)
        self._plant()

    def set_points(self, points: Any) -> None:
        """Take `decide`'s argument. An array may have been changed in place, so it is compared."""
        cloud, maps = None, () if points is None else points
        maps = (maps,) if isinstance(maps, PointMap) else maps
        if not (isinstance(maps, list | tuple) and all(isinstance(m, PointMap) for m in maps)):
            cloud = as_table(points, "points", 3, "x, y and z")
            if self._cloud is not None and np.array_equal(cloud.view("i8"), self._cloud.view("i8")):
                return
            maps, cloud = (PointMap(cloud),), cloud.copy()
        if len(maps) > MAX_MAPS:
            raise InputError(f"points has {len(maps)} maps; the limit is {MAX_MAPS}")
        lasting = cloud is None and type(points) is not list
        self._cloud, self.points = cloud, points if lasting else object()
        if tuple(maps) != self._maps:
            self._maps = tuple(maps)
            self._plant()

    def name(self, cause: int) -> Hashable:
        """Return `Decision.cause` for one that is below 0."""
        if cause <= FIRST_TREE:
            return self._trees[FIRST_TREE - cause][0]
        side = -1 - cause
        return self._sides[side] if side < len(SIDES) else box_name(side - len(SIDES))

    def _plant(self) -> None:
        maps = [(each.name, MAP, each._tree) for each in self._maps if each._tree]
        self._trees: list[tuple[str, int, Tree]] = [*self._zones, *maps]
        addresses, sizes, kinds, origins, growths = self._columns
        self._forest["count"] = len(self._trees)
        for number, (_, kind, (nodes, origin, spread)) in enumerate(self._trees):
            addresses[number], sizes[number] = nodes.ctypes.data, len(nodes)
            kinds[number], origins[number] = kind, origin
            growths[number] = np.minimum(spread + self._clearances[kind == MAP], FAR)


def _check_bounds(bounds: Any, model: Record) -> None:
    """Refuse a fence that the problem cannot keep."""
    if model.dimensions == 2 and np.isfinite(bounds[:, Z]).any():
        raise InputError(
            "the fence has a floor or a ceiling, but the problem is planar and leaves z alone; "
            "give collision_half_size a third number"
        )
    for axis in range(model.dimensions):
        width, needed = bounds[PLUS, axis] - bounds[MINUS, axis], standing_room(model, axis, 0.0)
        if width < needed:
            raise InputError(
                f"the fence is {max(width, 0):g} m across in {AXIS_NAMES[axis]}; with this "
                f"acceleration and reaction time it must be at least {needed:.2f} m"
            )
