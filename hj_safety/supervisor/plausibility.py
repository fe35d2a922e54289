"""What no vehicle in flight can do, on plain floats."""

import math
from collections import deque
from collections.abc import Sequence

State = tuple[float, float, float, float, float, float]

_RUN = 16  # positions in a row
_TURNS = 3  # changes between left and right among them, which a smooth track does not have
_STRAIGHT = 0.01  # rad; less of a turn may be rounding

USUAL_SPEED = 10.0
"""The speed (m/s) up to which a state is believed with nothing before it."""
ANY_LEAP = 3.0
"""What a bump or an estimator's correction may add to a velocity at once (m/s)."""
ANY_ACCELERATION = 50.0
"""More than a vehicle keeps up, whatever is declared of it (m/s²)."""


def is_moving(state: State) -> bool:
    """Return whether the next state must differ. Rounding can hide a millimetre a second."""
    return math.hypot(*state[3:]) > 1e-3


def has_flown(before: State, after: State, elapsed: float) -> bool:
    """Return whether two states in a row come from a vehicle, rather than from a constant.

    Either it moved as its velocity says, or every number jitters as a measured one does.
    """
    if all(one != two for one, two in zip(before, after, strict=True)):
        return True
    expected = [place + speed * elapsed for place, speed in zip(before, after[3:], strict=False)]
    return math.dist(expected, after[:3]) < math.dist(before[:3], after[:3]) / 2


def cannot_stop_dead(before: State, after: State, speed_change: float) -> bool:
    """Return whether the pose after these cannot be the same, if it can lose only so much speed.

    The ground stops a descent dead, and a made-up track anything: it has no jitter on some axis.
    """
    jitters = all(one != two for one, two in zip(before[:3], after, strict=False))
    return jitters and math.hypot(after[3], after[4]) > speed_change


def bears_out(before: State, after: State, elapsed: float, rival: Sequence[float]) -> bool:
    """Return whether two states in a row show that their velocity is the true one.

    They must agree on it, and it must explain their step better than the `rival` velocity does.
    """
    if elapsed <= 0 or math.dist(before[3:], after[3:]) > ANY_LEAP + ANY_ACCELERATION * elapsed:
        return False
    slope = [(after[axis] - before[axis]) / elapsed for axis in range(3)]
    return math.dist(slope, after[3:]) < math.dist(slope, rival)


class Unrest:
    """Tells a measured position, which never stands still to the last bit, from a made-up one."""

    __slots__ = ("_falls", "_left", "_step", "_turns")

    def __init__(self) -> None:
        self._falls, self._step, self._left = 0, 0j, False
        self._turns: deque[bool] = deque(maxlen=_RUN)

    def note(self, before: State, x: float, y: float, z: float) -> None:
        """Take the position that follows a state."""
        x0, y0, z0 = before[:3]
        if x != x0 and y != y0 and z != z0:
            step = complex(x - x0, y - y0)
            turn = step * self._step.conjugate()
            left = turn.imag > 0
            self._turns.append(left != self._left and abs(turn.imag) > _STRAIGHT * turn.real)
            self._step, self._left, self._falls = step, left, self._falls + 1 if z < z0 else 0
        elif x != x0 or y != y0 or z != z0:
            self._turns.clear()

    @property
    def must_go_on(self) -> bool:
        """Whether it keeps changing on every axis, in a zigzag. The ground may end a descent."""
        return len(self._turns) == _RUN > self._falls and sum(self._turns) >= _TURNS
