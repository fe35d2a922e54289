"""The safety filter as a managed ROS 2 node."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_msgs.msg import Float64, String
from std_srvs.srv import SetBool

from hj_safety.ros.connection import connect, open_link
from hj_safety.ros.diagnostics import Diagnostics
from hj_safety.ros.link import copy_time, seconds
from hj_safety.ros.markers import Markers
from hj_safety.ros.parameters import check_unused, pin_clock
from hj_safety.supervisor import Command, Fault


class SafetyFilterNode(LifecycleNode):
    """Answers each own state with a command, while active.

    Everything is checked, loaded and compiled before the topics appear. The lifecycle only gates
    the output, so an inactive node keeps listening and its first command is well informed.
    """

    def __init__(self) -> None:
        super().__init__("safety_filter")
        self._active = False
        self._command: Command | None = None
        # Writing a line takes longer than a decision, so lines wait for the slack after a command.
        self._unwritten: deque[str] = deque(maxlen=1000)
        self._link = link = open_link(self, self._unwritten.append)
        self._supervisor = link.supervisor
        self._markers = Markers(link)
        self._value = link.publisher(Float64, "~/value")
        self._status = link.publisher(String, "~/status")
        self._diagnostics = Diagnostics(link, self._status, lambda: (self._active, self._command))
        self._value_message, self._status_message = Float64(), String()
        self.create_service(SetBool, "~/enable", self._enable)
        kind, observe, self._send = connect(link)
        own_topic = self._supervisor.own.source.name
        self.own_subscription = link.subscribe(kind, own_topic, self._deciding(observe))
        autostart = link.parameter("autostart", True, "Configure and activate without being told")
        check_unused(self)
        pin_clock(self)
        if autostart:
            self.trigger_configure()
            self.trigger_activate()

    def use_slack(self) -> None:
        """Do a little of the work that no command waits for."""
        if self._unwritten:
            self.get_logger().warning(self._unwritten.popleft())
        else:
            self._markers.advance(self._command)

    def stop(self) -> None:
        """Cease commanding, while the publishers still work."""
        self._active, self._command = False, None
        self._link.stop()
        self._supervisor.interrupt()

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active = True
        own, *others = (
            self._link.resolve(vehicle.source.name)
            for vehicle in (self._supervisor.own, *self._supervisor.others)
        )
        # ROS silently skips a parameter file that is keyed by another node's name: show the result.
        bounds = [list(self.get_parameter(f"fence.{side}").value) for side in ("lower", "upper")]
        fenced = any(map(math.isfinite, bounds[0] + bounds[1]))
        fence = "fence from {} to {}".format(*bounds) if fenced else "no fence"
        boxes = len(self.get_parameter("fence.keep_out").value or ()) // 6
        fence += f"; {boxes} keep-out boxes" if boxes else ""
        avoided = ", ".join(others) or "no vehicle"
        self.get_logger().info(f"active: keeping {own} from {avoided}; {fence}")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.stop()
        self.get_logger().info("inactive: publishing no command")
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._supervisor.reset()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate

    def _deciding(self, observe: Callable[[Any], None]) -> Callable[[Any], None]:
        """Return the own state's callback: observe, decide, publish, and only then report."""
        supervisor, link = self._supervisor, self._link

        def decide(message: Any) -> None:
            observe(message)
            if not self._active:
                return
            now = link.now()
            command = supervisor.step(now)
            if command is None:
                self._command = None
                link.stop()
                return
            # A command carries the stamp of the state that it answers, if that is on our clock.
            header = getattr(message, "header", None)
            if header and seconds(header.stamp) == supervisor.own.time:
                stamp = copy_time(header.stamp)
            else:
                stamp = self.get_clock().now().to_msg()
            self._command = command = self._send(command, stamp) or command
            self._report(now, command)
            link.commanding = True

        return decide

    def _report(self, now: float, command: Command) -> None:
        self._value_message.data = float(command.decision.value)
        self._value.publish(self._value_message)
        self._status_message.data = status = command.status
        self._status.publish(self._status_message)
        if command.in_control and status in ("uncertified", "outside_model"):
            self._supervisor.faults.note(now, self._supervisor.own.source.name, Fault(status))

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._supervisor.enable(self._link.now(), request.data)
        response.success = True
        response.message = "enabled" if request.data else "disabled: commands pass unchecked"
        self.get_logger().warning(response.message)
        return response
