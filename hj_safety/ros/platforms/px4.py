"""PX4 over uXRCE-DDS: estimates in, acceleration setpoints out. It never arms or changes mode."""

import math
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time

from hj_safety.errors import InputError
from hj_safety.platforms import px4
from hj_safety.platforms.frames import attitude_to_enu
from hj_safety.platforms.messages import import_messages
from hj_safety.platforms.velocity import turn_of
from hj_safety.ros.link import Link, Send
from hj_safety.ros.platforms.autopilot import (
    SETPOINT_QOS,
    read_decoupling,
    read_origin,
    setpoint_origin,
)
from hj_safety.ros.targets import read_tracking
from hj_safety.supervisor import Command, Fault
from hj_safety.supervisor.vehicle import REPORT_TIMEOUT, Vehicle

Reader = tuple[type, Callable[[Any], None]]


def read_local_position(link: Link, vehicle: Vehicle) -> Reader:
    """Read VehicleLocalPosition, which says whether it is valid and where its origin is."""
    kind = import_messages("px4_msgs").VehicleLocalPosition
    _check_version(vehicle.source.name, "fmu/out/vehicle_local_position", kind)
    origin = read_origin(link, vehicle)
    if vehicle is link.supervisor.own:
        _watch_attitude(link, vehicle)

    def convert(message: Any) -> px4.Estimate:
        place = origin.follow(px4.reference_of(message))
        if place is None:
            raise px4.UnusableEstimateError(
                "its origin is unknown until both vehicles have a global reference point; "
                "wait for GNSS, or give the origins"
            )
        return px4.from_local_position(message, place)

    return kind, _observer(link, vehicle, convert)


def read_odometry(link: Link, vehicle: Vehicle) -> Reader:
    """Read VehicleOdometry, which has the whole attitude."""
    kind = import_messages("px4_msgs").VehicleOdometry
    _check_version(vehicle.source.name, "fmu/out/vehicle_odometry", kind)
    place = read_origin(link, vehicle).anchor.place
    return kind, _observer(link, vehicle, lambda message: px4.from_odometry(message, place))


def read_setpoint(link: Link) -> None:
    """Read the planner's TrajectorySetpoint, which counts from the autopilot's origin."""
    nominal, origin = link.supervisor.nominal, setpoint_origin(link)
    read_tracking(link)

    def observe(message: Any) -> None:
        now = link.now()  # A planner's timestamp may be on any clock.
        if origin.place is None:
            nominal.reject(now, "the own origin is not yet known")
        else:
            nominal.observe_target(now, now, "", px4.from_setpoint(message, origin.place))

    kind = import_messages("px4_msgs").TrajectorySetpoint
    link.subscribe(kind, "trajectory_setpoint_nominal", observe)


def write_setpoint(link: Link) -> Send:
    """Publish a heartbeat for each command, and in Offboard its setpoint.

    PX4 obeys a setpoint in every mode, so outside Offboard one would fight the pilot. It watches
    the heartbeat alone, so one on a timer would keep a dead setpoint flying.
    """
    messages, own = import_messages("px4_msgs"), link.supervisor.own
    setpoint = messages.TrajectorySetpoint()
    heartbeat = messages.OffboardControlMode(acceleration=True)
    setpoints, heartbeats = (
        link.publisher(kind, px4.versioned_topic(topic, kind), SETPOINT_QOS)
        for topic, kind in (
            ("fmu/in/trajectory_setpoint", messages.TrajectorySetpoint),
            ("fmu/in/offboard_control_mode", messages.OffboardControlMode),
        )
    )
    decoupled = read_decoupling(link)
    own.in_control = False
    mode = _Mode(link, own, "")
    _watch_ground(link, own, "")

    def stop() -> None:
        """PX4 flies the last setpoint until its failsafe starts: leave it a stop."""
        if own.in_control:
            px4.fill_stop(setpoint)
            setpoints.publish(setpoint)

    def send(command: Command, stamp: Time) -> Command:
        now = link.now()
        if now - mode.heard > REPORT_TIMEOUT:
            link.supervisor.faults.note(now, mode.topic, Fault.MODE_UNKNOWN)
            stop()
            own.in_control = False
            if not mode.offboard:  # Otherwise PX4 must leave Offboard, where nobody now flies it.
                heartbeats.publish(heartbeat)
            return command._replace(in_control=False)
        if command.in_control:
            acceleration = command.acceleration
            if decoupled:
                acceleration = px4.undo_decoupling(acceleration)
            yaw, yaw_rate = turn_of(link.supervisor, command)
            px4.fill_setpoint(setpoint, acceleration, yaw_rate, yaw)
            setpoints.publish(setpoint)
        heartbeats.publish(heartbeat)
        return command

    link.on_stop(stop)
    return send


class _Mode:
    """Keeps a vehicle's `in_control` up to date."""

    def __init__(self, link: Link, vehicle: Vehicle, namespace: str) -> None:
        kind = import_messages("px4_msgs").VehicleControlMode
        self.topic = px4.versioned_topic(f"{namespace}fmu/out/vehicle_control_mode", kind)
        self.heard, self.offboard = -math.inf, False

        def observe(message: Any) -> None:
            self.heard = link.now()
            self.offboard = vehicle.in_control = message.flag_control_offboard_enabled

        link.subscribe(kind, self.topic, observe)


def _watch_attitude(link: Link, own: Vehicle) -> None:
    """Have scans placed by the odometry's attitude: the local position has only a heading."""
    surroundings = link.supervisor.surroundings
    if not (surroundings and surroundings.sensors):
        return
    kind, surroundings.tilted = import_messages("px4_msgs").VehicleOdometry, False
    namespace, standard, _ = own.source.name.partition("fmu/out/")

    def observe(message: Any) -> None:
        x, y, z, w = attitude_to_enu(message.q).tolist()
        time = px4.sample_time(message) + own.clock.offset
        # A stray stamp would hide all that follow.
        if message.pose_frame == px4.POSE_FRAME_NED and abs(time - own.time) <= own.timeout:
            surroundings.trail.turn(time, (x, y, z, w))

    topic = f"{namespace * bool(standard)}fmu/out/vehicle_odometry"
    link.subscribe(kind, px4.versioned_topic(topic, kind), observe)


def _watch_ground(link: Link, vehicle: Vehicle, namespace: str) -> None:
    messages, reports = import_messages("px4_msgs"), px4.GroundReports(vehicle)
    kind = messages.VehicleLandDetected
    topic = px4.versioned_topic(f"{namespace}fmu/out/vehicle_land_detected", kind)
    if link.resolve(topic) in link.inputs:
        return
    link.subscribe(kind, topic, lambda message: reports.take_detector(link.now(), message))

    def observe_status(message: Any) -> None:
        now = link.now()
        if reports.take_status(now, message):
            link.supervisor.faults.note(now, topic, Fault.GROUND_UNKNOWN)

    if not hasattr(messages.VehicleStatus, "MESSAGE_VERSION"):  # It is older than 1.16.
        link.subscribe(messages.VehicleStatus, f"{namespace}fmu/out/vehicle_status", observe_status)


def _observer(
    link: Link, vehicle: Vehicle, convert: Callable[[Any], px4.Estimate]
) -> Callable[[Any], None]:
    namespace, standard, _ = vehicle.source.name.partition("fmu/out/")
    if standard:
        _watch_ground(link, vehicle, namespace)
        if vehicle.source.peer:  # Outside Offboard it does not hold back for anyone.
            _Mode(link, vehicle, namespace)
    sigmas = link.parameter(
        "px4.sigmas", 2.0, "How many of the estimator's standard deviations bound its error"
    )
    if not 0 <= sigmas < math.inf:
        raise InputError(f"parameter px4.sigmas is {sigmas}; it must be finite and 0 or more")
    resets: tuple[int, ...] | None = None

    def observe(message: Any) -> None:
        nonlocal resets
        now = link.now()
        try:
            estimate = convert(message)
        except px4.UnusableEstimateError as error:
            vehicle.reject(now, str(error), px4.sample_time(message))
            return
        if resets not in (None, estimate.resets):
            vehicle.note_reset(now)
        resets = estimate.resets
        vehicle.orientation = estimate.orientation
        if vehicle.observe_state(now, estimate.stamp, "", estimate.position, estimate.velocity):
            level, height, speed, climb = (sigmas * each for each in estimate.deviations)
            vehicle.note_accuracy((level, level, height), (speed, speed, climb))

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
