"""How well a plan is followed with nobody near: behind the filter, and without it.

Without it, RotorPy's own trajectory controller flies RotorPy's airframes, and the same law flies
point masses that lag. Needs the `sim` extra. Exits 1 if the filter's greatest error is the larger
by more than a tenth and a centimetre.
"""

import argparse
import math
import sys
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from hj_safety import SafetyFilter, Tables
from hj_safety.arrays import FloatArray
from hj_safety.locations import share_directory
from hj_safety.platforms.velocity import VelocityLoop, VelocityOutput
from hj_safety.simulation.airframes import AIRFRAMES, GRAVITY, Airframe
from hj_safety.simulation.vehicles import PointMass, Vehicle
from hj_safety.supervisor import Settings, Source, Supervisor
from hj_safety.supervisor.path import Target
from hj_safety.tables import load_tables

PERIOD = 0.02
LOOP = VelocityLoop(time_constant=0.4, delay=2 * PERIOD)
SETTLE = 1.5  # s that are flown after a plan's end
START = 100.0  # s; a stamp of zero means "no stamp"
# RotorPy's level gains of 6.5 and 4 in units of its Crazyflie's lateness, for other latenesses.
STIFFNESS, DAMPING = 6.5 * 0.23**2, 4 * 0.23
SHARE, SLACK = 1.1, 0.01

Follower = Callable[[FloatArray, Target], FloatArray]


@dataclass(frozen=True)
class Plan:
    """A piecewise polynomial from rest to rest."""

    curve: PPoly

    @classmethod
    def through(cls, places: FloatArray, seconds: float) -> "Plan":
        """Return the path of least snap through places that are so many seconds apart."""
        rest, times = [(order, np.zeros(3)) for order in (1, 2, 3)], np.arange(len(places))
        axes = make_interp_spline(seconds * times, places, 7, bc_type=(rest, rest))
        terms = [axes(seconds * times[:-1], n) / math.factorial(n) for n in range(7, -1, -1)]
        return cls(PPoly(np.array(terms), seconds * times))

    @classmethod
    def read(cls, path: Path) -> "Plan":
        """Read Crazyswarm's format, and fly it at a height of 1 m."""
        rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(25), ndmin=2)
        terms = rows[:, 1:].reshape(-1, 3, 8).transpose(2, 0, 1)[::-1].copy()
        terms[-1, :, 2] += 1
        return cls(PPoly(terms, np.append(0, rows[:, 0].cumsum())))

    @property
    def duration(self) -> float:
        return float(self.curve.x[-1])

    def at(self, time: float) -> Target:
        moving = 0 < time < self.duration
        time = min(max(time, 0), self.duration)
        parts = (self.curve(time, order) * (moving or order == 0) for order in range(3))
        return Target(*(tuple(part.tolist()) for part in parts))


def take_off(height: float = 1.0, seconds: float = 2.0) -> Plan:
    """Return Crazyswarm's take-off."""
    return Plan.through(np.array([[0, 0, 0], [0, 0, height]]), seconds)


def tour(seed: int, acceleration: float = 2.0) -> Plan:
    """Return a flight through six random places in a room, timed to peak at this acceleration."""
    places = np.random.default_rng(seed).uniform((-1, -1, 1), (1, 1, 1.6), (6, 3))
    hardest = np.abs(Plan.through(places, 1.0).curve(np.linspace(0, 5, 500), 2)).max()
    return Plan.through(places, math.sqrt(hardest / acceleration))


@dataclass(frozen=True)
class Craft:
    """A RotorPy airframe, or a point mass with a lag and drag, and the problem that it flies on."""

    name: str
    problem: str
    lag: float = 0.0
    delay: float = PERIOD
    drag: float = 0.0

    def tables(self) -> Tables:
        return load_tables(share_directory() / "precompute" / f"{self.problem}.yaml")

    def build(self, state: FloatArray) -> Vehicle:
        """Return it, without the period that a command takes to arrive."""
        if self.name in AIRFRAMES:
            return Airframe(self.name, state, self.delay - PERIOD)
        return PointMass(state, self.delay - PERIOD, self.lag, self.drag)

    def follower(self) -> Follower:
        """Return the controller that flies it without the filter."""
        if self.name not in AIRFRAMES:
            late = self.lag + self.delay + PERIOD / 2
            return lambda state, target: (
                target.acceleration
                + STIFFNESS / late**2 * (target.position - state[:3])
                + DAMPING / late * (target.velocity - state[3:])
            )
        from rotorpy.controllers.quadrotor_control import SE3Control
        from rotorpy.vehicles.crazyflie_params import quad_params

        controller = SE3Control(quad_params)  # Its acceleration is the same on any airframe.

        def follow(state: FloatArray, target: Target) -> FloatArray:
            body = {"x": state[:3], "v": state[3:], "q": [0, 0, 0, 1], "w": np.zeros(3)}
            flat = dict(zip(("x", "x_dot", "x_ddot"), map(np.array, target[:3]), strict=True))
            command = controller.update(0, body, flat | {"yaw": 0, "yaw_dot": 0})
            return command["cmd_acc"] - GRAVITY

        return follow


CRAFTS = (
    Craft("crazyflie", "crazyflie"),
    Craft("hummingbird", "hummingbird"),
    Craft("as declared", "crazyflie", 0.184, 0.04, 0.26),
    Craft("as declared", "x500", 0.192, 0.12, 0.3),
    Craft("quicker, no drag", "x500", 0.15, 0.06),
)


def fly(craft: Craft, plan: Plan, given: str, velocities: bool, noise: float = 0.0) -> FloatArray:
    """Return the error (m) on each axis at each step.

    The plan is `given` to the filter "streamed" or "whole", or else flown "unfiltered". With
    `velocities` the commands go through a velocity loop. Measured velocities have this `noise`.
    """
    vehicle, random = craft.build(np.r_[plan.at(0).position, 0, 0, 0]), np.random.default_rng(0)
    follow, settings = craft.follower(), Settings(ground_height=0.0, velocity_error=noise)
    supervisor = Supervisor(SafetyFilter(craft.tables()), Source("own"), [], settings)
    supervisor.obeyed = True
    output = VelocityOutput(supervisor, LOOP) if velocities else None
    if given == "whole":
        times = np.linspace(0, plan.duration, round(10 * plan.duration) + 1).tolist()
        supervisor.nominal.observe_trajectory(START, START, "", times, list(map(plan.at, times)))
    errors, in_transit = [], deque([np.zeros(3)])
    for time in np.arange(0, plan.duration + SETTLE, PERIOD).tolist():
        now, target = START + time, plan.at(time)
        errors.append(vehicle.state[:3] - target.position)
        state = vehicle.state + np.r_[0, 0, 0, random.uniform(-noise, noise, 3)]
        if given == "unfiltered":
            sent = follow(state, target)
            if velocities:
                sent = state[3:] + (LOOP.time_constant + LOOP.delay) * sent
        else:
            supervisor.own.observe_state(now, now, "", state[:3].tolist(), state[3:].tolist())
            if given == "streamed":
                supervisor.nominal.observe_target(now, now, "", target)
            command = supervisor.step(now)
            sent = output.setpoint(command, now).velocity if output else command.acceleration
        in_transit.append(sent)
        held = in_transit.popleft()
        for _ in range(2):
            flown = (held - vehicle.state[3:]) / LOOP.time_constant if velocities else held
            vehicle.step(flown, PERIOD / 2)
    return np.array(errors)


def greatest(errors: FloatArray) -> float:
    return float(np.linalg.norm(errors, axis=1).max())


def plans(arguments: argparse.Namespace) -> Iterator[tuple[str, list[Plan]]]:
    yield "take-off", [take_off()]
    yield "tours", [tour(arguments.seed + number) for number in range(arguments.tours)]
    for path in arguments.plans:
        yield path.stem, [Plan.read(path)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", nargs="*", type=Path, help="more plans, in Crazyswarm's format")
    parser.add_argument("--tours", type=int, default=3)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--noise", type=float, default=0.0, help="in the velocity (m/s)")
    arguments, met = parser.parse_args(), True
    print("| vehicle | plan | commands | unfiltered (m) | streamed | whole |")
    print("|---|---|---|--:|--:|--:|")
    for craft in CRAFTS:
        for name, group in plans(arguments):
            for velocities in (False, True):
                bare, *filtered = (
                    max(greatest(fly(craft, p, given, velocities, arguments.noise)) for p in group)
                    for given in ("unfiltered", "streamed", "whole")
                )
                met &= max(filtered) <= SHARE * bare + SLACK
                cells = [f"{craft.problem}: {craft.name}", name]
                cells += ["velocity" if velocities else "acceleration", f"{bare:.3f}"]
                cells += [f"{each / bare:.2f}x" for each in filtered]
                print("|", " | ".join(cells), "|", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
