"""What the MAVROS and PX4 connections share."""

from rclpy.qos import qos_profile_sensor_data

from hj_safety.platforms.origins import UNSET, split_origins
from hj_safety.platforms.velocity import followed_velocity
from hj_safety.ros.configuration import declare_each
from hj_safety.ros.link import Link
from hj_safety.supervisor import Command
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.vehicle import Vehicle

SETPOINT_QOS = qos_profile_sensor_data
"""Best effort and volatile, as both autopilots subscribe."""

_COUNTING_FROM_AN_ORIGIN = ("mavros_", "px4_")


def read_origin(link: Link, vehicle: Vehicle) -> Vector:
    """Return where this vehicle's autopilot has its local origin, in the world frame."""
    others = link.supervisor.others
    if vehicle not in others:
        numbers = link.parameter("own_origin", UNSET, "The own autopilot's origin: x, y, z (m)")
        return split_origins("own_origin", numbers, 1)[0]
    types = declare_each(link.node, "other_types", "odometry", "What the topics carry", len(others))
    autopilots = [
        other
        for other, kind in zip(others, types, strict=True)
        if kind.startswith(_COUNTING_FROM_AN_ORIGIN)
    ]
    numbers = link.parameter("other_origins", UNSET, "x, y, z (m) for each other autopilot")
    return split_origins("other_origins", numbers, len(autopilots))[autopilots.index(vehicle)]


def yaw_rate(link: Link, command: Command) -> float | None:
    """Return the yaw rate to pass on: a nominal velocity has one, an acceleration has none."""
    nominal = followed_velocity(link.supervisor, command)
    return nominal.angular[2] if nominal else None
