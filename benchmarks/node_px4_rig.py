"""PX4's own simulator (SIH), the agent and the shipped launch file, all on loopback."""

import math
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import node_px4_mocap as mocap
import numpy as np
import pyulog
import rclpy
import yaml
from px4_msgs import msg
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String
from std_srvs.srv import SetBool

from hj_safety.locations import share_directory
from hj_safety.platforms import cdr, px4
from hj_safety.platforms.frames import enu_to_ned, ned_to_enu
from hj_safety.platforms.origins import Reference
from hj_safety.ros.loopback import private_domain
from hj_safety.ros.process import ros_context
from hj_safety.supervisor.path import Target

PERIOD = 0.02
CENTRE = Reference(47.397742, 8.545594, 489.4)
FLOOR = 3.5  # m; the estimated height drifts by up to 2
# PX4's main mode and sub-mode
OFFBOARD, HOLD, LAND = (6, 0), (4, 3), (4, 6)
PARAMETERS = {
    "UXRCE_DDS_PTCFG": 1,  # DDS on loopback
    "UXRCE_DDS_SYNCT": 0,  # its clock synchronisation hunts on a simulator's uneven clock
    "NAV_DLL_ACT": 0,  # no ground station,
    "COM_RC_IN_MODE": 4,  # and no sticks
    "SDLOG_PROFILE": 1,  # a light log, since a busy simulator falls behind the wall clock
    "SIH_KDV": 0.3,  # the drag of x500.yaml, where the simulator's default is 1
}
_DEGREE = 6_371_000 * math.pi / 180


class Vehicle:
    """One PX4. Its planner's setpoints go to its filter if it has one, and else straight to it."""

    def __init__(
        self, node: Node, number: int, home: Sequence[float], filtered: bool, captured: bool
    ) -> None:
        self.name, self.number, self.home, self.filtered = f"px4_{number}", number, home, filtered
        self.state, self.origin = np.full(6, np.nan), np.zeros(3)
        self.mode, self.landed, self.status = msg.VehicleControlMode(), True, ""
        self.statuses: list[tuple[float, str]] = []
        self.estimates: list[tuple[float, ...]] = []
        """Rows of the wall time and the estimated position."""
        self.setpoints: list[float] = []
        """When each setpoint reached PX4's topic."""
        self._arrivals: dict[tuple[float, float, float], float] = {}
        self._next_capture, self._unplaced = -math.inf if captured else math.inf, False
        self._inputs = [
            (self._link(node.create_subscription, kind, topic, hear), cdr.reader_for(kind), hear)
            for kind, topic, hear in (
                (msg.VehicleLocalPosition, "fmu/out/vehicle_local_position", self._see),
                (msg.VehicleControlMode, "fmu/out/vehicle_control_mode", self._see_mode),
                (msg.VehicleLandDetected, "fmu/out/vehicle_land_detected", self._see_ground),
                (msg.TrajectorySetpoint, "fmu/in/trajectory_setpoint", self._see_setpoint),
                (String, "safety_filter/status", self._see_status),
            )
        ]
        planned = "trajectory_setpoint_nominal" if filtered else "fmu/in/trajectory_setpoint"
        self._planner, self._heart, self._orders, self._vision = (
            self._link(node.create_publisher, kind, topic)
            for kind, topic in (
                (msg.TrajectorySetpoint, planned),
                (msg.OffboardControlMode, "fmu/in/offboard_control_mode"),
                (msg.VehicleCommand, "fmu/in/vehicle_command"),
                (msg.VehicleOdometry, "fmu/in/vehicle_visual_odometry"),
            )
        )
        self._enabling = node.create_client(SetBool, f"{self.name}/safety_filter/enable")

    def listen(self) -> None:
        """Take what has arrived."""
        for subscription, read, hear in self._inputs:
            while taken := subscription.handle.take_message(subscription.msg_type, bool(read)):
                hear(read(taken[0]) if read else taken[0], taken[1]["source_timestamp"] / 1e9)

    @property
    def place_on_earth(self) -> tuple[float, float, float]:
        """Its home's latitude, longitude and altitude."""
        east, north = self.home
        across = _DEGREE * math.cos(math.radians(CENTRE.latitude))
        return CENTRE.latitude + north / _DEGREE, CENTRE.longitude + east / across, CENTRE.altitude

    def be_captured(self) -> None:
        """Send its true position, if it flies under motion capture and one is due."""
        running = bool(self._arrivals)  # Asked any sooner, PX4 may not start.
        if running and time.time() >= self._next_capture and (seen := mocap.capture(self.number)):
            self._next_capture = time.time() + 1 / mocap.RATE - PERIOD / 2
            self._vision.publish(seen)
            if self._unplaced:  # Hold needs a place on the earth.
                place = (0, 0, 0, 0, *self.place_on_earth)
                self._order(msg.VehicleCommand.VEHICLE_CMD_SET_GPS_GLOBAL_ORIGIN, *place)

    def plan(self, target: Target) -> None:
        """Send a world-frame target, as a planner written for PX4 alone would."""
        setpoint = msg.TrajectorySetpoint(yaw=math.pi / 2 - target.yaw, yawspeed=math.nan)
        setpoint.position, setpoint.velocity, setpoint.acceleration = enu_to_ned(
            [target.position - self.origin, target.velocity, target.acceleration]
        ).astype(np.float32)
        # Without a filter in between, a setpoint in any other mode would fight the autopilot.
        if self.filtered or self.mode.flag_control_offboard_enabled:
            self._planner.publish(setpoint)
        if not self.filtered:
            self._heart.publish(msg.OffboardControlMode(position=True))

    def switch(self, mode: tuple[int, int]) -> None:
        """Change the flight mode, as the pilot would."""
        self._order(msg.VehicleCommand.VEHICLE_CMD_DO_SET_MODE, 1, *mode)

    def arm(self) -> None:
        self._order(msg.VehicleCommand.VEHICLE_CMD_COMPONENT_ARM_DISARM, 1)

    def enable(self, enabled: bool) -> None:
        """Switch its filter. The status shows whether that has worked."""
        self._enabling.call_async(SetBool.Request(data=enabled))

    def truth(self, folder: Path) -> np.ndarray:
        """Return rows of the wall time and the simulator's true position, from PX4's log."""
        _, true, ties = self._read_log(folder)
        places = np.add(ned_to_enu(np.column_stack([true[key] for key in "xyz"])), (*self.home, 0))
        return np.column_stack([np.interp(true["timestamp"], *ties.T), places])

    def errors(self, folder: Path) -> tuple[float, ...]:
        """Return how far its clock (s), position and velocity were out, and what it reported."""
        estimate, true, ties = self._read_log(folder)
        stamps, keys = estimate["timestamp"], ("x", "y", "z", "vx", "vy", "vz")
        states = np.column_stack([np.interp(stamps, true["timestamp"], true[key]) for key in keys])
        flying = states[:, 2] < -FLOOR
        gaps = (np.column_stack([estimate[key] for key in keys]) - states)[flying]
        gaps[:, :3] += enu_to_ned(self.origin - (*self.home, 0))  # The truth counts from home.
        worst = np.abs(gaps).reshape(-1, 2, 3).max(axis=(0, 2))
        reported = [np.median(estimate[key][flying]) for key in ("eph", "evh")]
        return np.ptp(ties[:, 1] - ties[:, 0] / 1e6), *worst, *reported

    def _read_log(self, folder: Path) -> tuple[dict, dict, np.ndarray]:
        """Return the estimates, the truth, and rows of PX4's time (µs) and the wall's."""
        topics = ["vehicle_local_position", "vehicle_local_position_groundtruth"]
        log = pyulog.ULog(str(min((folder / self.name).rglob("*.ulg"))), topics)
        estimate, true = (log.get_dataset(topic).data for topic in topics)
        # An estimate that was both logged and received ties PX4's clock to the wall's.
        rows = zip(*(estimate[key].tolist() for key in ("timestamp", "x", "y", "z")), strict=True)
        ties = [
            (at, self._arrivals[x, y, z]) for at, x, y, z in rows if (x, y, z) in self._arrivals
        ]
        return estimate, true, np.array(ties)

    def _link(self, create: Callable, kind: type, topic: str, *more: object) -> object:
        name = px4.versioned_topic(f"{self.name}/{topic}", kind)
        return create(kind, name, *more, qos_profile_sensor_data)

    def _order(self, command: int, *numbers: float) -> None:
        values = {f"param{at}": float(number) for at, number in enumerate(numbers, 1)}
        self._orders.publish(msg.VehicleCommand(command=command, from_external=True, **values))

    def _see(self, message: msg.VehicleLocalPosition, sent: float) -> None:
        self._arrivals[message.x, message.y, message.z] = sent
        self._unplaced = message.xy_valid and message.z_valid and not message.xy_global
        if reference := px4.reference_of(message):
            self.origin = np.array(reference.seen_from(CENTRE))
            with suppress(px4.UnusableEstimateError):
                estimate = px4.from_local_position(message, self.origin)
                self.state = np.array([*estimate.position, *estimate.velocity])
                self.estimates.append((sent, *estimate.position))

    def _see_mode(self, message: msg.VehicleControlMode, sent: float) -> None:
        self.mode = message

    def _see_ground(self, message: msg.VehicleLandDetected, sent: float) -> None:
        self.landed = message.landed

    def _see_setpoint(self, message: msg.TrajectorySetpoint, sent: float) -> None:
        self.setpoints.append(sent)

    def _see_status(self, message: String, sent: float) -> None:
        self.status = message.data
        self.statuses.append((sent, message.data))


def fly(
    fleet: Sequence[Vehicle],
    seconds: float,
    plan: Callable[[float], Sequence[Target | None]],
    until: Callable[[], bool] | None = None,
) -> tuple[float, float]:
    """Send each vehicle's `plan(t)` for so long, or until something, and return the wall times."""
    start = time.time()
    while not (until and until()):
        if (elapsed := time.time() - start) > seconds:
            if until:
                raise TimeoutError(f"still {[each.status for each in fleet]} after {seconds} s")
            break
        for vehicle, target in zip(fleet, plan(elapsed), strict=True):
            vehicle.listen()
            vehicle.be_captured()
            if target:
                vehicle.plan(target)
        time.sleep(PERIOD - (time.time() - start) % PERIOD)
    return start, time.time()


@contextmanager
def simulation(
    build: Path,
    folder: Path,
    homes: Sequence[Sequence[float]],
    filters: int,
    captured: bool,
    for_px4: dict,
    for_filter: dict,
) -> Iterator[list[Vehicle]]:
    """Run a PX4 at each home (m east and north), of which the first few have a filter."""
    folder.mkdir(parents=True)
    for_px4 = PARAMETERS | (mocap.PARAMETERS if captured else {}) | for_px4
    with ExitStack() as stack:
        stack.enter_context(private_domain())
        stack.enter_context(ros_context(["--ros-args", "--disable-external-lib-logs"]))
        node = rclpy.create_node("pilot")
        fleet = [
            Vehicle(node, at + 1, home, at < filters, captured) for at, home in enumerate(homes)
        ]

        def start(name: str, command: list, **variables: object) -> subprocess.Popen:
            variables = os.environ | {key: str(value) for key, value in variables.items()}
            return stack.enter_context(
                _process(list(map(str, command)), variables, folder / f"{name}.log")
            )

        launch = start(
            "filters",
            _launch_command(fleet, folder, for_filter),
            ROS_LOG_DIR=folder,
            PYTHONUNBUFFERED=1,
        )

        def started() -> bool:
            if launch.poll() is not None:
                raise ChildProcessError((folder / "filters.log").read_text(errors="replace"))
            return all(vehicle.status for vehicle in fleet[:filters])

        fly(fleet, 300, lambda _: [None] * len(fleet), started)
        port = _free_port()
        start("agent", ["MicroXRCEAgent", "udp4", "-p", port])
        for vehicle in fleet:
            (folder / vehicle.name).mkdir()
            latitude, longitude, _ = vehicle.place_on_earth
            start(
                vehicle.name,
                [
                    build / "bin/px4",
                    "-d",
                    "-i",
                    vehicle.number,
                    "-w",
                    folder / vehicle.name,
                    build / "etc",
                ],
                PX4_SYS_AUTOSTART=10040,
                PX4_UXRCE_DDS_PORT=port,
                PX4_HOME_LAT=latitude,
                PX4_HOME_LON=longitude,
                **{f"PX4_PARAM_{name}": value for name, value in for_px4.items()},
            )
        yield fleet


def _launch_command(fleet: Sequence[Vehicle], folder: Path, parameters: dict) -> list[str]:
    """Return the launch, with the shipped parameters but for the planner's type and a floor."""
    share = share_directory()
    content = yaml.safe_load((share / "config/autopilot.yaml").read_text(encoding="utf-8"))
    content["/**"]["ros__parameters"] |= {
        "nominal_type": "px4",
        "world_origin": list(CENTRE),
        "fence.lower": [-math.inf, -math.inf, FLOOR],
        **parameters,
    }
    (folder / "parameters.yaml").write_text(yaml.safe_dump(content), encoding="utf-8")
    arguments = {
        "tables": share / "precompute/x500.yaml",
        "params_file": folder / "parameters.yaml",
        "vehicles": ",".join(each.name for each in fleet),
        "intruders": ",".join(each.name for each in fleet if not each.filtered) or "none",
    }
    return [
        "ros2",
        "launch",
        "hj_safety",
        "px4.launch.py",
        *(f"{k}:={v}" for k, v in arguments.items()),
    ]


@contextmanager
def _process(
    command: list[str], variables: dict[str, str], log: Path
) -> Iterator[subprocess.Popen]:
    with log.open("w") as file:
        process = subprocess.Popen(
            command,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            preexec_fn=os.setpgrp,
        )
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                process.send_signal(signal.SIGINT)
                process.wait(5)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
