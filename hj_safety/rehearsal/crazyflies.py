"""Two stand-ins for a Crazyflie that follows setpoints, over a floor at a height of 0."""

import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.platforms.body import yaw_of
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor.rotation import rotate

MASS = 0.034  # kg, with a deck and markers; the firmware believes less
ZERO = (0.0, 0.0, 0.0)


class Stiff:
    """The firmware's position gains around a lag, with as much too little thrust."""

    def __init__(self, place: Sequence[float], wind: Sequence[float] = ZERO) -> None:
        self._body, self._wind = PointMass([*place, *ZERO], lag=0.1), wind
        self.position, self.yaw = np.array(place, dtype=float), 0.0

    def fly(self, setpoint: Any, duration: float) -> None:
        """Follow a position, velocity, acceleration, yaw and body rates for some time."""
        body, self.yaw = self._body, setpoint.yaw
        push = (setpoint.position - body.state[:3]) * (13.8, 13.8, 20)
        push += (setpoint.velocity - body.state[3:]) * (6.9, 6.9, 8) + setpoint.acceleration
        if body.step(push + self._wind + (0, 0, -1.0), duration)[2] < 0:
            body.state = body.state * (1, 1, 0, 0, 0, 0)
        self.position = body.state[:3]


class Firmware:
    """A rigid body with motors that lag, under the Mellinger controller and the mixer at 500 Hz.

    It needs `cffirmware`, the firmware's Python bindings.
    """

    ARM, INERTIA = 0.046 / math.sqrt(2), (16.6e-6, 16.7e-6, 29.3e-6)

    def __init__(self, place: Sequence[float], wind: Sequence[float] = ZERO) -> None:
        self._firmware = firmware = importlib.import_module("cffirmware")
        self._controller = firmware.controllerMellinger_t()
        firmware.controllerMellingerInit(self._controller)
        self.position, self._velocity, self._wind = np.array(place, dtype=float), np.zeros(3), wind
        self._attitude: Any = [0.0, 0.0, 0.0, 1.0]
        self._rates, self._forces = list(ZERO), np.zeros(4)
        self._forces += (place[2] > 0) * MASS * 9.81 / 4

    @property
    def yaw(self) -> float:
        return yaw_of(self._attitude)

    def fly(self, setpoint: Any, duration: float) -> None:
        """Follow a position, velocity, acceleration, yaw and body rates for some time."""
        firmware = self._firmware
        wanted, state, sensors = firmware.setpoint_t(), firmware.state_t(), firmware.sensorData_t()
        control, thrusts = firmware.control_t(), firmware.motors_thrust_uncapped_t()
        motors = firmware.motors_thrust_pwm_t()
        wanted.mode.x = wanted.mode.y = wanted.mode.z = wanted.mode.yaw = firmware.modeAbs
        wanted.attitude.yaw = math.degrees(setpoint.yaw)
        turning = wanted.attitudeRate
        turning.roll, turning.pitch, turning.yaw = map(math.degrees, setpoint.rates)
        for vector, numbers in zip(
            (wanted.position, wanted.velocity, wanted.acceleration), setpoint, strict=False
        ):
            vector.x, vector.y, vector.z = map(float, numbers)
        for _ in range(round(duration / 0.002)):
            p, v, q, gyro = state.position, state.velocity, state.attitudeQuaternion, sensors.gyro
            (p.x, p.y, p.z), (v.x, v.y, v.z) = self.position.tolist(), self._velocity.tolist()
            q.x, q.y, q.z, q.w = self._attitude
            gyro.x, gyro.y, gyro.z = map(math.degrees, self._rates)
            firmware.controllerMellinger(self._controller, control, wanted, sensors, state, 0)
            firmware.powerDistribution(control, thrusts)
            firmware.powerDistributionCap(thrusts, motors)
            pwm = motors.motors
            self._move(np.array([pwm.m1, pwm.m2, pwm.m3, pwm.m4]) * (0.12 / 65535), 0.002)

    def _move(self, forces: FloatArray, step: float) -> None:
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
        x, y, z, w = self._attitude
        thrust = rotate(x, y, z, w, 0.0, 0.0, (one + two + three + four) / MASS)
        self._velocity += step * (np.add(thrust, self._wind) - (0, 0, 9.81))
        self.position = self.position + step * self._velocity
        if self.position[2] < 0:
            self.position[2], self._velocity, self._rates = 0.0, np.zeros(3), list(ZERO)
