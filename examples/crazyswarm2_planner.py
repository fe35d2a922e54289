"""A planner that streams setpoints and minds nobody: each vehicle circles its neighbour's pad.

Their ways cross, and the fleet's node keeps them apart. Never fly it without that.
"""

import numpy as np
from crazyflie_py import Crazyswarm

HEIGHT, RADIUS, RATE = 1.0, 0.5, 30.0  # m, m, Hz
TURN = 1.0  # rad/s

swarm = Crazyswarm()
fleet, clock = swarm.allcfs, swarm.timeHelper
pads = np.array([each.initialPosition for each in fleet.crazyflies], float)

fleet.takeoff(targetHeight=HEIGHT, duration=2.5)
clock.sleep(3.0)

start = clock.time()
while (angle := TURN * (clock.time() - start)) < 4 * np.pi and not clock.isShutdown():
    outwards = RADIUS * np.array([np.cos(angle), np.sin(angle), 0.0])
    velocity = TURN * np.cross([0.0, 0.0, 1.0], outwards)
    for each, pad in zip(fleet.crazyflies, np.roll(pads, 1, axis=0), strict=True):
        position = pad + outwards + (0.0, 0.0, HEIGHT)
        each.cmdFullState(position, velocity, -(TURN**2) * outwards, 0.0, np.zeros(3))
    clock.sleepForRate(RATE)

for each, pad in zip(fleet.crazyflies, pads, strict=True):
    each.notifySetpointsStop()
    each.goTo(pad + np.array([0.0, 0.0, HEIGHT]), 0.0, 3.0)
clock.sleep(5.0)
fleet.land(targetHeight=0.03, duration=2.5)
clock.sleep(3.0)
