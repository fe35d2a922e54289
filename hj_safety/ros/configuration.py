"""From the node's parameters to a supervisor."""

import math
import threading
from collections.abc import Callable, Collection
from dataclasses import replace

from rclpy.node import Node

from hj_safety import Fence, Problem, SafetyFilter, Tables
from hj_safety.compiled import announcing
from hj_safety.errors import InputError
from hj_safety.filter.binding import compile_filter
from hj_safety.filter.terms import Size, as_half_size
from hj_safety.platforms.swarm import compile_swarm
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.ros.fences import CHANGEABLE, read_boxes, read_fence
from hj_safety.ros.first_start import SOLVING, prepare_apart
from hj_safety.ros.parameters import asking, declare, declare_fields, given_names
from hj_safety.ros.senses import GROUPS, NO_GROUND, read_senses
from hj_safety.supervisor import Settings, Source, Supervisor
from hj_safety.supervisor.surroundings import compile_indexing
from hj_safety.tables import load_tables

_ROLES = ("intruder", "peer")
# What only one vehicle's node takes. A fleet's would fly through them.
_NOT_FOR_FLEETS = ("fence.stay_inside", "fence.no_fly", "fence.plan", *GROUPS)


def build_supervisor(node: Node, log: Callable[[str], object], autopilot: bool) -> Supervisor:
    """Return the supervisor that the parameters describe. An `autopilot` reports the ground."""
    own = Source(declare(node, "own_topic", "odom", "The own vehicle's state"))
    others = _read_others(node)
    frame = declare(node, "world_frame", "", "The world's frame id; if empty, the own state's")
    settings = declare_fields(node, Settings)
    guard = SafetyFilter(*read_tables(node, autopilot or math.isfinite(settings.ground_height)))
    sizes = read_half_sizes(node, "other_half_sizes", "other_topics", len(others), guard.problem)
    others = [replace(other, half_size=size) for other, size in zip(others, sizes, strict=True)]
    with announcing(node.get_logger().info):
        compile_indexing()
        senses = read_senses(asking(node), given_names(node), settings.ground_height)
        supervisor = Supervisor(guard, own, others, settings, frame=frame, log=log, senses=senses)
    if senses and settings.ground_height == -math.inf:
        node.get_logger().warning(NO_GROUND)
    supervisor.obeyed = declare(node, "obeyed", True, "Whether the vehicle flies the commands")
    supervisor.enabled = declare(node, "enabled", True, "Whether the filter starts enabled")
    return supervisor


def read_tables(node: Node, lands: bool, fleet: bool = False) -> tuple[Tables, Fence, bool, bool]:
    """Return a filter's arguments, with it compiled. `lands` is whether the ground is known."""
    path = declare(node, "tables", "", "A table file, or a problem file to solve and cache")
    if fleet:
        _refuse_surroundings(node)
    fence = (
        read_boxes(asking(node), lands) if fleet else read_fence(asking(node, CHANGEABLE), lands)
    )
    smooth = declare(node, "smooth", False, "Change the nominal command as little as possible")
    detours = declare(node, "detours", True, "Go round peers and walls, rather than stop for them")
    if not path:
        raise InputError(
            "parameter tables is not set; add --ros-args -p tables:=FILE, a table or problem file"
        )
    if fleet:
        prepare_apart(path, node.get_logger().info)
    timer = threading.Timer(3.0, lambda: node.get_logger().info(SOLVING))
    with announcing(node.get_logger().info):
        timer.start()
        try:
            tables = load_tables(path)
        finally:
            timer.cancel()
        (compile_swarm if fleet else compile_filter)()
    return tables, fence, smooth, detours


def declare_each(
    node: Node, name: str, default: str, description: str, count: int, choices: Collection[str] = ()
) -> tuple[str, ...]:
    """Return a parameter that has one entry for all other vehicles, or one for each."""
    description += ": one for all, or one for each of other_topics"
    entries = declare(node, name, (default,), description, choices) or (default,)
    if len(entries) not in (1, count):
        raise InputError(
            f"parameter {name} has {len(entries)} entries; "
            f"it must have 1, or {count} like other_topics"
        )
    return entries * count if len(entries) == 1 else entries


def read_half_sizes(node: Node, name: str, of: str, count: int, problem: Problem) -> list[Size]:
    """Return a collision half-size for each entry of the list `of`, or () for the problem's."""
    description = f"Collision half-sizes: x, y, z for all, or for each of {of}; zeros for none (m)"
    numbers, axes = declare(node, name, (0.0, 0.0, 0.0), description), problem.axes
    if len(numbers) not in (3, 3 * count):
        raise InputError(
            f"parameter {name} has {len(numbers)} numbers; it must have x, y and z for all, or "
            f"for each of the {count} in {of}, with three zeros for the problem's size"
        )
    sizes = [
        as_half_size(size[:axes], f"size {number} of parameter {name}", axes) if any(size) else ()
        for number, size in enumerate(zip(*[iter(numbers)] * 3, strict=True), 1)
    ]
    return sizes * count if len(sizes) == 1 else sizes


def _refuse_surroundings(node: Node) -> None:
    for name in given_names(node):
        if any(f"{name}.".startswith(f"{group}.") for group in _NOT_FOR_FLEETS):
            raise InputError(
                f"parameter {name} is set, but the fleet's node takes no zones, maps or sensors; "
                "remove it, and give the walls as fence.lower, fence.upper and fence.keep_out"
            )


def _read_others(node: Node) -> list[Source]:
    topics = declare(node, "other_topics", ("other/odom",), "The other vehicles' states")
    if len(topics) > MAX_OTHERS:
        raise InputError(
            f"parameter other_topics has {len(topics)} entries; the limit is {MAX_OTHERS}"
        )
    optional: tuple[str, ...] = ()
    optional = declare(
        node, "optional_topics", optional, "Those of other_topics that may be silent"
    )
    for topic in optional:
        if topic not in topics:
            raise InputError(f"parameter optional_topics has {topic!r}; add it to other_topics too")
    frames = declare_each(node, "other_frames", "", "Other names of the world frame", len(topics))
    roles = declare_each(
        node, "other_roles", "intruder", "Whether they run this filter too", len(topics), _ROLES
    )
    return [
        Source(topic, topic in optional, frame, peer=role == "peer")
        for topic, frame, role in zip(topics, frames, roles, strict=True)
    ]
