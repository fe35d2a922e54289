"""Quadrotors in Gazebo, each behind a filter of its own, fly across a circle."""

import atexit
import shutil
import sys
import tempfile
from pathlib import Path

import yaml
from ament_index_python import get_packages_with_prefixes
from launch import Action, LaunchDescription
from launch.actions import ExecuteProcess, Shutdown
from launch_ros.actions import Node

from hj_safety.errors import InputError
from hj_safety.gazebo.simulator import FAMILY, find_python
from hj_safety.gazebo.world import World, choose_world
from hj_safety.platforms import gazebo
from hj_safety.platforms.launch_arguments import read_flag, read_subset
from hj_safety.ros.platforms import launching
from hj_safety.ros.platforms.launching import Arguments, argument


def with_ros_gz_bridge(
    world: World, family: gazebo.Family, folder: Path, gui: bool
) -> list[Action]:
    """Return Gazebo, running freely, and its bridge."""
    variables = gazebo.environment(family, folder / "models", world.path.parent)
    headless = [] if gui else ["-s", *["--headless-rendering"] * world.lidar]
    server = ExecuteProcess(
        cmd=[*family.command, "-r", *headless, str(world.stage(family, folder))],
        name="gazebo",
        additional_env=variables,
        output="screen",
        on_exit=Shutdown(),
    )
    (folder / "bridge.yaml").write_text(yaml.safe_dump(world.bridged()))
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(folder / "bridge.yaml")}],
        additional_env=variables,
        output="screen",
        on_exit=Shutdown(),
    )
    return [bridge, server]


def with_bindings(world: World, folder: Path, gui: bool) -> list[Action]:
    """Return the node that steps Gazebo through its Python bindings, and Gazebo's window."""
    try:
        find_python()
    except InputError as error:
        raise InputError(f"ros_gz_bridge is not installed, and {error}") from None
    (folder / "world.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": named(world)}}))
    command = [sys.executable, "-m", "hj_safety.ros.gazebo.bridge", "--ros-args", "--params-file"]
    commands = {"gazebo": [*command, str(folder / "world.yaml")]}
    if gui:
        commands["window"] = [*FAMILY.command, "-g"]
    variables = gazebo.environment(FAMILY, world.path.parent)
    return [
        ExecuteProcess(
            cmd=each, name=name, additional_env=variables, output="screen", on_exit=Shutdown()
        )
        for name, each in commands.items()
    ]


def named(world: World) -> dict[str, object]:
    """Return the parameters that tell a node of the world."""
    return {"world": str(world.path.resolve()), "vehicles": world.vehicles}


def simulation(world: World, arguments: Arguments) -> list[Action]:
    family, gui = gazebo.choose_family(arguments["gazebo"]), read_flag("gui", arguments["gui"])
    folder = Path(tempfile.mkdtemp(prefix="hj_safety_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if "ros_gz_bridge" in get_packages_with_prefixes():
        return with_ros_gz_bridge(world, family, folder, gui)
    return with_bindings(world, folder, gui)


def build(arguments: Arguments) -> list[Action]:
    count = "" if arguments["vehicles"] == "auto" else arguments["vehicles"]
    world = choose_world(arguments["world"], count)
    filtered = world.filtered
    if arguments["filtered"] != "auto":
        filtered = read_subset("filtered", arguments["filtered"], world.vehicles)
    actions = [*launching.confine(arguments), *simulation(world, arguments)]
    _, tables = shared = launching.filter_parameters(arguments)
    for own in world.vehicles:
        parameters = world.filter_parameters(own, filtered)
        # A killed filter cannot take back its last setpoint, so the world ends with it.
        actions.append(launching.filter_node(own, shared, parameters, on_exit=Shutdown()))
    if read_flag("encounter", arguments["encounter"]):
        pilot = Node(
            package="hj_safety",
            executable="gazebo_encounter",
            parameters=[tables, named(world)],
            output="screen",
            on_exit=Shutdown(),
        )
        actions.append(pilot)
    return actions


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        build,
        *launching.filter_arguments("config/gazebo.yaml", "gazebo/problem.yaml"),
        argument("world", "encounter", "encounter, swap, room, or an SDF file"),
        argument(
            "vehicles", "auto", "A number or namespaces; auto is 2 in encounter, 6 in swap, else 1"
        ),
        argument("filtered", "auto", "Whose filter is enabled; auto is all, or uav1 of a pair"),
        argument("encounter", "true", "Fly the scripted crossing and then stop"),
        argument("gui", "false", "Open Gazebo's window"),
        argument("gazebo", "auto", "auto, fortress, or harmonic (also for later releases)"),
        argument(*launching.LOCALHOST),
    )
