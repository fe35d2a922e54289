"""MAVROS: local odometry in, acceleration setpoints out. It never arms or changes the mode."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from hj_safety.errors import InputError
from hj_safety.platforms import mavros
from hj_safety.platforms.messages import import_messages
from hj_safety.platforms.px4 import undo_decoupling
from hj_safety.platforms.velocity import turn_of
from hj_safety.ros.link import Link, Send, seconds
from hj_safety.ros.platforms.autopilot import (
    SETPOINT_QOS,
    read_decoupling,
    read_origin,
    setpoint_origin,
)
from hj_safety.ros.targets import goal_of, read_tracking
from hj_safety.supervisor import Command, Fault
from hj_safety.supervisor.vehicle import Vehicle

_ODOMETRY = "local_position/odom"


def read_odometry(link: Link, vehicle: Vehicle) -> tuple[type, Callable[[Odometry], None]]:
    """Read `local_position/odom`. Its frame id names the vehicle's own origin, so it is dropped."""
    x, y, z = read_origin(link, vehicle).anchor.place
    if vehicle.source.name.endswith(_ODOMETRY):
        with suppress(InputError):  # Odometry alone needs no mavros_msgs.
            namespace = vehicle.source.name.removesuffix(_ODOMETRY)
            _watch_ground(link, vehicle, namespace)
            if vehicle.source.peer:
                _watch_mode(link, vehicle, namespace)

    def observe(message: Odometry) -> None:
        p, q = message.pose.pose.position, message.pose.pose.orientation
        v, stamp = message.twist.twist.linear, seconds(message.header.stamp)
        position, orientation = (p.x + x, p.y + y, p.z + z), (q.x, q.y, q.z, q.w)
        vehicle.observe_odometry(link.now(), stamp, "", position, orientation, (v.x, v.y, v.z))

    return Odometry, observe


def read_setpoint(link: Link) -> None:
    """Read what a planner would send to `setpoint_raw/local` or to `setpoint_position/local`."""
    nominal, origin = link.supervisor.nominal, setpoint_origin(link).anchor.place
    read_tracking(link)

    # Neither stamp nor frame id matters to the autopilot, so planners leave anything there.
    def observe_raw(message: Any) -> None:
        now = link.now()
        if flaw := mavros.flaw(message):
            nominal.reject(now, flaw)
        else:
            nominal.observe_target(now, now, "", mavros.from_target(message, origin))

    def observe_pose(message: PoseStamped) -> None:
        now = link.now()
        nominal.observe_target(now, now, "", goal_of(message, origin))

    kind = import_messages("mavros_msgs").PositionTarget
    link.subscribe_either(
        (kind, "setpoint_raw_nominal", observe_raw),
        (PoseStamped, "setpoint_position_nominal", observe_pose),
    )


def write_setpoint(link: Link) -> Send:
    """Publish on `mavros/setpoint_raw/local`, in every mode.

    The setpoints are the heartbeat too. Over MAVLink both autopilots obey them in one mode only.
    """
    kind = import_messages("mavros_msgs").PositionTarget
    publisher = link.publisher(kind, "mavros/setpoint_raw/local", SETPOINT_QOS)
    message = kind(coordinate_frame=mavros.FRAME_LOCAL_NED)
    vector, own = message.acceleration_or_force, link.supervisor.own
    decoupled = read_decoupling(link)
    _watch_ground(link, own, "mavros/")
    mode, problem = _watch_mode(link, own, "mavros/"), link.supervisor.guard.problem

    def send(command: Command, stamp: Time) -> None:
        acceleration, (yaw, yaw_rate) = command.acceleration, turn_of(link.supervisor, command)
        if decoupled and mode() == mavros.PX4_OFFBOARD:
            acceleration = undo_decoupling(acceleration)
        if not mavros.suits(problem, mode()):
            link.supervisor.faults.note(link.now(), own.source.name, Fault.WRONG_PROBLEM)
        message.header.stamp = stamp
        message.type_mask = mavros.type_mask(yaw_rate is not None, yaw is not None)
        message.yaw, message.yaw_rate = yaw or 0.0, yaw_rate or 0.0
        vector.x, vector.y, vector.z = acceleration.tolist()
        publisher.publish(message)

    def stop() -> None:
        """The autopilot flies the last setpoint until its failsafe starts: leave it a stop."""
        last = kind(coordinate_frame=mavros.FRAME_LOCAL_NED, type_mask=mavros.STOP_MASK)
        last.header.stamp = link.node.get_clock().now().to_msg()
        publisher.publish(last)

    link.on_stop(stop)
    return send


def _watch_mode(link: Link, vehicle: Vehicle, namespace: str) -> Callable[[], str]:
    """Keep `in_control` up to date, and return the function that gives the mode's name."""
    mode = ""

    def observe(message: Any) -> None:
        nonlocal mode
        mode = message.mode
        vehicle.in_control = mode in mavros.OBEDIENT_MODES

    link.subscribe(import_messages("mavros_msgs").State, f"{namespace}state", observe)
    return lambda: mode


def _watch_ground(link: Link, vehicle: Vehicle, namespace: str) -> None:
    kind, topic = import_messages("mavros_msgs").ExtendedState, f"{namespace}extended_state"

    def observe(message: Any) -> None:
        if message.landed_state != kind.LANDED_STATE_UNDEFINED:
            vehicle.note_landed(link.now(), message.landed_state == kind.LANDED_STATE_ON_GROUND)

    if link.resolve(topic) not in link.inputs:
        link.subscribe(kind, topic, observe)
