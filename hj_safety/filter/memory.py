"""What the filter carries from one decision to the next."""

from typing import Any

import numpy as np

from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import Record, Ways
from hj_safety.problem.definition import MAX_OTHERS

_MEMORY = np.dtype(
    [
        ("ways", "i8", (3,)),  # The manoeuvre being flown, or held in reserve.
        ("certified_samples", "i8"),  # How many samples its certificate covered; 0 for none.
        ("endless", "i8"),  # Whether that certificate was for ever.
        ("refuted", "i8"),  # Whether it has been broken since, though the dodge goes on.
        ("dodging", "i8"),  # Whether the last decision flew it.
        ("impatience", "f8"),  # How long it has been stalled in a crowd.
        ("watched", "i8"),  # How many others there were at the last decision.
        ("last_seen", "f8", (MAX_OTHERS, 6)),
        ("last_age", "f8", (MAX_OTHERS,)),
        ("anchor", "f8", (MAX_OTHERS, 6)),  # The state that each one's acceleration is judged from.
        ("peer_for", "i8", (MAX_OTHERS,)),  # For how many more decisions each counts as a peer.
        ("among_peers", "i8"),  # Whether one of them is near.
    ]
)


def blank_memory() -> Any:
    """Return an empty memory, as an array of one record."""
    return np.zeros(1, _MEMORY)


@kernel
def recall(memory: Record) -> Ways:
    return memory.ways[0], memory.ways[1], memory.ways[2]


@kernel
def remember(memory: Record, ways: Ways, certified_samples: int, endless: bool) -> None:
    memory.ways[0], memory.ways[1], memory.ways[2] = ways
    memory.certified_samples, memory.endless = certified_samples, endless
    memory.dodging = memory.refuted = False
