"""What the launch files share."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from hj_safety.compiled import announcing
from hj_safety.errors import InputError
from hj_safety.filter.binding import compile_filter
from hj_safety.locations import share_directory
from hj_safety.platforms.launch_arguments import read_flag, read_origins, read_subset, read_vehicles
from hj_safety.platforms.swarm import compile_swarm
from hj_safety.ros.first_start import prepare_apart
from hj_safety.tables import resolve_tables

Arguments = Mapping[str, str]


def describe(
    build: Callable[[Arguments], list[Action]], *declared: DeclareLaunchArgument
) -> LaunchDescription:
    """Return a description that declares the arguments, then builds its actions from their text."""

    def run(context: LaunchContext) -> list[Action]:
        return build({each.name: context.launch_configurations[each.name] for each in declared})

    return LaunchDescription([*declared, OpaqueFunction(function=run)])


def argument(name: str, default: str | None, description: str) -> DeclareLaunchArgument:
    """Declare an argument, which is required if it has no default."""
    return DeclareLaunchArgument(name, default_value=default, description=description)


def filter_arguments(params_file: str, tables: str | None = None) -> list[DeclareLaunchArgument]:
    """Declare the two arguments of every launch file. The defaults are paths in our share."""
    share = share_directory()
    return [
        argument("tables", tables and str(share / tables), "A table file, or a problem file"),
        argument("params_file", str(share / params_file), "The filter's other parameters"),
    ]


def filter_parameters(arguments: Arguments, fleet: bool = False) -> list[Any]:
    """Return the parameter file and the tables. Solving and compiling are done once, here."""
    params_file = Path(arguments["params_file"]).expanduser()
    if not params_file.is_file():  # launch_ros would only warn, and fly on the defaults.
        raise InputError(f"argument params_file is {params_file}; there is no such file")
    given = Path(arguments["tables"]).expanduser()
    if fleet:
        prepare_apart(str(given), _say)
    with announcing(_say):
        tables = resolve_tables(given, progress=True)
        (compile_swarm if fleet else compile_filter)()
    return [params_file, {"tables": str(tables.resolve())}]


def filter_node(
    namespace: str, shared: Sequence[Any], parameters: Mapping[str, Any], **options: Any
) -> Node:
    """Return one vehicle's filter. `parameters` override the `shared` ones."""
    # ROS cannot carry an empty list, and the node reads one empty name as none.
    own = {name: [""] if value == [] else value for name, value in parameters.items()}
    return Node(
        package="hj_safety",
        executable="safety_filter",
        name="safety_filter",
        namespace=namespace,
        parameters=[*shared, own],
        output="screen",
        **options,
    )


def other_topics(own: str, vehicles: Sequence[str], topic: str) -> list[str]:
    """Return `topic` in every other vehicle's namespace."""
    return [f"/{name}/{topic}" for name in vehicles if name != own]


def other_roles(own: str, vehicles: Sequence[str], intruders: Sequence[str] = ()) -> list[str]:
    """Return every other vehicle's role, in the order of `other_topics`."""
    return ["intruder" if name in intruders else "peer" for name in vehicles if name != own] or [
        "peer"
    ]


LOCALHOST = ("localhost_only", "true", "Keep the ROS traffic on this computer")


def confine(arguments: Arguments) -> list[Action]:
    """Keep simulated or recorded commands from reaching a real vehicle with the same topics."""
    if not read_flag("localhost_only", arguments["localhost_only"]):
        return []
    if os.environ.get("ROS_DISTRO") == "humble":
        return [SetEnvironmentVariable("ROS_LOCALHOST_ONLY", "1")]
    return [
        SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
        SetEnvironmentVariable("ROS_STATIC_PEERS", ""),
        SetEnvironmentVariable("ROS_DISCOVERY_SERVER", ""),
    ]


def describe_autopilots(
    autopilot: str, state_type: str, state_topic: Callable[[], str]
) -> LaunchDescription:
    """Return the description of one filter for each vehicle that runs this autopilot."""

    def build(arguments: Arguments) -> list[Action]:
        topic = state_topic()
        vehicles = read_vehicles(arguments["vehicles"])
        origins = read_origins(arguments["origins"], vehicles) if arguments["origins"] else None
        intruders = read_subset("intruders", arguments["intruders"], vehicles)
        filtered = read_subset("filtered", arguments["filtered"], vehicles)
        filtered = [name for name in filtered if name not in intruders]
        use_sim_time = read_flag("use_sim_time", arguments["use_sim_time"])
        shared = filter_parameters(arguments)
        nodes = []
        for own in filtered:
            parameters = {
                "own_type": state_type,
                "own_topic": topic,
                "other_types": [state_type],
                "other_topics": other_topics(own, vehicles, topic),
                "other_roles": other_roles(own, vehicles, intruders),
                "command_type": autopilot,
                "use_sim_time": use_sim_time,
            }
            if origins:
                parameters["own_origin"] = origins[own]
                if others := [each for name in vehicles if name != own for each in origins[name]]:
                    parameters["other_origins"] = others
            nodes.append(filter_node(own, shared, parameters))
        return nodes

    return describe(
        build,
        *filter_arguments("config/autopilot.yaml"),
        argument("vehicles", "uav1,uav2", "Every vehicle's namespace"),
        argument(
            "origins",
            "" if state_type == "px4_local_position" else None,
            "Each one's local origin in the world: [[x,y,z],...] (m, ENU)",
        ),
        argument("filtered", "all", "Those whose filter runs on this computer"),
        argument("intruders", "none", "Those that have no filter anywhere; the rest are peers"),
        argument("use_sim_time", "false", "Follow /clock"),
    )


def _say(notice: str) -> None:
    print(f"hj_safety: {notice}", file=sys.stderr)
