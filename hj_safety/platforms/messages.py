"""The optional message packages."""

import importlib
from types import ModuleType

from hj_safety.errors import InputError

_REMEDIES = {
    "crazyflie_interfaces": "install Crazyswarm2",
    "motion_capture_tracking_interfaces": "install ros-$ROS_DISTRO-motion-capture-tracking",
    "sensor_msgs": "install ros-$ROS_DISTRO-sensor-msgs",
    "tf2_msgs": "install ros-$ROS_DISTRO-tf2-msgs",
    "trajectory_msgs": "install ros-$ROS_DISTRO-trajectory-msgs",
    "mavros_msgs": "install ros-$ROS_DISTRO-mavros-msgs",
    "px4_msgs": "build the branch of github.com/PX4/px4_msgs that matches the firmware",
}


def import_messages(package: str, part: str = "msg") -> ModuleType:
    """Return `package.msg` or `package.srv`, or say how to get it."""
    try:
        return importlib.import_module(f"{package}.{part}")
    except ImportError:
        raise InputError(
            f"the message package {package} is not installed; {_REMEDIES[package]}, "
            "and source the workspace"
        ) from None
