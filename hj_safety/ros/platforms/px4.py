"""PX4 over uXRCE-DDS: estimates in, acceleration setpoints out. It never arms or changes mode."""

from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms import px4
from hj_safety.platforms.messages import import_messages
from hj_safety.ros.link import Link, Send
from hj_safety.ros.platforms.autopilot import SETPOINT_QOS, read_origin, yaw_rate
from hj_safety.supervisor import Command
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.vehicle import Vehicle

Reader = tuple[type, Callable[[Any], None]]


def read_local_position(link: Link, vehicle: Vehicle) -> Reader:
    """Read VehicleLocalPosition, which says whether the estimate is valid."""
    kind = import_messages("px4_msgs").VehicleLocalPosition
    _check_version(vehicle.source.name, "fmu/out/vehicle_local_position", kind)
    return kind, _observer(link, vehicle, px4.from_local_position)


def read_odometry(link: Link, vehicle: Vehicle) -> Reader:
    """Read VehicleOdometry, which has the whole attitude."""
    kind = import_messages("px4_msgs").VehicleOdometry
    _check_version(vehicle.source.name, "fmu/out/vehicle_odometry", kind)
    return kind, _observer(link, vehicle, px4.from_odometry)


def write_setpoint(link: Link) -> Send:
    """Publish each setpoint with its heartbeat.

    PX4 watches the heartbeat alone, so one on a timer would keep a dead setpoint flying.
    """
    messages = import_messages("px4_msgs")
    setpoint = messages.TrajectorySetpoint()
    heartbeat = messages.OffboardControlMode(acceleration=True)
    setpoints, heartbeats = (
        link.publisher(kind, px4.versioned_topic(topic, kind), SETPOINT_QOS)
        for topic, kind in (
            ("fmu/in/trajectory_setpoint", messages.TrajectorySetpoint),
            ("fmu/in/offboard_control_mode", messages.OffboardControlMode),
        )
    )

    def publish(acceleration: FloatArray, turn: float | None) -> None:
        px4.fill_setpoint(setpoint, acceleration, turn)
        setpoints.publish(setpoint)

    def send(command: Command, stamp: Time) -> None:
        publish(command.acceleration, yaw_rate(link, command))
        heartbeats.publish(heartbeat)

    # PX4 flies the last setpoint until its failsafe starts: leave it a level one.
    link.on_stop(lambda: publish(np.zeros(3), None))
    return send


def _observer(
    link: Link, vehicle: Vehicle, convert: Callable[[Any, Vector], px4.Estimate]
) -> Callable[[Any], None]:
    origin = read_origin(link, vehicle)
    resets: tuple[int, ...] | None = None

    def observe(message: Any) -> None:
        nonlocal resets
        now = link.now()
        try:
            estimate = convert(message, origin)
        except px4.UnusableEstimateError as error:
            vehicle.reject(now, str(error))
            return
        if resets not in (None, estimate.resets):
            vehicle.note_reset(now)
        resets = estimate.resets
        vehicle.orientation = estimate.orientation
        vehicle.observe_state(now, estimate.stamp, "", estimate.position, estimate.velocity)

    return observe


def _check_version(topic: str, plain: str, kind: type) -> None:
    """Refuse a topic that carries another version of the message than the installed one."""
    namespace, found, _ = topic.partition(plain)
    expected = namespace + px4.versioned_topic(plain, kind)
    if found and topic != expected:
        raise InputError(
            f"topic {topic} does not carry the installed px4_msgs's {kind.__name__}; "
            f"use {expected}, or the px4_msgs that matches the firmware"
        )
