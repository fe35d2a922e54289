"""Crazyswarm2, with its server's commands moved behind the filter. crazyswarm2.launch.py starts it.

Every argument goes on to Crazyswarm2's own launch file.
"""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import SetRemap

from hj_safety.platforms.orders import SERVER, read_crazyflies, server_remappings
from hj_safety.ros.platforms import launching


def build(arguments: launching.Arguments) -> list[Action]:
    vehicles = list(read_crazyflies(Path(arguments["crazyflies_yaml_file"])))
    theirs = Path(get_package_share_directory("crazyflie"), "launch", "launch.py")
    moves = [SetRemap(*rule) for rule in server_remappings(vehicles, SERVER)]
    return [
        GroupAction([*moves, IncludeLaunchDescription(PythonLaunchDescriptionSource(str(theirs)))])
    ]


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        build, launching.argument("crazyflies_yaml_file", None, "Crazyswarm2's list of vehicles")
    )
