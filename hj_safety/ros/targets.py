"""Goals and trajectories in ROS's standard messages."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped

from hj_safety.platforms.body import yaw_of
from hj_safety.platforms.messages import import_messages
from hj_safety.ros.link import Link, NominalType, seconds
from hj_safety.ros.parameters import declare_fields
from hj_safety.supervisor.path import FREE, MAX_TARGETS, Target
from hj_safety.supervisor.rotation import Quaternion, Vector
from hj_safety.supervisor.tracking import Tracking

SPOILT = (math.inf, math.inf, math.inf)
"""A vector for which a target is refused."""


def read_tracking(link: Link) -> None:
    """Declare the parameters of the position controller."""
    link.supervisor.track_with(declare_fields(link.node, Tracking, "tracking."))


def given(vector: Any) -> Vector:
    """Return a vector of a message that has no use for NaN, so that one is refused."""
    x, y, z = vector.x, vector.y, vector.z
    return SPOILT if math.isnan(x + y + z) else (x, y, z)


def quaternion(message: Any) -> Quaternion:
    """Return a Quaternion message's numbers."""
    return message.x, message.y, message.z, message.w


def goal_of(message: PoseStamped, origin: Vector = (0.0, 0.0, 0.0)) -> Target:
    """Return a pose as a target, counted from an origin."""
    (x, y, z), (east, north, up) = given(message.pose.position), origin
    return Target((x + east, y + north, z + up), yaw=yaw_of(quaternion(message.pose.orientation)))


def read_goal(link: Link) -> None:
    """Read goals from `cmd_pose_nominal`. Each stands until the next."""
    read_tracking(link)

    def observe(message: PoseStamped) -> None:
        header, goal = message.header, goal_of(message)
        link.supervisor.nominal.observe_target(
            link.now(), seconds(header.stamp), header.frame_id, goal, lasting=True
        )

    link.subscribe(PoseStamped, "cmd_pose_nominal", observe)


def read_trajectory(link: Link) -> None:
    """Read `cmd_trajectory_nominal`: a stream of single points, or whole trajectories."""
    kind, nominal = (
        import_messages("trajectory_msgs").MultiDOFJointTrajectory,
        link.supervisor.nominal,
    )
    read_tracking(link)

    def observe(message: Any) -> None:
        now, stamp, frame = link.now(), seconds(message.header.stamp), message.header.frame_id
        points = message.points
        if len(points) > MAX_TARGETS or any(len(point.transforms) != 1 for point in points):
            nominal.reject(now, f"give up to {MAX_TARGETS} points, each with one transform")
        elif len(points) == 1:
            nominal.observe_target(now, stamp, frame, _target(points[0]))
        else:
            times = [seconds(point.time_from_start) for point in points]
            nominal.observe_trajectory(now, stamp, frame, times, list(map(_target, points)))

    link.subscribe(kind, "cmd_trajectory_nominal", observe)


def _target(point: Any) -> Target:
    (transform,), twists, accelerations = point.transforms, point.velocities, point.accelerations
    return Target(
        given(transform.translation),
        given(twists[0].linear) if twists else FREE,
        given(accelerations[0].linear) if accelerations else FREE,
        yaw_of(quaternion(transform.rotation)),
        twists[0].angular.z if twists else math.nan,
    )


NOMINAL_TYPES: dict[str, NominalType] = {"pose": read_goal, "trajectory": read_trajectory}
