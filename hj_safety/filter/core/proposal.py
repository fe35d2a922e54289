"""What the policy asks of the core. No guarantee depends on any of it."""

import numpy as np

from hj_safety.filter.core.model import per_axis, per_face
from hj_safety.problem.definition import MAX_OTHERS

PROPOSAL = np.dtype(
    [
        # For boxes.py. Of several places for a wall it takes the one furthest past the `wish`, by
        # `weight`. It takes none short of `keep`, nor inside the margin if `firm`.
        *per_face("wish", "weight", "keep"),
        ("firm", "i8"),
        ("sight", "f8"),  # It wants no word of a peer whose box is further (m) from the own.
        # For intruders.py: the vehicles that accelerate too hard, from which no escape is wanted.
        ("spared", "i8", (MAX_OTHERS,)),
        # For gate.py: the command, and the manoeuvre that is offered to back it up.
        *per_axis("command"),
        ("ways", "i8", (3,)),
        ("renews", "i8"),  # If not, the backup keeps its expiry, and none follows it.
    ]
)
