"""Keeping the middleware's timers from interrupting a burst of messages.

Each reliable message wakes Fast DDS's thread of timed events. On a shared core Linux switches to it
and back every time, which costs more than the message itself.
"""

import os
from contextlib import suppress
from pathlib import Path

_TIMED_EVENTS = "dds.ev."  # How Fast DDS names that thread. Others receive the messages.


def defer_timed_events() -> None:
    """Have that thread wait its turn when woken. It keeps its share, and any real-time policy."""
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # It has ended, or its policy is not ours to set.
            number, name = int(thread.name), (thread / "comm").read_text(errors="replace")
            if name.startswith(_TIMED_EVENTS) and os.sched_getscheduler(number) == os.SCHED_OTHER:
                os.sched_setscheduler(number, os.SCHED_BATCH, os.sched_param(0))
