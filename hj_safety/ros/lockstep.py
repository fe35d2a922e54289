"""The demo's simulator node, whose clock waits for each of the filter's answers."""

from __future__ import annotations

import copy
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import SetBool

from hj_safety.arrays import FloatArray
from hj_safety.demo.flight import PERIOD, Answer
from hj_safety.ros import messages
from hj_safety.simulation.vehicles import Vehicle

_PATIENCE = 180.0  # s; the first start also compiles the filter
_RESEND = 1.0  # s
_PAUSE = 10 * 10**9  # ns of simulated time between flights, in which every state times out


class LockstepNode(Node):
    """Talks to one safety filter that runs with `use_sim_time`. A busy machine only slows it.

    `check_alive` raises if the filter's process has ended.
    """

    def __init__(self, check_alive: Callable[[], None]) -> None:
        super().__init__("simulator")
        self._check_alive = check_alive
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self._nanoseconds = 0
        self._ticks = self.create_publisher(Clock, "/clock", 10)
        self._own = self.create_publisher(Odometry, "odom", 10)
        self._other = self.create_publisher(Odometry, "other/odom", 10)
        self._nominal = self.create_publisher(AccelStamped, "cmd_accel_nominal", 10)
        self._enable: Client[Any, Any] = self.create_client(SetBool, "safety_filter/enable")
        self._commands: list[AccelStamped] = []
        self._statuses: list[String] = []
        for kind, topic, inbox in (
            (AccelStamped, "cmd_accel", self._commands),
            (String, "safety_filter/status", self._statuses),
        ):
            self.create_subscription(kind, topic, lambda m, inbox=inbox: inbox.append(m), 10)

    def prepare(self, own: Vehicle, other: Vehicle, filtered: bool) -> None:
        """Return when every topic works both ways, and the filter is on or off as asked."""

        def answers() -> bool:
            self._nanoseconds += _PAUSE
            answer = self._try_exchange(own, other, np.zeros(3), patience=0.2)
            return answer is not None and answer.status != "braking"

        def switches(on: bool) -> bool:
            future = self._enable.call_async(SetBool.Request(data=on))
            return self._spin_until(future.done, _RESEND)

        self._retry(lambda: self._spin_until(self._enable.service_is_ready, _RESEND))
        self._retry(lambda: switches(True))
        self._retry(answers)
        copies = copy.deepcopy((own, other))
        for _ in range(round(1 / PERIOD)):  # Two pauses in a row would pass for slow states.
            for each in copies:
                each.step(np.zeros(3), PERIOD)
            self.exchange(*copies, np.zeros(3))
        self._retry(lambda: switches(filtered))
        self._nanoseconds += _PAUSE

    def exchange(self, own: Vehicle, other: Vehicle, nominal: FloatArray) -> Answer:
        """Advance the clock by one period, publish the states, and return the filter's answer."""
        self._nanoseconds += round(PERIOD * 1e9)
        deadline = time.monotonic() + _PATIENCE
        while (answer := self._try_exchange(own, other, nominal, _RESEND)) is None:
            _check(deadline)
        return answer

    def _try_exchange(
        self, own: Vehicle, other: Vehicle, nominal: FloatArray, patience: float
    ) -> Answer | None:
        commands, statuses = self._commands, self._statuses
        for inbox in (commands, statuses):
            inbox.clear()
        stamp = Time(sec=self._nanoseconds // 10**9, nanosec=self._nanoseconds % 10**9)
        self._ticks.publish(Clock(clock=stamp))
        self._other.publish(messages.odometry(stamp, other, "other"))
        self._nominal.publish(messages.acceleration(stamp, nominal))
        self._own.publish(messages.odometry(stamp, own, "own"))

        def answered() -> bool:
            return (
                bool(commands and statuses)
                and commands[-1].header.stamp == stamp
                and statuses[-1].data != "no_state"
            )

        if not self._spin_until(answered, patience):
            return None
        linear = commands[-1].accel.linear
        return Answer(np.array([linear.x, linear.y, linear.z]), statuses[-1].data)

    def _spin_until(self, condition: Callable[[], bool], patience: float) -> bool:
        deadline = time.monotonic() + patience
        while not condition():
            if time.monotonic() > deadline:
                self._check_alive()
                return False
            self._spinner.spin_once(timeout_sec=0.05)
        return True

    def _retry(self, attempt: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not attempt():
            _check(deadline)


def _check(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise TimeoutError(
            f"the node gave no answer in {_PATIENCE:.0f} s; if the machine is busy, try again (the "
            "first start compiles the filter), else check that DDS may use loopback"
        )
