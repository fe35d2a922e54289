"""One filter for a whole Crazyswarm2 fleet.

With `crazyflies_yaml_file` it starts Crazyswarm2 too, and stands in front of its server.
"""

import signal
import sys
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import EmitEvent, ExecuteProcess, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessExit
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node

from hj_safety.errors import InputError
from hj_safety.platforms.messages import import_messages
from hj_safety.platforms.orders import SERVER, read_crazyflies
from hj_safety.ros.platforms import launching
from hj_safety.ros.platforms.launching import Arguments, argument

SIMULATED = {"poses_topic": "/tf", "poses_type": "tf", "use_sim_time": True}
BACKENDS = {"hardware": "cpp", "cpp": "cpp", "cflib": "cflib", "sim": "sim"}
LANDING_TIME = 25  # s. The filter lands the fleet before it ends.


def build(arguments: Arguments) -> list[Action]:
    import_messages("crazyflie_interfaces")
    if (backend := arguments["backend"]) not in BACKENDS:
        raise InputError(f"argument backend is {backend!r}; it must be {', '.join(BACKENDS)}")
    listed = (
        arguments["crazyflies_yaml_file"] and Path(arguments["crazyflies_yaml_file"]).expanduser()
    )
    front = listed and {"server": SERVER, "vehicles": list(read_crazyflies(listed))}
    shared = launching.filter_parameters(arguments, fleet=True)
    shared = [*shared, SIMULATED] if backend == "sim" else shared
    node = Node(
        package="hj_safety",
        executable="swarm_filter",
        name="safety_filter",
        parameters=[*shared, front] if front else shared,
        output="screen",
        sigterm_timeout=str(LANDING_TIME),
    )
    theirs = {"backend": BACKENDS[backend], "crazyflies_yaml_file": str(listed)}
    return [OpaqueFunction(function=crazyswarm2, args=[node, theirs])] * bool(listed) + [node]


def crazyswarm2(context: LaunchContext, node: Node, theirs: Arguments) -> list[Action]:
    """Run it with every argument that was given, until the filter has ended."""
    given = {**context.launch_configurations, **theirs}.items()
    command = [sys.executable, "-m", "hj_safety.ros.outlive", "ros2", "launch", "--noninteractive"]
    command += ["hj_safety", "crazyswarm2_server.launch.py"]
    command += [f"{name}:={value}" for name, value in given if value and isinstance(value, str)]
    server = ExecuteProcess(
        cmd=command,
        name="crazyswarm2",
        output="screen",
        output_format="{line}",
        sigterm_timeout=str(LANDING_TIME + 5),
    )
    end = SignalProcess(signal_number=signal.SIGTERM, process_matcher=matches_action(server))
    return [
        RegisterEventHandler(OnProcessExit(target_action=node, on_exit=EmitEvent(event=end))),
        server,
    ]


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        build,
        *launching.filter_arguments("config/crazyswarm2.yaml", "precompute/crazyflie.yaml"),
        argument("backend", "hardware", "hardware, which is cpp; cflib; or sim"),
        argument("crazyflies_yaml_file", "", "Crazyswarm2's list of vehicles, to start it with"),
    )
