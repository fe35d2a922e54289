"""A flight for `hj-safety identify --fleet`: every vehicle darts 0.5 m each way, ever quicker.

Run it behind the fleet's node, with a bag recording. It needs a metre of room round the fleet.
"""

from crazyflie_py import Crazyswarm

swarm = Crazyswarm()
fleet, sleep = swarm.allcfs, swarm.timeHelper.sleep

fleet.takeoff(targetHeight=1.0, duration=3.0)
sleep(4.0)
for duration in (2.0, 1.2):  # At 1.2 s a dart peaks at 2.6 m/s².
    for x, y, z in ((0.5, 0.0, 0.0), (0.0, 0.5, 0.0), (0.35, 0.35, 0.35)):
        for way in (1, -1):
            fleet.goTo([way * x, way * y, way * z], 0.0, duration)
            sleep(duration + 0.3)
fleet.land(targetHeight=0.03, duration=3.0)
sleep(4.0)
