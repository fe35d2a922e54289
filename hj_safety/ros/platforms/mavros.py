"""MAVROS: local odometry in, acceleration setpoints out. It never arms or changes the mode."""

from collections.abc import Callable

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry

from hj_safety.arrays import FloatArray
from hj_safety.platforms.mavros import FRAME_LOCAL_NED, type_mask
from hj_safety.platforms.messages import import_messages
from hj_safety.ros.link import Link, Send, seconds
from hj_safety.ros.platforms.autopilot import SETPOINT_QOS, read_origin, yaw_rate
from hj_safety.supervisor import Command
from hj_safety.supervisor.vehicle import Vehicle


def read_odometry(link: Link, vehicle: Vehicle) -> tuple[type, Callable[[Odometry], None]]:
    """Read `local_position/odom`. Its frame id names the vehicle's own origin, so it is dropped."""
    x, y, z = read_origin(link, vehicle)

    def observe(message: Odometry) -> None:
        p, q = message.pose.pose.position, message.pose.pose.orientation
        v, stamp = message.twist.twist.linear, seconds(message.header.stamp)
        position, orientation = (p.x + x, p.y + y, p.z + z), (q.x, q.y, q.z, q.w)
        vehicle.observe_odometry(link.now(), stamp, "", position, orientation, (v.x, v.y, v.z))

    return Odometry, observe


def write_setpoint(link: Link) -> Send:
    """Publish on `mavros/setpoint_raw/local`. The setpoints are the heartbeat too."""
    kind = import_messages("mavros_msgs").PositionTarget
    publisher = link.publisher(kind, "mavros/setpoint_raw/local", SETPOINT_QOS)
    message = kind(coordinate_frame=FRAME_LOCAL_NED)
    vector = message.acceleration_or_force

    def publish(stamp: Time, acceleration: FloatArray, turn: float | None) -> None:
        message.header.stamp = stamp
        message.type_mask, message.yaw_rate = type_mask(turn is not None), turn or 0.0
        vector.x, vector.y, vector.z = acceleration.tolist()
        publisher.publish(message)

    def send(command: Command, stamp: Time) -> None:
        publish(stamp, command.acceleration, yaw_rate(link, command))

    # The autopilot flies the last setpoint until its failsafe starts: leave it a level one.
    link.on_stop(lambda: publish(link.node.get_clock().now().to_msg(), np.zeros(3), None))
    return send
