"""A filter for each vehicle whose PX4 publishes under NAME/fmu. It does not start the agent."""

from launch import LaunchDescription

from hj_safety.platforms.messages import import_messages
from hj_safety.platforms.px4 import versioned_topic
from hj_safety.ros.platforms.launching import describe_autopilots


def state_topic() -> str:
    kind = import_messages("px4_msgs").VehicleLocalPosition
    return versioned_topic("fmu/out/vehicle_local_position", kind)


def generate_launch_description() -> LaunchDescription:
    return describe_autopilots("px4", "px4_local_position", state_topic)
