"""The entry point of `ros2 run hj_safety gazebo_encounter`, which pilots the Gazebo world."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.gazebo.encounter import Encounter
from hj_safety.gazebo.obstacles import read_obstacles
from hj_safety.ros.gazebo.bridge import declare_world
from hj_safety.ros.link import seconds
from hj_safety.ros.parameters import declare
from hj_safety.ros.process import Signals, host
from hj_safety.ros.wires import INPUT_QOS
from hj_safety.tables import load_tables


class EncounterNode(Node):
    """Starts once all filters are deciding. Its only clock is the odometry's stamps."""

    def __init__(self) -> None:
        super().__init__("encounter")
        tables = declare(self, "tables", "", "A table or problem file, for the collision box")
        if not tables:
            raise InputError("parameter tables is not set; add --ros-args -p tables:=FILE")
        self._problem = load_tables(tables).problem
        world = declare_world(self)
        self._vehicles, self._obstacles = world.vehicles, read_obstacles(world.element)
        self.encounter: Encounter | None = None
        self._deciding: set[str] = set()
        self._positions: dict[float, dict[str, FloatArray]] = {}
        self._commands = [
            self.create_publisher(Twist, f"{name}/cmd_vel_nominal", 10) for name in self._vehicles
        ]
        for name in self._vehicles:
            self.create_subscription(Odometry, f"{name}/odom", partial(self._see, name), INPUT_QOS)
            status = f"{name}/safety_filter/status"
            self.create_subscription(String, status, partial(self._hear, name), 1)

    def _hear(self, name: str, status: String) -> None:
        self._deciding.add(name)

    def _see(self, name: str, message: Odometry) -> None:
        """Steer whenever all positions of one physics step are in."""
        now, p = seconds(message.header.stamp), message.pose.pose.position
        seen = self._positions.setdefault(now, {})
        seen[name] = np.array([p.x, p.y, p.z])
        if len(seen) < len(self._vehicles):
            return
        self._positions = {time: each for time, each in self._positions.items() if time > now}
        if len(self._deciding) < len(self._vehicles):
            return
        positions = np.array([seen[each] for each in self._vehicles])
        self.encounter = self.encounter or Encounter(self._problem, now, positions, self._obstacles)
        velocities = self.encounter.steer(now, positions).tolist()
        for publisher, (x, y, z) in zip(self._commands, velocities, strict=True):
            publisher.publish(Twist(linear=Vector3(x=x, y=y, z=z)))


def main(arguments: Sequence[str] | None = None) -> int:
    """Fly the encounter, log its closest approach, and return the exit code."""
    return host(_run, arguments)


def _run(signals: Signals) -> None:
    node, executor = EncounterNode(), SingleThreadedExecutor()
    executor.add_node(node)
    stopping = signals.defer()
    try:
        while not stopping() and not (node.encounter and node.encounter.over):
            executor.spin_once(timeout_sec=0.1)
        if node.encounter:
            node.get_logger().info(node.encounter.summary())
    finally:
        executor.shutdown()
        node.destroy_node()
