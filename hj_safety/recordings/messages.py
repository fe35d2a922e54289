"""The message types that hold a vehicle's state or a command, and their definitions."""

from functools import cache

import numpy as np
from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from hj_safety.arrays import FloatArray
from hj_safety.recordings import px4
from hj_safety.recordings.layouts import Definitions, Fields
from hj_safety.recordings.quaternions import rotate
from hj_safety.recordings.recording import samples

ODOMETRY = "nav_msgs/msg/Odometry"
TF = "tf2_msgs/msg/TFMessage"
TF_TYPES = (TF, "tf/msg/tfMessage")
# Crazyswarm2's /poses. The second version has more fields, and is read by the bag's definition.
_MOCAP = "motion_capture_tracking_interfaces/msg/"
NAMED_POSES = (f"{_MOCAP}NamedPoseArray", f"{_MOCAP}NamedPoseArrayV2")
PX4_TYPES = (px4.ODOMETRY, px4.LOCAL_POSITION)
# The field of each type that holds its position, or its acceleration.
POSITIONS = {
    ODOMETRY: "pose.pose.position",
    "geometry_msgs/msg/PoseStamped": "pose.position",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "pose.pose.position",
    "geometry_msgs/msg/TransformStamped": "transform.translation",
}
COMMANDS = {
    "geometry_msgs/msg/AccelStamped": "accel.linear",
    "geometry_msgs/msg/Accel": "linear",
    "geometry_msgs/msg/Vector3Stamped": "vector",
}
FULL_STATE = "crazyflie_interfaces/msg/FullState"  # A setpoint, of which the position is read.


def standard_samples(
    kind: str, fields: Fields, received: FloatArray, world_twist: bool
) -> FloatArray:
    """Return the samples in messages of a type from POSITIONS or COMMANDS."""
    stamp = fields.stamp("header") if "header.stamp.sec" in fields else np.nan
    if kind == FULL_STATE:
        return samples(received, stamp, fields.vector("pose.position"))
    vector = fields.vector(POSITIONS.get(kind) or COMMANDS[kind])
    if kind in POSITIONS:
        vector = unless_blank(vector, fields, turn(kind))
    if kind != ODOMETRY:
        return samples(received, stamp, vector)
    twist = fields.vector("twist.twist.linear")
    if not world_twist:
        twist = rotate(fields.vector("pose.pose.orientation", "xyzw"), twist)
    return samples(received, stamp, vector, twist)


def turn(kind: str) -> str:
    """Return the field that holds the quaternion, in a type from POSITIONS."""
    pose = POSITIONS[kind].rpartition(".")[0]
    return f"{pose}.{'rotation' if pose == 'transform' else 'orientation'}"


def unless_blank(positions: FloatArray, fields: Fields, quaternion: str) -> FloatArray:
    """Return the positions, with NaN where the whole pose is zero: its tracker has lost it."""
    if len(zeros := np.flatnonzero(positions[:, 0] == 0)):
        poses = np.hstack([positions, fields.vector(quaternion, "xyzw")])[zeros]
        positions[zeros[~poses.any(axis=1)]] = np.nan
    return positions


@cache
def standard_definitions(cdr: bool) -> Definitions:
    """Return the standard types, which are the same in every distribution."""
    definitions = dict(get_typestore(Stores.ROS2_HUMBLE if cdr else Stores.ROS1_NOETIC).fielddefs)
    definitions |= get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF)
    definitions |= get_types_from_msg("string name\ngeometry_msgs/Pose pose", f"{_MOCAP}NamedPose")
    definitions |= get_types_from_msg("std_msgs/Header header\nNamedPose[] poses", NAMED_POSES[0])
    parts = "Pose pose", "Twist twist", "Vector3 acc"
    text = "\n".join(["std_msgs/Header header", *(f"geometry_msgs/{part}" for part in parts)])
    definitions |= get_types_from_msg(text, FULL_STATE)
    return definitions | dict.fromkeys(TF_TYPES, definitions[TF])


def recorded_definitions(connection: Connection) -> Definitions | None:
    """Return the types that a bag defines for a topic, if it does."""
    text = connection.msgdef.data
    if connection.msgdef.format == MessageDefinitionFormat.NONE or not text.strip():
        return None
    return parse_definition(
        connection.msgtype, text, connection.msgdef.format == MessageDefinitionFormat.IDL
    )


@cache
def parse_definition(kind: str, text: str, idl: bool = False) -> Definitions:
    """Return the types in the text of a .msg file, or of rosbag2's joined .idl files."""
    if not idl:
        return get_types_from_msg(text, kind)
    definitions: dict[str, object] = {}
    for part in filter(str.strip, text.split("=" * 80 + "\n")):
        definitions |= get_types_from_idl(part.partition("\n")[2] if part[:4] == "IDL:" else part)
    return definitions
