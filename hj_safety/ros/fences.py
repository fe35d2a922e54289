"""From parameters to a fence. It needs no ROS, so replay reads a file as the node does."""

import math
from dataclasses import replace

from hj_safety.errors import InputError
from hj_safety.filter import Fence
from hj_safety.platforms.origins import UNSET, read_reference
from hj_safety.recordings.geodesy import Reference
from hj_safety.recordings.plan import read_plan
from hj_safety.ros.values import Ask
from hj_safety.supervisor.zones import parse_zones

CHANGEABLE = ("fence.keep_out", "fence.stay_inside", "fence.no_fly", "fence.plan")
"""The parameters that one vehicle's node takes in flight too."""

_NO_BOXES: tuple[float, ...] = (math.inf,)  # ROS cannot tell the type of an empty list.
_LANDING_SPEED = 0.5  # m/s
_ON_A_SPHERE = ("px4_", "mavros_")  # The own types whose estimators map the Earth as one.
_ZONES = "a YAML list of {corners: [[x, y], ...]} or {centre: [x, y], radius: r} (m)"


def read_boxes(ask: Ask, lands: bool) -> Fence:
    """Return the fence without its zones. `lands` is whether the ground is known."""
    lower = ask("fence.lower", (-math.inf,) * 3, "Least x, y, z of the own centre (m)")
    upper = ask("fence.upper", (math.inf,) * 3, "Greatest x, y, z of the own centre (m)")
    look_ahead = ask(
        "fence.look_ahead", 1.0, "How long a manoeuvre must stay clear inside a fence (s)"
    )
    landing_speed = ask(
        "fence.landing_speed",
        _LANDING_SPEED * lands,
        "How fast the planner may sink through the floor (m/s)",
    )
    numbers = ask(
        "fence.keep_out", _NO_BOXES, "Boxes: least x, y, z and greatest x, y, z of each (m)"
    )
    numbers = () if numbers == _NO_BOXES else numbers
    if len(numbers) % 6:
        raise InputError(
            f"parameter fence.keep_out has {len(numbers)} numbers; "
            "give six for each box: its least x, y, z and its greatest (m)"
        )
    boxes = [(numbers[at : at + 3], numbers[at + 3 : at + 6]) for at in range(0, len(numbers), 6)]
    for name, bounds in (("fence.lower", lower), ("fence.upper", upper)):
        if len(bounds) != 3:
            raise InputError(f"parameter {name} is {list(bounds)}; it must be [x, y, z] (m)")
    return Fence(lower, upper, look_ahead, boxes, landing_speed)


def read_plan_zones(ask: Ask) -> Fence:
    """Return a fence that has only the zones of `fence.plan`."""
    path = ask("fence.plan", "", "A QGroundControl .plan file, for its geofence")
    given = ask("world_origin", UNSET, "The world's latitude, longitude and altitude")
    origin = None
    if given != UNSET:
        own_type = ask("own_type", "odometry", "What own_topic carries")
        place = read_reference("world_origin", given)
        origin = Reference(*place, spherical=own_type.startswith(_ON_A_SPHERE))
    stay_inside, no_fly = read_plan(path, origin) if path else ((), ())
    return Fence(stay_inside=stay_inside, no_fly=no_fly)


def read_zones(ask: Ask, plan: Fence | None = None) -> Fence:
    """Return a fence that has only zones. The `plan`'s, which is read unless given, come last."""
    plan = plan or read_plan_zones(ask)
    stay_inside, no_fly = (
        parse_zones(name, ask(name, "", f"Zones to stay {side}: {_ZONES}"))
        for name, side in (("fence.stay_inside", "inside"), ("fence.no_fly", "out of"))
    )
    return Fence(stay_inside=[*stay_inside, *plan.stay_inside], no_fly=[*no_fly, *plan.no_fly])


def read_fence(ask: Ask, lands: bool, plan: Fence | None = None) -> Fence:
    """Return the whole fence."""
    boxes, zones = read_boxes(ask, lands), read_zones(ask, plan)
    return replace(boxes, stay_inside=zones.stay_inside, no_fly=zones.no_fly)
