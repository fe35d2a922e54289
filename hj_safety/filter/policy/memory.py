"""What the policy carries from one decision to the next. All zeros is a blank memory."""

import numpy as np

from hj_safety.filter.core.boxes import WALLS
from hj_safety.filter.core.model import per_axis, per_face
from hj_safety.problem.definition import MAX_OTHERS

OPTIONS = np.dtype([("smooth", "i8"), ("detours", "i8")])
GUIDE = np.dtype(
    [
        *per_axis("last_command"),
        # gentle.py and holds.py
        ("walls", WALLS),  # The core's, and those against vehicles that are no peers.
        ("boxed", "i8"),  # Whether this decision has worked out the own box in those.
        ("apart", "i8", (MAX_OTHERS,)),  # How each such vehicle's box is apart, by its serial.
        *per_face("gentle"),  # The most acceleration that comes calmly to rest.
        *per_face("binding"),  # The most that an escape or a dodge may use.
        # blocked.py
        *per_axis("resting_place"),
        ("rested", "f8"),  # For how long (s) the vehicle has been held there.
        # escape.py
        ("committed", "i8"),  # Whether the backup's manoeuvre is still the one to prefer.
        ("seen", "i8"),  # The highest serial of a vehicle at the last decision.
        ("leaning", "i8"),  # Whether smooth mode has begun to fly it.
        ("expiring_until", "f8"),  # Until this time on the core's clock, it is not renewed.
        # steering.py
        ("course", "f8", (2,)),  # The level velocity that the planner seems to be after.
        ("turn", "f8"),  # By how much (rad) that is turned to the left,
        ("turned_for", "i8"),  # and for which keep-out box's cause, or vehicle's serial.
        # jams.py
        ("detour", "i8"),
        ("heading", "f8"),  # The nominal course at the last decision.
        ("stalled", "f8"),  # For how long (s) it has made no progress,
        ("wound", "f8"),  # how far (rad) the course has swung meanwhile,
        ("circled", "f8"),  # and how far (m) the vehicle has flown across it.
        ("free_for", "f8"),  # For how long (s) the way has been free again.
        ("level", "f8"),  # The height of a jam,
        ("cruising_level", "f8"),  # and that at which it is flown over.
    ]
)
