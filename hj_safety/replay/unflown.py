"""The filter of an open-loop replay, whose commands the recorded vehicle never flew."""

import copy
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.filter import Decision, SafetyFilter, Status

_PRECEDENCE = list(Status).index
_WITHOUT_CERTIFICATE = (Status.UNCERTIFIED, Status.INVALID)


class OpenLoopStatus(str, Enum):
    """The status that only an open loop has. It is no certificate."""

    UNFLOWN = "unflown"  # An avoidance that would be certified had the earlier commands been flown.


class UnflownFilter(SafetyFilter):
    """Chooses commands as the filter does, but certifies each from its own state alone.

    A filter's memory vouches for three things that hold only if it was obeyed: its last commands,
    an escape that it has begun, and the walls that it has kept among peers. The first is withheld
    with the time. Where either of the others may count, a filter without a past has the last word.
    """

    def __init__(self, guard: SafetyFilter) -> None:
        self.__setstate__(guard.__getstate__())
        self._judge = copy.copy(guard)

    def decide(  # type: ignore[override]
        self,
        own: ArrayLike,
        others: ArrayLike,
        nominal: ArrayLike,
        *doubts: Any,
        time: float | None = None,
        **roles: Any,
    ) -> Decision:
        chosen = super().decide(own, others, nominal, *doubts, **roles)
        if chosen.demoted:  # It may as well be the own vehicle that left its box.
            self.reset()
            chosen = super().decide(own, others, nominal, *doubts, **roles)
        remembered = chosen.avoiding or any(
            roles.get(role, False) is not False and np.any(roles[role])
            for role in ("peers", "parked")
        )
        if not remembered or chosen.status in _WITHOUT_CERTIFICATE:
            return chosen
        self._judge.reset()
        judged = self._judge.decide(own, others, chosen.acceleration, *doubts, **roles)
        if judged.status in _WITHOUT_CERTIFICATE:
            status: Any = OpenLoopStatus.UNFLOWN if chosen.avoiding else judged.status
            return chosen._replace(status=status, value=min(chosen.value, 0.0), safe_for=0.0)
        return judged._replace(
            avoiding=chosen.avoiding or judged.avoiding,
            status=max(chosen.status, judged.status, key=_PRECEDENCE),
            outside_model=chosen.outside_model,
        )
