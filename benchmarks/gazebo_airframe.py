"""What `hj-safety identify` makes of Gazebo's quadrotor: the own numbers of gazebo/problem.yaml.

Needs the Gazebo that `make gazebo` installs, on the PATH. Arguments are passed to `identify`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from hj_safety import Problem, cli
from hj_safety.arrays import FloatArray
from hj_safety.gazebo.simulator import PERIOD, Simulator, simulating
from hj_safety.gazebo.world import choose_world
from hj_safety.locations import share_directory
from hj_safety.ros.loopback import private_domain
from hj_safety.simulation.step_response import record_steps

PROBLEM = share_directory() / "gazebo" / "problem.yaml"
# The velocity loop's time constant, and the mean age of the velocity that a setpoint leads: it is
# a mean over two periods, takes one to arrive, and is held for one.
LEAD = 0.4 + 2.5 * PERIOD  # s
# The link allows for ros_gz_bridge, behind which Gazebo does not wait for a busy computer.
OPTIONS = ["--period", "0.01", "--link", "0.06", "--tolerance", "0.03"]


class Quadrotor:
    """Flies accelerations as the node has it do: by setpoints that lead its velocity."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        for climb in [3.0] * 500 + [0.0] * 300:
            self._fly(np.array([0, 0, climb]))

    def step(self, command: FloatArray, period: float) -> None:
        self._fly(self._attitude.inv().apply(self.state[3:] + LEAD * command))

    def _fly(self, setpoint: FloatArray) -> None:
        # The simulator is a step ahead: what it returns now has not felt this setpoint.
        [report] = self._simulator.step([[*setpoint.tolist(), 0.0, 0.0, 0.0]])
        self.time, self._attitude = self._simulator.time, Rotation.from_quat(report.orientation)
        self.state = np.r_[report.position, self._attitude.apply(report.twist[:3])]


def main() -> int:
    own = Problem.load(PROBLEM).own
    with tempfile.TemporaryDirectory() as folder, private_domain():
        steps = Path(folder) / "steps.csv"
        with simulating(choose_world("encounter", "1")) as simulator:
            record_steps(Quadrotor(simulator), own.max_acceleration, steps, own.max_speed)
        return cli.main(["identify", str(steps), "--base", str(PROBLEM), *OPTIONS, *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
