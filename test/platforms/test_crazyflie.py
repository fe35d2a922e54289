"""A swarm in closed loop: on a plain stiff controller, and on the firmware's own where that is."""

import itertools
import math

import numpy as np
import pytest
import yaml

from hj_safety import SafetyFilter
from hj_safety.locations import share_directory
from hj_safety.platforms.crazyflie import Failsafe, Flyer, FullState
from hj_safety.simulation.separation import clearance
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Settings, Source
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.rotation import rotate
from hj_safety.supervisor.swarm import Swarm
from hj_safety.supervisor.tracking import Tracking
from hj_safety.tables import load_tables

PERIOD = 0.02
MASS = 0.034  # kg, with a deck and markers; the firmware believes 0.029
CONFIG = yaml.safe_load((share_directory() / "config" / "crazyswarm2.yaml").read_text())
SHIPPED = CONFIG["/**"]["ros__parameters"]
ZERO = [0.0, 0.0, 0.0]


class Stiff:
    """The firmware's position gains around a lag, with as much too little thrust."""

    def __init__(self, place, wind):
        self._body, self._wind = PointMass([*place, *ZERO], lag=0.1), wind
        self.position, self.yaw = np.array(place, dtype=float), 0.0

    def fly(self, setpoint, duration):
        body, self.yaw = self._body, setpoint.yaw
        push = (setpoint.position - body.state[:3]) * (13.8, 13.8, 20)
        push += (setpoint.velocity - body.state[3:]) * (6.9, 6.9, 8) + setpoint.acceleration
        if body.step(push + self._wind + (0, 0, -1.0), duration)[2] < 0:
            body.state = body.state * (1, 1, 0, 0, 0, 0)
        self.position = body.state[:3]


class Firmware:
    """A rigid body with motors that lag, under the Mellinger controller and the mixer at 500 Hz."""

    ARM, INERTIA = 0.046 / math.sqrt(2), (16.6e-6, 16.7e-6, 29.3e-6)

    def __init__(self, place, wind):
        reason = "the Crazyflie firmware's Python bindings are not installed"
        self._firmware = firmware = pytest.importorskip("cffirmware", reason=reason)
        self._controller = firmware.controllerMellinger_t()
        firmware.controllerMellingerInit(self._controller)
        self.position, self._velocity, self._wind = np.array(place, dtype=float), np.zeros(3), wind
        self._attitude, self._rates, self._forces = [0.0, 0.0, 0.0, 1.0], ZERO, np.zeros(4)
        self._forces += (place[2] > 0) * MASS * 9.81 / 4

    @property
    def yaw(self):
        east, north, _ = rotate(*self._attitude, 1, 0, 0)
        return math.atan2(north, east)

    def fly(self, setpoint, duration):
        firmware = self._firmware
        wanted, state, sensors = firmware.setpoint_t(), firmware.state_t(), firmware.sensorData_t()
        control, thrusts = firmware.control_t(), firmware.motors_thrust_uncapped_t()
        motors = firmware.motors_thrust_pwm_t()
        wanted.mode.x = wanted.mode.y = wanted.mode.z = wanted.mode.yaw = firmware.modeAbs
        wanted.attitude.yaw = math.degrees(setpoint.yaw)
        for vector, numbers in zip(
            (wanted.position, wanted.velocity, wanted.acceleration), setpoint, strict=False
        ):
            vector.x, vector.y, vector.z = map(float, numbers)
        for _ in range(round(duration / 0.002)):
            p, v, q, gyro = state.position, state.velocity, state.attitudeQuaternion, sensors.gyro
            p.x, p.y, p.z, v.x, v.y, v.z = *self.position.tolist(), *self._velocity.tolist()
            q.x, q.y, q.z, q.w = self._attitude
            gyro.x, gyro.y, gyro.z = map(math.degrees, self._rates)
            firmware.controllerMellinger(self._controller, control, wanted, sensors, state, 0)
            firmware.powerDistribution(control, thrusts)
            firmware.powerDistributionCap(thrusts, motors)
            pwm = motors.motors
            self._move(np.array([pwm.m1, pwm.m2, pwm.m3, pwm.m4]) * (0.12 / 65535), 0.002)

    def _move(self, forces, step):
        self._forces += (forces - self._forces) * (step / 0.03)
        one, two, three, four = self._forces.tolist()
        torques = (
            self.ARM * (three + four - one - two),
            self.ARM * (two + three - one - four),
            0.007 * (two + four - one - three),
        )
        a, b, c = self._rates = [
            r + step * t / j for r, t, j in zip(self._rates, torques, self.INERTIA, strict=True)
        ]
        x, y, z, w = self._attitude
        turn = (
            w * a + y * c - z * b,
            w * b + z * a - x * c,
            w * c + x * b - y * a,
            -x * a - y * b - z * c,
        )
        attitude = [old + step * new / 2 for old, new in zip(self._attitude, turn, strict=True)]
        self._attitude = [each / math.hypot(*attitude) for each in attitude]
        thrust = rotate(*self._attitude, 0.0, 0.0, (one + two + three + four) / MASS)
        self._velocity += step * (np.add(thrust, self._wind) - (0, 0, 9.81))
        self.position = self.position + step * self._velocity
        if self.position[2] < 0:
            self.position[2], self._velocity, self._rates = 0.0, np.zeros(3), ZERO


@pytest.fixture(scope="module")
def guard():
    return SafetyFilter(load_tables(share_directory() / "precompute" / "crazyflie.yaml"))


class Room:
    """Poses come at 100 Hz with jitter, and each setpoint arrives half a period late."""

    def __init__(self, guard, kind, wind=ZERO):
        settings = Settings(
            **{name: SHIPPED[name] for name in ("position_error", "own_timeout", "ground_height")}
        )
        self.swarm, self.time = Swarm(guard, settings, "world", print), 0.0
        self.bodies, self.flyers, self.setpoints, self.tracks, self.hidden = {}, {}, {}, {}, set()
        self._kind, self._wind, self._random = kind, wind, np.random.default_rng(0)

    def add(self, name, place):
        self.bodies[name], self.tracks[name] = self._kind(place, self._wind), []
        self.swarm.add(Source(name, optional=True, peer=True, linger=10.0))
        self.swarm.members[name].track_with(Tracking(**SHIPPED["tracking"]))
        self.flyers[name], self.setpoints[name] = Flyer(self.swarm.members[name], Failsafe()), None

    def run(self, seconds, plan=lambda name, time: None):
        for _ in range(round(seconds / PERIOD)):
            now = 50 + self.time
            for name, flyer in self.flyers.items():
                if target := plan(name, self.time):
                    flyer.plan(now, "", target)
            with self.swarm.instant():
                setpoints = {name: flyer.step(now) for name, flyer in self.flyers.items()}
            self._fly()
            self.setpoints = setpoints
            self._fly()

    def _fly(self):
        self.time += PERIOD / 2
        for name, body in self.bodies.items():
            if setpoint := self.setpoints[name]:
                body.fly(setpoint, PERIOD / 2)
            else:
                assert body.position[2] < 0.01, f"{name} is dropped"
            self.tracks[name].append(body.position.copy())
            vehicle, seen = self.swarm.vehicles[name], self._random.normal(body.position, 2e-4)
            now = 50 + self.time
            if name not in self.hidden and vehicle.observe_position(now, now, "", seen.tolist()):
                self.swarm.join(vehicle)

    def clearance(self):
        half_size = np.array(self.swarm.guard.problem.collision_half_size)
        return min(
            clearance(np.subtract(one[-len(two) :], two), half_size)
            for one, two in itertools.combinations(self.tracks.values(), 2)
        )


@pytest.fixture(params=[Stiff, Firmware])
def kind(request):
    return request.param


@pytest.fixture
def hovering(guard, kind):
    room = Room(guard, kind)
    room.add("cf1", ZERO)
    room.run(3, lambda name, time: Target((0, 0, 1), yaw=0.5))
    assert math.dist(room.bodies["cf1"].position, (0, 0, 1)) < 0.05
    assert room.bodies["cf1"].yaw == pytest.approx(0.5, abs=0.05)
    return room


def test_a_vehicle_is_left_alone_until_its_planner_sends_and_not_lifted_until_it_asks(guard, kind):
    room = Room(guard, kind)
    room.add("cf1", ZERO)
    room.add("cf2", (0.2, 0, 0))
    room.run(1)
    assert room.setpoints == {"cf1": None, "cf2": None}
    room.run(2, lambda name, time: Target((0, 0, 0.02)))
    assert room.flyers["cf1"].status == "grounded"
    assert np.abs(room.tracks["cf1"]).max() < 1e-3


def eight(time):
    sizes, rates = np.array([1.0, 0.5, 0]), np.array([0.9, 1.8, 1])
    sine, cosine = sizes * np.sin(rates * time), sizes * np.cos(rates * time)
    return Target(
        *(
            tuple(each.tolist())
            for each in (np.add(sine, (0, 0, 1)), rates * cosine, -(rates**2) * sine)
        )
    )


@pytest.mark.parametrize("wind", [ZERO, (0.6, -0.4, 0)])
@pytest.mark.parametrize("parts", [1, 3])
def test_with_nobody_near_it_tracks_within_10_cm_of_the_controller_alone(guard, kind, wind, parts):
    room, alone, errors = Room(guard, kind, wind), kind(ZERO, wind), []
    room.add("cf1", ZERO)
    for _ in range(600):
        target = eight(room.time)
        errors.append(
            [math.dist(target.position, each.position) for each in (room.bodies["cf1"], alone)]
        )
        room.run(PERIOD, lambda name, time: Target(*eight(time)[:parts]))
        alone.fly(FullState(*[*map(np.array, target[:parts]), ZERO, ZERO][:3], 0.0, 0.0), PERIOD)
    filtered, unfiltered = np.max(errors[250:], axis=0)
    assert filtered < unfiltered + 0.1


def test_without_its_planner_it_hovers_lands_and_only_then_falls_silent(hovering):
    hovering.run(2.4)
    assert hovering.flyers["cf1"].status == "braking"
    assert math.dist(hovering.bodies["cf1"].position, (0, 0, 1)) < 0.05
    hovering.run(2)
    assert hovering.flyers["cf1"].status == "landing"
    hovering.run(6)
    assert (hovering.flyers["cf1"].status, hovering.setpoints["cf1"]) == ("standby", None)
    assert math.dist(hovering.bodies["cf1"].position, ZERO) < 0.1


def test_without_its_pose_it_stops_and_lands_blind(hovering):
    hovering.run(1, lambda name, time: Target((9, 0, 1)))
    hovering.hidden.add("cf1")
    lost_at = hovering.bodies["cf1"].position[0]
    hovering.run(10, lambda name, time: Target((9, 0, 1)))
    track = np.array(hovering.tracks["cf1"])
    assert (hovering.setpoints["cf1"], track[-1, 2]) == (None, 0)
    assert track[-1, 0] < lost_at + 1.8
    assert np.diff(track[:, 2]).min() > -0.6 * PERIOD / 2


def test_at_the_end_it_lands_whatever_the_planner_says(hovering):
    hovering.flyers["cf1"].end()
    hovering.run(4.5, lambda name, time: Target((0, 0, 2)))
    assert not hovering.flyers["cf1"].airborne
    assert hovering.bodies["cf1"].position[2] < 0.01


def test_a_fleet_swaps_places_while_one_joins_and_one_is_lost(guard, kind):
    room = Room(guard, kind)
    homes = {f"cf{n}": (1.5 * math.cos(1.26 * n), 1.5 * math.sin(1.26 * n)) for n in range(5)}
    for name in list(homes)[:4]:
        room.add(name, (*homes[name], 0))
    room.run(3, lambda name, time: Target((*homes[name], 1)))

    def swap(name, time):
        return Target((-homes[name][0], -homes[name][1], 1))

    room.run(1, swap)
    room.add("cf4", (*homes["cf4"], 0))
    room.hidden.add("cf0")
    room.run(18, swap)
    assert room.clearance() > 0
    for name in list(homes)[1:]:
        assert math.dist(room.bodies[name].position, swap(name, 0).position) < 0.1


@pytest.mark.parametrize("delay", np.arange(1.6, 3.3, 0.2))
def test_a_take_off_from_standby_under_a_passing_peer_hits_nothing(guard, kind, delay):
    room = Room(guard, kind)
    room.add("passer", (-3, 0, 0))
    room.add("riser", (0, 0, 0))
    room.run(3, lambda name, _: Target((-3, 0, 0.4)) if name == "passer" else None)

    def plan(name, time):
        if name == "passer":
            return Target((min(time - 6, 3), 0, 0.4))
        return Target((0, 0, 1)) if time > 3 + delay else None

    room.run(11, plan)
    assert room.clearance() > 0
    assert room.bodies["riser"].position == pytest.approx([0, 0, 1], abs=0.1)
    assert room.bodies["passer"].position == pytest.approx([3, 0, 0.4], abs=0.1)
