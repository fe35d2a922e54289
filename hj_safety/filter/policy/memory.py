"""What the policy carries from one decision to the next. All zeros is a blank memory."""

import numpy as np

from hj_safety.filter.core.boxes import WALLS
from hj_safety.filter.core.model import per_axis, per_face
from hj_safety.problem.definition import MAX_OTHERS

OPTIONS = np.dtype([("smooth", "i8"), ("detours", "i8")])
GUIDE = np.dtype(
    [
        *per_axis("last_command"),
        *per_axis("wanted"),  # The command before the gentle law.
        # gentle.py and holds.py
        ("walls", WALLS),  # The core's, and those against vehicles that are no peers.
        ("boxed", "i8"),  # Whether this decision has worked out the own box in those.
        ("apart", "i8", (MAX_OTHERS,)),  # How each such vehicle's box is apart, by its serial.
        *per_face("gentle"),  # The most acceleration that comes calmly to rest.
        *per_face("easing"),  # Whether a vehicle has held the last command back.
        *per_face("standoff"),  # How far (m) from such a vehicle's wall to rest.
        *per_face("binding"),  # The most that an escape or a dodge may use.
        # blocked.py
        *per_axis("resting_place"),
        ("rested", "f8"),  # For how long (s) the vehicle has been held there.
        # escape.py
        ("committed", "i8"),  # Whether the backup's manoeuvre is still the one to prefer.
        ("seen", "i8"),  # The highest serial of a vehicle at the last decision.
        ("leaning", "i8"),  # Whether smooth mode has begun to fly it.
        ("expiring_until", "f8"),  # Until this time on the core's clock, it is not renewed.
        # guide.py
        *per_axis("course"),  # The velocity that the planner seems to be after.
        ("held", "i8"),  # The vehicle or keep-out box that the last command was changed for.
        ("turn", "f8"),  # By how much (rad) the course is turned to the left.
        ("lanes", "i8"),  # A bit for each face that is being passed.
        # attempts.py
        ("waited", "f8"),  # For how long (s) something has been in the way,
        ("free", "f8"),  # or nothing has.
        ("attempt", "i8"),  # Which kind has begun, if any,
        *per_axis("start", "heading"),  # where, and on which course,
        ("spent", "f8"),  # and how much patience (s) it has used.
        ("stuck", "f8"),  # For how much of the attempt (s) the vehicle has got nowhere.
        *per_axis("wish"),  # The course when the vehicle came to rest.
    ]
)
