"""Running a command beyond the reach of Ctrl-C. SIGTERM to this process interrupts it instead.

A fleet needs its server and its motion capture until the filter has landed it.
"""

import signal
import subprocess
import sys
from collections.abc import Sequence


def main(command: Sequence[str]) -> int:
    """Run the command in a session of its own, and return its exit code."""
    signal.signal(signal.SIGINT, lambda *_: None)  # A child would inherit SIG_IGN.
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True) as child:
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: child.send_signal(signal.SIGINT))
        return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
