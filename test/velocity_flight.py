"""A supervisor in closed loop with a vehicle that flies velocity setpoints."""

from collections import deque

import numpy as np

from hj_safety import SafetyFilter
from hj_safety.platforms.velocity import NominalVelocity, VelocityLoop, VelocityOutput
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Settings, Source, Supervisor

PERIOD = 0.02
SUBSTEPS = 2
INTRUDER = (Source("other"),)


class Flight:
    """A velocity loop with no acceleration limit, around a `PointMass` made with `response`.

    Each setpoint arrives `transit` periods late and is held for one more.
    """

    def __init__(
        self,
        tables,
        own,
        time_constant=0.3,
        fence=None,
        others=INTRUDER,
        transit=1,
        velocity_error=0.0,
        detours=True,
        **response,
    ):
        loop = VelocityLoop(time_constant, (transit + 1) * PERIOD)
        settings = Settings(velocity_error=velocity_error)
        guard = SafetyFilter(tables, fence, detours=detours)
        self.supervisor = Supervisor(guard, Source("own"), others, settings)
        self.supervisor.obeyed = True
        self.supervisor.nominal.convert = NominalVelocity(self.supervisor.own, loop, "world")
        self.output = VelocityOutput(self.supervisor, loop)
        self.vehicle = PointMass(own, **response)
        self.misjudged = np.zeros(3)
        """The error in the own velocity, as it is measured."""
        self.demands = []
        """The accelerations that the loop asked for during the last step."""
        self._time_constant = time_constant
        self._in_transit = deque([self.vehicle.state[3:]] * transit)

    def step(self, nominal, *others):
        supervisor, vehicle, now = self.supervisor, self.vehicle, 1 + self.vehicle.time
        own = vehicle.state + np.r_[0, 0, 0, self.misjudged]
        for stream, state in zip((supervisor.own, *supervisor.others), (own, *others), strict=True):
            stream.observe_state(now, now, "", tuple(state[:3]), tuple(state[3:]))
        if nominal is not None:
            supervisor.nominal.observe(now, now, "", tuple(nominal))
        setpoint = self.output.setpoint(supervisor.step(now), now)
        self._in_transit.append(setpoint.velocity)
        held = self._in_transit.popleft()
        self.demands = []
        for _ in range(SUBSTEPS):
            self.demands.append((held - vehicle.state[3:]) / self._time_constant)
            vehicle.step(self.demands[-1], PERIOD / SUBSTEPS)
        return setpoint
