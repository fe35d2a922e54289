"""Zones as a pilot writes them, and how far a place is from one."""

import math
from collections.abc import Iterator

import numpy as np
import yaml
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter import Circle, Fence, Polygon
from hj_safety.filter.zones import Zone

_LONGEST = 100_000  # characters
_ROUND = 64  # corners with which a circle is drawn
_FORMS = (
    "{corners: [[x, y], ...]} or {centre: [x, y], radius: r}, with a floor and a ceiling if any"
)
_HEIGHTS = {"floor": -math.inf, "ceiling": math.inf}


def parse_zones(name: str, text: str) -> list[Zone]:
    """Return the zones in a parameter's text, which is a YAML list. ROS has no nested lists."""
    if len(text) > _LONGEST:
        raise InputError(f"{name} has {len(text)} characters; the limit is {_LONGEST}")
    try:
        root = yaml.compose(" ".join(text.split("\xa0")), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        reason = getattr(error, "problem", None) or "it is not text"
        raise InputError(f"{name} is not valid YAML: {reason}; list zones as {_FORMS}") from None
    items = root.value if isinstance(root, yaml.SequenceNode) else [root] if root else []
    zones = []
    for number, item in enumerate(items):
        try:
            zones.append(_zone(item))
        except InputError as error:
            raise InputError(f"{name}[{number}]: {error}") from None
    return zones


def named_zones(fence: Fence) -> Iterator[tuple[str, Zone, bool]]:
    """Yield each zone under the name that it has as a cause, and whether to stay inside it."""
    for name, zones in (("stay_inside", fence.stay_inside), ("no_fly", fence.no_fly)):
        for number, zone in enumerate(zones):
            yield f"fence.{name}[{number}]", zone, name == "stay_inside"


def room_left(zone: Zone, inside: bool, places: ArrayLike, lands: bool = False) -> FloatArray:
    """Return how far (m) places are from a zone's boundary; on the wrong side it is negative.

    A vehicle that `lands` may pass through the floor of a zone that it stays `inside`.
    """
    level, height = np.asarray(places)[..., :2], np.asarray(places)[..., 2]
    if isinstance(zone, Circle):
        beside = np.linalg.norm(level - zone.centre, axis=-1) - zone.radius
    else:
        corners = outline(zone)
        dx, dy = (np.roll(corners, -1, axis=0) - corners).T
        x, y = corners[:, 0] - level[..., :1], corners[:, 1] - level[..., 1:]
        shares = np.clip(-(x * dx + y * dy) / (dx * dx + dy * dy), 0, 1)
        crossings = ((y > 0) != (np.roll(y, -1, axis=-1) > 0)) & ((x * dy > y * dx) == (dy > 0))
        beside = np.hypot(x + shares * dx, y + shares * dy).min(axis=-1)
        beside = beside * (1 - 2 * (crossings.sum(axis=-1) % 2))
    floor = -math.inf if inside and lands else zone.floor
    above = np.maximum(floor - height, height - zone.ceiling)
    outside = np.hypot(beside.clip(0), above.clip(0)) + np.maximum(beside, above).clip(max=0)
    return np.asarray(-outside if inside else outside)


def outline(zone: Zone) -> FloatArray:
    """Return the (n, 2) corners by which to draw a zone."""
    if isinstance(zone, Polygon):
        return np.array(zone.corners, dtype=np.float64)
    angles = np.linspace(0, math.tau, _ROUND, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(np.add(zone.centre, zone.radius * circle))


def describe_zones(fence: Fence) -> list[str]:
    """Return where each zone is, so that a wrong origin or unit shows."""
    return [f"{name} is {_describe(zone)}" for name, zone, _ in named_zones(fence)]


def _describe(zone: Zone) -> str:
    if isinstance(zone, Circle):
        words = "a circle of radius {:g} m about [{:.1f}, {:.1f}]".format(zone.radius, *zone.centre)
    else:
        corners = outline(zone)
        words = "a polygon of {} corners, from [{:.1f}, {:.1f}] to [{:.1f}, {:.1f}]".format(
            len(corners), *corners.min(axis=0), *corners.max(axis=0)
        )
    heights = (("above", zone.floor), ("below", zone.ceiling))
    bounds = [f"{word} {height:g} m" for word, height in heights if math.isfinite(height)]
    return f"{words}, {' and '.join(bounds) or 'at any height'}"


def describe_fence(fence: Fence) -> str:
    """Return all of a fence in one line."""
    bounded = any(map(math.isfinite, (*fence.lower, *fence.upper)))
    corners = [", ".join(f"{each:.10g}" for each in side) for side in (fence.lower, fence.upper)]
    parts = ["fence from [{}] to [{}]".format(*corners)] * bounded
    for things, what in (
        (fence.keep_out, "keep-out boxes"),
        (fence.stay_inside, "zones to stay inside"),
        (fence.no_fly, "no-fly zones"),
    ):
        parts += [f"{len(things)} {what}"] * bool(things)
    return "; ".join(["no fence"] * (not (bounded or fence.stay_inside)) + parts)


def _zone(item: yaml.Node) -> Zone:
    if not isinstance(item, yaml.MappingNode):
        raise InputError(f"it must be {_FORMS}")
    keys = [str(key.value).lower().replace("center", "centre") for key, _ in item.value]
    given = dict(zip(keys, (value for _, value in item.value), strict=True))
    shape = sorted(key for key in keys if key not in _HEIGHTS)
    if len(given) < len(keys) or shape not in (["corners"], ["centre", "radius"]):
        raise InputError(f"it has the keys {', '.join(keys)[:200]}; it must be {_FORMS}")
    floor, ceiling = (
        _number(key, given[key]) if key in given else default for key, default in _HEIGHTS.items()
    )
    if "radius" in given:
        centre, radius = _pair("centre", given["centre"]), _number("radius", given["radius"])
        return Circle(centre, radius, floor, ceiling)
    corners = given["corners"]
    listed = corners.value if isinstance(corners, yaml.SequenceNode) else [corners]
    return Polygon([_pair("each corner", each) for each in listed], floor, ceiling)


def _pair(key: str, node: yaml.Node) -> tuple[float, float]:
    if not isinstance(node, yaml.SequenceNode) or len(node.value) != 2:
        raise InputError(f"{key} must be [x, y] (m), with decimal points")
    return _number(key, node.value[0]), _number(key, node.value[1])


def _number(key: str, node: yaml.Node) -> float:
    written = node.value if isinstance(node, yaml.ScalarNode) else "a list"
    try:
        return float(written.lower().replace(".inf", "inf"))
    except ValueError:
        raise InputError(f"{key} has {written!r}; it must be a number (m)") from None
