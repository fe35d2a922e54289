"""Velocity commands in and out, as Twist or TwistStamped."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped

from hj_safety.platforms.body import FRAMES, from_world
from hj_safety.platforms.velocity import (
    NO_TURN,
    NominalVelocity,
    VelocityLoop,
    VelocityOutput,
    followed_velocity,
    steer_yaw,
)
from hj_safety.ros.link import Link, Send, seconds
from hj_safety.supervisor import Command, Fault
from hj_safety.supervisor.rotation import Vector

_FASTEST_TURN = 1e3  # rad/s; beyond it a message is garbage, and may not fit an autopilot's float32


def read_velocity(link: Link, stamped: bool) -> None:
    """Read the nominal command from `cmd_vel_nominal`."""
    supervisor, nominal = link.supervisor, link.supervisor.nominal
    frame = link.parameter("velocity.nominal_frame", "world", "cmd_vel_nominal's frame", FRAMES)
    nominal.convert = velocity = NominalVelocity(supervisor.own, _read_loop(link), frame)

    def observe(twist: Twist, stamp: float | None = None, frame_id: str = "") -> None:
        now, v, w = link.now(), twist.linear, twist.angular
        if not abs(w.x) + abs(w.y) + abs(w.z) < _FASTEST_TURN:
            nominal.reject(now, "the angular velocity is non-finite or absurd")
        elif frame != "world" and frame_id and frame_id.lstrip("/") == supervisor.frame:
            nominal.reject(now, f"frame id {frame_id!r} is the world's, not the {frame} frame's")
        elif nominal.observe(
            now, now if stamp is None else stamp, frame_id * (frame == "world"), (v.x, v.y, v.z)
        ):
            velocity.angular = (w.x, w.y, w.z)

    def observe_stamped(message: TwistStamped) -> None:
        observe(message.twist, seconds(message.header.stamp), message.header.frame_id)

    if stamped:
        link.subscribe(TwistStamped, "cmd_vel_nominal", observe_stamped)
    else:
        link.subscribe(Twist, "cmd_vel_nominal", observe)


def write_velocity(link: Link, stamped: bool) -> Send:
    """Publish the command on `cmd_vel`, and a zero when the commands cease."""
    supervisor = link.supervisor
    frame = link.parameter("velocity.command_frame", "world", "cmd_vel's frame", FRAMES)
    body_id = link.parameter(
        "velocity.body_frame_id", "base_link", "cmd_vel's frame id, unless it is the world's"
    )
    output = VelocityOutput(supervisor, _read_loop(link))
    publisher = link.publisher(TwistStamped if stamped else Twist, "cmd_vel")
    message: Any = TwistStamped()
    linear, angular = message.twist.linear, message.twist.angular

    def publish(stamp: Time, velocity: Vector, turn: Vector) -> None:
        message.header.stamp = stamp
        message.header.frame_id = supervisor.frame if frame == "world" else body_id
        linear.x, linear.y, linear.z = velocity
        angular.x, angular.y, angular.z = turn
        publisher.publish(message if stamped else message.twist)

    def send(command: Command, stamp: Time) -> Command:
        now = link.now()
        setpoint = output.setpoint(command, now)
        nominal = followed_velocity(supervisor, setpoint.command)
        if nominal and setpoint.untouched and nominal.frame == frame:
            velocity = supervisor.nominal.vector  # Bit for bit, without a turn there and back.
        else:
            velocity = from_world(frame, supervisor.own.orientation, setpoint.velocity)
        if not np.isfinite(velocity).all():
            reason = f"no usable orientation for a command in the {frame} frame, so sending zero"
            supervisor.faults.note(now, supervisor.own.source.name, Fault.REJECTED, reason)
            publish(stamp, (0.0, 0.0, 0.0), NO_TURN)
            supervisor.guard._amend(None)
            return command._replace(fallback=Fault.ZERO_QUATERNION)
        publish(
            stamp, velocity.tolist(), nominal.angular if nominal else steer_yaw(supervisor, command)
        )
        return setpoint.command

    # Some velocity loops, Gazebo's among them, would fly the last setpoint for ever.
    link.on_stop(lambda: publish(link.node.get_clock().now().to_msg(), (0.0, 0.0, 0.0), NO_TURN))
    return send


def _read_loop(link: Link) -> VelocityLoop:
    return VelocityLoop(
        link.parameter("velocity.time_constant", 0.0, "The velocity loop's time constant (s)"),
        link.parameter(
            "velocity.delay", 0.03, "Transport to the velocity loop, plus one state period (s)"
        ),
    )
