"""A swarm in closed loop, on the shipped parameters, with a script's requests as plain objects."""

import functools
import itertools
import math
from types import SimpleNamespace

import numpy as np
import yaml

from hj_safety import Fence
from hj_safety.locations import share_directory
from hj_safety.platforms.orders import Orders
from hj_safety.platforms.swarm import Setup, Swarm
from hj_safety.rehearsal.crazyflies import Stiff
from hj_safety.simulation.separation import clearance
from hj_safety.supervisor import Settings, Source
from hj_safety.supervisor.tracking import Tracking
from hj_safety.tables import load_tables

PERIOD, EPOCH = 0.02, 50.0
CONFIG = yaml.safe_load((share_directory() / "config" / "crazyswarm2.yaml").read_text())
SHIPPED = CONFIG["/**"]["ros__parameters"]
ZERO = (0.0, 0.0, 0.0)


@functools.cache
def crazyflie():
    return load_tables(share_directory() / "precompute" / "crazyflie.yaml")


def duration(seconds):
    return SimpleNamespace(sec=int(seconds), nanosec=round(seconds % 1 * 1e9))


class Room:
    """Poses come at 100 Hz with jitter, and each setpoint arrives half a period late."""

    def __init__(self, kind=Stiff, wind=ZERO, fence=None, **places):
        names = ("position_error", "own_timeout", "ground_height")
        settings = Settings(**{name: SHIPPED[name] for name in names})
        setup = Setup(settings, fence or Fence(), Tracking(**SHIPPED["tracking"]))
        self.log, self.time = [], 0.0
        self.swarm = Swarm(crazyflie(), setup, "world", self.log.append)
        self.orders, self.flyers = Orders(self.swarm), self.swarm.members
        self.bodies, self.setpoints, self.tracks, self.hidden, self.intruders = (
            {},
            {},
            {},
            set(),
            {},
        )
        self.sent, self.statuses = {}, {}
        self._kind, self._wind, self._random = kind, wind, np.random.default_rng(0)
        for name, place in places.items():
            self.add(name, place)
        self.run(0.2 * bool(places))

    def add(self, name, place):
        self.bodies[name], self.tracks[name] = self._kind(place, self._wind), []
        self.swarm.add(Source(name, optional=True, peer=True, linger=10.0))
        self.setpoints[name], self.sent[name], self.statuses[name] = None, [], set()

    def add_intruder(self, name, path):
        """`path` gives its place at a time."""
        self.intruders[name], self.tracks[name] = path, []
        self.swarm.add(Source(name, optional=True, linger=10.0))

    def call(self, name, service, seconds=0.0, **fields):
        request = SimpleNamespace(**{"group_mask": 0, "duration": duration(seconds)} | fields)
        self.orders.take(EPOCH + self.time, name, service, request)

    def go_to(self, name, goal, seconds, relative=False, yaw=0.0):
        goal = SimpleNamespace(**dict(zip("xyz", map(float, goal), strict=True)))
        self.call(name, "go_to", seconds, goal=goal, yaw=yaw, relative=relative)

    def take_off(self, height=1.0):
        self.call("all", "takeoff", 2.0, height=height)
        self.run(3)

    def run(self, seconds, plan=lambda name, time: None):
        for _ in range(round(seconds / PERIOD)):
            now = EPOCH + self.time
            for name, flyer in self.flyers.items():
                if target := plan(name, self.time):
                    flyer.plan(now, "", target)
            self.orders.carry_out(now)
            setpoints = dict(zip(self.flyers, self.swarm.step(now), strict=True))
            self._fly()
            self.setpoints = setpoints
            self._fly()
            for name, flyer in self.flyers.items():
                self.statuses[name].add(flyer.status)
                self.sent[name] += [(self.time, setpoints[name])] * bool(setpoints[name])

    def _fly(self):
        self.time += PERIOD / 2
        places = {name: np.array(path(self.time), float) for name, path in self.intruders.items()}
        for name, body in self.bodies.items():
            if setpoint := self.setpoints[name]:
                body.fly(setpoint, PERIOD / 2)
            elif name not in self.hidden and not self.flyers[name].halted:
                assert body.position[2] < 0.01, f"{name} is dropped"
            places[name] = body.position.copy()
        for name, place in places.items():
            self.tracks[name].append(place)
            now, seen = EPOCH + self.time, self._random.normal(place, 2e-4).tolist()
            if name not in self.hidden:
                self.swarm.vehicles[name].observe_position(now, now, "", seen)

    def off(self, name, place):
        return math.dist(self.bodies[name].position, place)

    def clearance(self):
        half_size = np.array(crazyflie().problem.collision_half_size)
        return min(
            clearance(np.subtract(one[-len(two) :], two), half_size)
            for one, two in itertools.combinations(self.tracks.values(), 2)
        )
