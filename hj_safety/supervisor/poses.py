"""The recent poses of one vehicle, between two of which its velocity is taken."""

import math
from collections import deque
from collections.abc import Callable

from hj_safety.supervisor.repeats import Repeats
from hj_safety.supervisor.settings import Settings
from hj_safety.supervisor.stamps import NEVER

Pose = tuple[float, float, float, float]
"""A time and a position."""

_MAX_POSES = 4096


class Poses:
    """Keeps the poses since the last gap or jump, less a relay's repeats.

    `is_jump` judges each step, from its time, how long it took, and its x, y and z.
    """

    def __init__(
        self,
        settings: Settings,
        timeout: float,
        repeats: Repeats,
        is_jump: Callable[[float, float, float, float, float], bool],
    ) -> None:
        self._timeout, self._repeats, self._is_jump = timeout, repeats, is_jump
        self._window, self._jitter = settings.velocity_window, 2 * settings.position_noise
        self._kept: deque[Pose] = deque(maxlen=_MAX_POSES)
        self._first = self._changed = self._jumped = NEVER
        self._stepped = False  # whether the last change was more than jitter

    def clear(self) -> None:
        """Start again with the next pose."""
        self._kept.clear()

    def take(self, time: float, x: float, y: float, z: float) -> Pose | None:
        """Take a pose, and return the earlier one that gives its velocity, if it is new."""
        kept, repeats, window = self._kept, self._repeats, self._window
        then, x0, y0, z0 = last = kept[-1] if kept else (NEVER, x, y, z)
        if not 0.0 <= time - then <= self._timeout:
            kept.clear()
            self._first, self._changed, self._stepped = time, time, False
        elif x != x0 or y != y0 or z != z0:
            self._step(last, time, x - x0, y - y0, z - z0)
        elif time - self._changed < repeats.patience and (self._stepped or time < repeats.until):
            if time > then:
                repeats.note(time, self._stepped)
            return None
        else:
            repeats.until = NEVER  # Nothing new has come, so it stands.
        kept.append((time, x, y, z))
        if repeats.doubt or time < repeats.until:
            repeats.date(time)
            window = repeats.window(window)
        if time - kept[0][0] < self._window:
            return None
        while time - kept[1][0] >= window:
            kept.popleft()
        return kept[0]

    def timing_error(self, then: float, time: float) -> float:
        """Return the share of a relayed velocity between these times that may be error."""
        doubt = self._repeats.doubt
        # The first pose that a relay sends may be of any age.
        return 1.0 if then == self._first else doubt / max(time - then - doubt, doubt)

    def _step(self, last: Pose, time: float, dx: float, dy: float, dz: float) -> None:
        kept, repeats, then = self._kept, self._repeats, last[0]
        since, self._changed = self._changed, time
        self._stepped = math.hypot(dx, dy, dz) > self._jitter
        # What was taken for a halt was a relay's repeats, if it ends so soon.
        relayed = self._stepped and then > since > time - repeats.patience
        if self._is_jump(time, time - (since if relayed else then), dx, dy, dz):
            kept.clear()
            relayed &= since == self._jumped  # One jump proves no relay.
            self._stepped, self._jumped = relayed or time < repeats.until, time
        elif relayed:
            while kept and kept[-1][0] >= since:
                kept.pop()
            kept.append((since, *last[1:]))
        if relayed:
            repeats.note(then)
