"""Declaring parameters, and refusing wrong ones in one line."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar, cast

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from hj_safety.errors import InputError
from hj_safety.ros import lost_parameters as lost
from hj_safety.ros.parameter_files import Entry
from hj_safety.ros.process import written
from hj_safety.ros.values import Ask, Value, checked

Group = TypeVar("Group")


def declare(
    node: Node,
    name: str,
    default: Value,
    description: str,
    choices: Collection[str] = (),
    changeable: Collection[str] = (),
) -> Value:
    """Return a parameter's checked value. It is read-only, unless it is one of the `changeable`."""
    where = ""
    if not node.has_parameter(name):
        where = _settle(node, name, default)
        descriptor = ParameterDescriptor(
            description=description,
            additional_constraints=f"one of {', '.join(choices)}" if choices else "",
            read_only=name not in changeable,
            dynamic_typing=True,
        )
        # ROS cannot tell the type of an empty list, so a list of no names holds one empty name.
        initial: Any = [""] if default == () else default
        initial = list(initial) if isinstance(initial, tuple) else initial
        node.declare_parameter(name, initial, descriptor)
    return checked(f"{where}parameter {name}", node.get_parameter(name).value, default, choices)


def asking(node: Node, changeable: Collection[str] = ()) -> Ask:
    """Return `declare` for one node."""
    return cast(Ask, partial(declare, node, changeable=changeable))


def declare_fields(node: Node, kind: type[Group], prefix: str = "") -> Group:
    """Return a dataclass of `setting` fields, each of which is a parameter."""
    return kind(
        **{
            field.name: declare(
                node,
                prefix + field.name,
                field.default,
                "{meaning} ({unit})".format(**field.metadata),
            )
            for field in cast(Any, fields)(kind)
        }
    )


def pin_clock(node: Node) -> None:
    """Refuse any change of `use_sim_time`, which would make every age meaningless at once."""
    simulated = node.get_parameter("use_sim_time").value

    def judge(changes: list[Any]) -> SetParametersResult:
        if any(each.name == "use_sim_time" and each.value != simulated for each in changes):
            reason = "use_sim_time cannot change in flight; restart the node with it"
            return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(judge)


def check_unused(node: Node) -> None:
    """Refuse a misspelt or misplaced parameter. Others get a warning: they may be other nodes'."""
    declared = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    full_name, ours = node.get_fully_qualified_name(), _entries(node)
    given = node._parameter_overrides
    entries = {entry.name: entry for entry in ours}
    for name in given | entries:
        if name in declared or name.startswith("qos_overrides."):
            continue
        entry = entries.get(name)
        mend = lost.misplaced(entry, declared, given) if entry else None
        if meant := lost.near(name, declared):
            mend = f"did you mean {meant}?"
        if mend:
            raise InputError(f"{_where(entry)}there is no parameter {name}; {mend}")
        node.get_logger().warning(f"{_where(entry)}parameter {name} is not used")
    for entry in written:
        skipped = isinstance(declared.get(entry.name), list) and not entry.is_for(full_name)
        if skipped and lost.misaddressed(entry, full_name, ours):
            raise InputError(
                f"{entry.where}: {entry.name} is under {entry.nodes}, so ROS does not give it to "
                f"{full_name}; put it under /**"
            )
    for path in skipped_files(node):
        node.get_logger().warning(
            f"{path} has nothing for {full_name}, so none of it applies; "
            "put its parameters under /**"
        )


def given_names(node: Node) -> list[str]:
    """Return the name of each parameter that is set for a node, declared or not."""
    return [*(entry.name for entry in _entries(node)), *node._parameter_overrides]


def skipped_files(node: Node) -> Iterator[str]:
    """Yield the command line's parameter files that ROS silently skips: none is keyed by us."""
    used = {"", *(entry.path for entry in _entries(node))}
    yield from dict.fromkeys(entry.path for entry in written if entry.path not in used)


def _entries(node: Node) -> list[Entry]:
    full_name = node.get_fully_qualified_name()
    return [entry for entry in written if entry.is_for(full_name)]


def _where(entry: Entry | None) -> str:
    return f"{entry.where}: " if entry and entry.path else ""


def _settle(node: Node, name: str, default: object) -> str:
    """See that a parameter gets the value that was meant, and return where that is written."""
    entries = [entry for entry in _entries(node) if entry.name == name]
    if not entries:
        return ""
    meant, overrides = lost.prevailing(entries), node._parameter_overrides
    taken = overrides[name].value if name in overrides else None
    replaced = [one for one in entries if lost.as_list(one.value) != lost.as_list(meant.value)]
    # ROS keeps one value of each type, and prefers an earlier 0 to a later 0.1, or a to [a, b].
    if any(one.nodes == meant.nodes and one.value == taken for one in replaced):
        taken = None if meant.value == [] else meant.value
        with suppress(TypeError):  # It is no flat list, which is refused next.
            overrides[name] = Parameter(name, value=taken)
        taken = overrides[name].value
    lost.check_written(meant, entries, taken, default)
    if isinstance(default, tuple):
        for spaced in lost.spaced_names(meant):
            words = f"{meant.where}: in {name}, {spaced!r} is taken for one name; if so, quote it"
            node.get_logger().warning(words)
        for one in replaced:
            if tuple(lost.as_list(one.value)) != default:
                node.get_logger().warning(f"{one.where}: {name} is replaced by {meant.value}")
    return _where(meant)
