"""A filter for each vehicle that runs MAVROS as NAME/mavros. It does not start MAVROS."""

from launch import LaunchDescription

from hj_safety.platforms.messages import import_messages
from hj_safety.ros.platforms.launching import describe_autopilots


def state_topic() -> str:
    import_messages("mavros_msgs")  # One message now, rather than one from each node.
    return "mavros/local_position/odom"


def generate_launch_description() -> LaunchDescription:
    return describe_autopilots("mavros", "mavros_odometry", state_topic)
