"""The life of a process that hosts a node: start, signals, and a clean exit."""

import importlib
import re
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hj_safety.errors import InputError
from hj_safety.ros.parameter_files import Entry, read_entries, read_file

_MODULES = (
    "rclpy",
    "nav_msgs.msg",
    "diagnostic_msgs.msg",
    "std_srvs.srv",
    "visualization_msgs.msg",
)
_INDENT = "indent each parameter under /** and ros__parameters, with plain spaces"
_MENDS = {
    "should be of same type": "write every number of a list with a decimal point, then a comma",
    "Sequences cannot be key": "ROS has no lists of lists, so write one flat list",
    "parsing a event": "save it as UTF-8 YAML, with a group's keys indented alike by plain spaces",
    "value before ros__parameters": _INDENT,
    "Sequences can only be values": _INDENT,
    "No value at": "give it a value, indent its keys under it, or delete it",
    "aliasing": "write the value out",
}

written: list[Entry] = []
"""The parameters that the arguments of the running `ros_context` give, to any node."""


def require_ros() -> None:
    """Raise InputError unless ROS 2 can be imported."""
    try:
        for module in _MODULES:
            importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2 ({str(error).splitlines()[0]}); source its setup.bash, "
            "or run pip install '.[ros]' in the checkout"
        ) from None


@contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """Initialise rclpy for the block, leaving signals to Python."""
    import rclpy
    from rclpy.exceptions import ParameterException
    from rclpy.logging import LoggingSeverity, get_logger
    from rclpy.signals import SignalHandlerOptions

    rcl_log = get_logger("rcl")
    rcl_log.set_level(LoggingSeverity.FATAL)  # It would add a line that says less than ours.
    try:
        rclpy.init(args=["hj-safety", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the ROS arguments cannot be used: {_explain(str(error))}") from None
    finally:
        if rcl_log.get_effective_level() == LoggingSeverity.FATAL:
            rcl_log.set_level(LoggingSeverity.UNSET)
    try:
        written[:] = read_entries(arguments)
        yield
    except ParameterException as error:
        raise InputError(str(error)) from None
    finally:
        written.clear()
        rclpy.try_shutdown()


def _explain(error: str) -> str:
    """Return rcl's reason for refusing its arguments, with the line that it means and a mend."""
    reason = " ".join(error.split()).split(", at ")[0].split("initialize rcl: ")[-1].strip()
    if found := re.search(r"'--params-file (.*?)'\. Error.* at line(?:_num)? (\d+)", reason):
        lines = read_file(found[1]).splitlines()[int(found[2]) - 1 :]
        reason += f" ({lines[0].strip()[:60]})" if lines else ""
    return "; ".join([reason, *(mend for words, mend in _MENDS.items() if words in reason)])


class Signals:
    """SIGINT and SIGTERM interrupt the start, which may be solving tables, at once."""

    def __init__(self) -> None:
        self._received = False
        self._deferred = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._receive)

    def defer(self) -> Callable[[], bool]:
        """From now on only note a signal. Return the function that tells whether one came."""
        self._deferred = True
        return lambda: self._received

    def _receive(self, number: int, frame: object) -> None:
        first, self._received = not self._received, True
        if first and not self._deferred:
            raise KeyboardInterrupt


def host(run: Callable[[Signals], None], arguments: Sequence[str] | None) -> int:
    """Call `run` with ROS initialised, and return the exit code: 2 for bad input, else 0."""
    try:
        signals = Signals()
        require_ros()
        with ros_context(sys.argv[1:] if arguments is None else arguments):
            run(signals)
    except InputError as error:
        print(f"hj-safety: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        pass
    return 0
