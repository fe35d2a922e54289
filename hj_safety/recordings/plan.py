"""The geofence in a QGroundControl .plan file."""

import json
import math
from collections import Counter
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike, read_text
from hj_safety.filter import Circle, Polygon
from hj_safety.filter.zones import Zone
from hj_safety.platforms import origins
from hj_safety.recordings.geodesy import Reference

_LONGEST = 4_000_000  # bytes; a survey's waypoints take most of them
_FURTHEST = 100_000.0  # m from the origin
_SAVE = "save it again in QGroundControl"


def read_plan(path: PathLike, origin: Reference | None) -> tuple[list[Zone], list[Zone]]:
    """Return the zones to stay inside and those to stay out of. A plan gives them no heights."""
    text = read_text(path, _LONGEST)
    try:
        plan = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not the JSON of a QGroundControl plan: {error}") from None
    if not isinstance(plan, dict) or plan.get("fileType") != "Plan":
        raise InputError(f"{path}: is not a QGroundControl plan; its fileType must be Plan")
    fence = plan.get("geoFence")
    if not isinstance(fence, dict) or fence.get("version") != 2:
        raise InputError(f"{path}: has no geoFence of version 2; draw the fence, and {_SAVE}")
    if not all(isinstance(fence.get(kind), list) for kind in ("polygons", "circles")):
        raise InputError(f"{path}: its geoFence must list polygons and circles; {_SAVE}")
    if not (fence["polygons"] or fence["circles"]):
        raise InputError(f"{path}: its geoFence is empty; draw the fence, and {_SAVE}")
    if origin is None:
        raise InputError(
            f"{path}: cannot be placed; set world_origin to the world frame's "
            "[latitude, longitude, altitude]"
        )
    stay_inside: list[Zone] = []
    no_fly: list[Zone] = []
    for kind in ("polygon", "circle"):
        for number, item in enumerate(fence[f"{kind}s"], 1):
            try:
                zone = _zone(kind, item, origin)
            except InputError as error:
                raise InputError(f"{path}: {kind} {number}: {error}") from None
            (stay_inside if item["inclusion"] else no_fly).append(zone)
    return stay_inside, no_fly


def _zone(kind: str, item: Any, origin: Reference) -> Zone:
    if not isinstance(item, dict) or not isinstance(item.get("inclusion"), bool):
        raise InputError(f"its inclusion must be true or false; {_SAVE}")
    # Other builds add heights, or centre a circle on the take-off. To skip those would move a wall.
    if unknown := sorted(item.keys() - {kind, "inclusion", "version"}):
        raise InputError(f"{unknown[0]!r} is not understood; give this zone as a parameter")
    if item.get("version") != 1:
        raise InputError(f"its version must be 1; {_SAVE}")
    shape = item.get(kind)
    if kind == "polygon":
        return Polygon(_places(shape, origin))
    if not isinstance(shape, dict) or type(shape.get("radius")) is not float:
        raise InputError(f"it must have a center, and a radius in metres; {_SAVE}")
    return Circle(_places([shape.get("center")], origin)[0], shape["radius"])


def _places(given: Any, origin: Reference) -> FloatArray:
    """Return latitudes and longitudes as x and y."""
    if not isinstance(given, list) or not given:
        raise InputError(f"it has no corners; {_SAVE}")
    centre = origins.Reference(origin.latitude, origin.longitude, 0.0)
    for each in given:
        numbers = isinstance(each, list) and all(type(one) is float for one in each)
        if not (numbers and len(each) == 2 and abs(each[0]) <= 90 and abs(each[1]) <= 180):
            raise InputError(f"{str(each)[:60]} is not [latitude, longitude], in degrees")
        if math.hypot(*origins.Reference(each[0], each[1], 0.0).seen_from(centre)) > _FURTHEST:
            raise InputError(
                f"{each} is over {_FURTHEST / 1000:g} km from world_origin, which must be "
                "[latitude, longitude, altitude] in that order"
            )
    return origin.local(np.array([[*each, origin.altitude] for each in given]))[:, :2]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"{key!r} is given twice")
    return found
