"""A supervisor in closed loop with a vehicle that lags, is pushed, and can stand on the ground."""

import numpy as np

from hj_safety import SafetyFilter
from hj_safety.simulation.pilots import Pilot
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Settings, Source, Supervisor
from hj_safety.supervisor.path import Target

PERIOD = 0.02
GRAVITY = np.array([0, 0, 9.81])


class Loop:
    """`push` (m/s²) and `mass` (as a share of what the autopilot believes) spoil each command.

    Once two commands are missing, the vehicle's own failsafe stops it.
    """

    def __init__(
        self, tables, start, others=(), fence=None, push=0.0, mass=1.0, senses=None, **settings
    ):
        self.lines, self.states, self.commands = [], [], []
        sources = [Source(other) if isinstance(other, str) else other for other in others]
        guard = SafetyFilter(tables, fence)
        self.supervisor = Supervisor(
            guard,
            Source("own"),
            sources,
            Settings(**settings),
            frame="world",
            log=self.lines.append,
            senses=senses,
        )
        self.supervisor.obeyed = True
        self.problem = problem = tables.problem
        self.body = PointMass(start, PERIOD, 0.8 * problem.reaction_time - 2 * PERIOD)
        self.pilot = Pilot(problem.own.max_acceleration)
        self.push, self.mass = np.asarray(push), mass
        self._flown, self._commanded = np.zeros(3), -np.inf

    @property
    def now(self):
        return 100 + self.body.time

    @property
    def track(self):
        return np.array(self.states)

    def tick(self, nominal=None, *others):
        """Deliver true states and an acceleration or a target; fly the answer. None is silence."""
        supervisor, now = self.supervisor, self.now
        if isinstance(nominal, Target):
            supervisor.nominal.observe_target(now, now, "", nominal)
        elif nominal is not None:
            supervisor.nominal.observe(now, now, "", tuple(map(float, nominal)))
        vehicles = (*supervisor.others[: len(others)], supervisor.own)
        for vehicle, state in zip(vehicles, (*others, self.body.state), strict=True):
            if state is not None:
                state = [float(number) for number in state]
                vehicle.observe_state(now, now, "", state[:3], state[3:])
        return self.fly(supervisor.step(now))

    def fly(self, command):
        body = self.body
        if command is not None and command.in_control:
            self._flown, self._commanded = command.acceleration, body.time
        real = (self._flown + GRAVITY) / self.mass - GRAVITY + self.push
        if body.time - self._commanded > 1.5 * PERIOD:
            real = self.pilot.hold(body.state, np.zeros(3))
        if body.step(real, PERIOD)[2] <= 0:
            body.state = body.state * (1, 1, 0, 0, 0, 0)
        self.states.append(body.state)
        self.commands.append(command)
        return command

    def run(self, seconds, step):
        """Call `step` once a period, and return its last command."""
        return [step() for _ in range(round(seconds / PERIOD))][-1]

    def logged(self, fault):
        return [line for line in self.lines if line.endswith(f"[{fault.value}]")]
