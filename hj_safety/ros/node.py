"""The safety filter as a managed ROS 2 node."""

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_msgs.msg import Float64, String
from std_srvs.srv import SetBool

from hj_safety.filter import Fence
from hj_safety.ros.backlog import Backlog
from hj_safety.ros.changes import Changes
from hj_safety.ros.connection import connect, open_link, open_sensors
from hj_safety.ros.contracts import Announcer, hear_contracts
from hj_safety.ros.diagnostics import Diagnostics
from hj_safety.ros.link import copy_time, seconds
from hj_safety.ros.markers import Markers
from hj_safety.ros.parameters import check_unused, pin_clock
from hj_safety.supervisor import Command
from hj_safety.supervisor.encounters import Encounters
from hj_safety.supervisor.zones import describe_fence

_WATCH_PERIOD = 0.1  # s of wall time, so that a paused simulation does not silence the watch


class SafetyFilterNode(LifecycleNode):
    """Answers each own state with a command, while active.

    Everything is checked, loaded and compiled before the topics appear. The lifecycle only gates
    the output, so an inactive node keeps listening and its first command is well informed.
    """

    def __init__(self) -> None:
        super().__init__("safety_filter")
        self._active = False
        self._command: Command | None = None
        self._backlog = backlog = Backlog(self)
        self._link = link = open_link(self, backlog.warn)
        self._supervisor = link.supervisor
        fence = link.supervisor.guard.fence
        self._encounters = Encounters(link.supervisor, fence, backlog.inform, backlog.warn)
        self._markers = Markers(link)
        self._value = link.publisher(Float64, "~/value")
        self._status = link.publisher(String, "~/status")
        self._value_message, self._status_message = Float64(), String()
        self.create_service(SetBool, "~/enable", self._enable)
        kind, observe, self._send = connect(link)
        self._sensors = open_sensors(link, backlog.inform)
        agreements = hear_contracts(link, backlog.inform)
        self._announcer = Announcer(link, agreements)
        self._diagnostics = Diagnostics(link, self._status, self._encounters, agreements)
        self.create_timer(_WATCH_PERIOD, self.watch, clock=Clock(clock_type=ClockType.STEADY_TIME))
        own_topic = self._supervisor.own.source.name
        self.own_subscription = link.subscribe(kind, own_topic, self._deciding(observe))
        autostart = link.parameter("autostart", True, "Configure and activate without being told")
        check_unused(self)
        self.changes = Changes(self, link.supervisor.guard, self._set_fence, backlog)
        pin_clock(self)
        if autostart:
            self.trigger_configure()
            self.trigger_activate()
        self._announcer.announce(self._active)
        if self._sensors:
            self._sensors.start()

    def use_slack(self) -> None:
        """Do a little of the work that no command waits for."""
        if not self._backlog.write_one():
            self._markers.advance(self._command)

    def watch(self) -> None:
        """Keep the contract and the diagnostics up to date, and notice a silent own state."""
        self._announcer.announce(self._active)
        self._diagnostics.watch(self._active, self._command)

    def stop(self) -> None:
        """Tell the peers and then cease commanding, while the publishers still work."""
        self._announcer.announce(active=False)
        self._active, self._command = False, None
        self._link.stop()
        self._supervisor.interrupt()

    def leave(self) -> None:
        """Stop, and give the peers time to hear of it before the process ends."""
        try:
            self.stop()
            self._announcer.wait_until_heard()
        finally:
            if self._sensors:
                self._sensors.close()

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active = True
        own, *others = (
            self._link.resolve(vehicle.source.name)
            for vehicle in (self._supervisor.own, *self._supervisor.others)
        )
        # ROS silently skips a parameter file that is keyed by another node's name: show the result.
        fence = describe_fence(self._supervisor.guard.fence)
        avoided = ", ".join(others) or "no vehicle"
        around = self._supervisor.surroundings
        sources = [self._link.resolve(each.source.name) for each in self._supervisor.feeds]
        sources += [self.get_parameter("map.file").value] if around and around.senses.map else []
        fence += f"; obstacles from {', '.join(sources)}" if sources else "; no map or sensor"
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
                if supervisor.surroundings:
                    supervisor.surroundings.update(link.now())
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
            if not link.commanding:  # Until they hear that we hold back, peers give us room.
                link.commanding = True
                self._announcer.announce(active=True)

        def decide_and_look(message: Any) -> None:
            decide(message)
            if self._sensors:
                self._sensors.serve()

        return decide_and_look if self._sensors else decide

    def _report(self, now: float, command: Command) -> None:
        self._value_message.data = float(command.decision.value)
        self._value.publish(self._value_message)
        self._status_message.data = command.status
        self._status.publish(self._status_message)
        self._encounters.note(now, command)

    def _set_fence(self, fence: Fence) -> None:
        self._supervisor.set_fence(fence)
        self._encounters.fence = fence

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._supervisor.enable(self._link.now(), request.data)
        self._announcer.announce(self._active)
        response.success = True
        response.message = "enabled" if request.data else "disabled: commands pass unchecked"
        self.get_logger().warning(response.message)
        return response
