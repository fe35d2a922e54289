"""What the core carries from one decision to the next. All zeros is a blank memory."""

import numpy as np

from hj_safety.filter.core.model import per_face

KEPT = 256  # Slots, for two reaction times at least. What does not fit counts as unknown.

BACKUP = np.dtype(
    [
        ("ways", "i8", (3,)),  # The manoeuvre.
        ("heights", "f8", (2,)),  # The walls in z that a level one keeps.
        ("expiry", "f8"),  # On `clock`. It is -inf once an assumption has broken.
        ("surely_left", "f8"),  # For how much of that (s) it can be promised.
    ]
)
MEMORY = np.dtype(
    [
        ("clock", "f8"),  # Seconds of flight, estimated where the time is not given.
        ("lapsed", "i8"),  # Whether the last command may not have kept its walls or its backup.
        # history.py, in rings. Commands that come in quick succession share a slot.
        ("sent", "i8"),  # How many slots have been filled in an unbroken run of known times.
        ("opened", "f8"),  # When the newest got its first command.
        ("known_from", "i8", (3,)),  # The first command that is sure to have been flown.
        ("sent_at", "f8", (KEPT,)),  # When each got its last.
        ("commands", "f8", (KEPT, 3, 2)),  # The most that they asked for, each way.
        ("pushes", "f8", (KEPT, 3, 2)),  # The most acceleration since the command before.
        *per_face("ramped", "lagged"),  # The most that the ramp and the lag can put out now.
        # survey.py and walls.py
        ("tracked", "i8"),  # How many vehicles were listed,
        ("seen", "i8"),  # and how many there have ever been.
        ("boxes_apart", "i8"),  # Whether the own stopping box is proved clear of fixed walls.
        # gate.py
        ("backup", BACKUP),
    ]
)
