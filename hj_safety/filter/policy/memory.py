"""What the policy carries from one decision to the next. All zeros is a blank memory."""

import numpy as np

from hj_safety.filter.core.boxes import WALLS
from hj_safety.filter.core.model import per_axis, per_face
from hj_safety.problem.definition import MAX_OTHERS

SURFACES = 2  # The most that it slides along at once: a corner has as many.
OPTIONS = np.dtype([("smooth", "i8"), ("detours", "i8")])
GUIDE = np.dtype(
    [
        *per_axis("wanted"),  # The command before the gentle law.
        # gentle.py and holds.py
        ("walls", WALLS),  # The core's, and those against vehicles that are no peers.
        ("boxed", "i8"),  # Whether this decision has worked out the own box in those.
        ("apart", "i8", (MAX_OTHERS,)),  # How each such vehicle's box is apart, by its serial.
        *per_face("gentle"),  # The most acceleration that comes calmly to rest.
        *per_face("easing"),  # Whether a vehicle has held the last command back.
        *per_face("standoff"),  # How far (m) from such a vehicle's wall to rest.
        *per_face("binding"),  # The most that an escape may use.
        # surfaces.py and sliding.py
        *per_face("calm", "feeler"),  # The box of a calm stop, and a part of it that is free.
        ("felt", "i8"),  # How many surfaces are near,
        ("surfaces", "i8", (SURFACES,)),  # their causes,
        *((name, "f8", (SURFACES, 3)) for name in ("normals", "last_normals")),  # the ways there,
        # and how far (m) each is from the vehicle, from the calm box, and from the origin.
        *((name, "f8", (SURFACES,)) for name in ("distances", "spares", "behind")),
        ("berths", "f8", (SURFACES,)),  # How much (m) to keep spare on a course that runs into it.
        # The most acceleration towards each, and how much it has taken out of the command.
        *((name, "f8", (SURFACES,)) for name in ("most", "pushes")),
        # blocked.py
        *per_axis("resting_place"),
        ("rested", "f8"),  # For how long (s) the vehicle has been held there.
        # escape.py
        ("committed", "i8"),  # Whether the backup's manoeuvre is still the one to prefer.
        ("seen", "i8"),  # The highest serial of a vehicle at the last decision.
        ("leaning", "i8"),  # Whether smooth mode has begun to fly it.
        ("expiring_until", "f8"),  # Until this time on the core's clock, it is not renewed.
        # guide.py
        *per_axis("course"),  # The velocity that the planner seems to be after,
        *per_axis("bend"),  # and what is added to it.
        *per_axis("aside"),  # How far (m) bends have taken the vehicle out of a threat's way.
        ("chosen", "i8"),  # Which bend was the best,
        ("sweep", "i8"),  # and which share of them is tried next, against a map or a zone.
        ("held", "i8"),  # Whether the last command was changed for a vehicle or a keep-out box.
        ("exposed", "i8"),  # Whether no escape was offered with it.
        ("dodging", "i8"),  # Whether a threat would hit the vehicle if that stood still.
        # berth.py
        ("escaping", "i8"),  # Whether the last command was an escape's,
        ("value", "f8"),  # and the value (m) that it left.
        ("berth", "f8"),  # How far (m) to keep from the centre of an intruder that lingers, or 0.
        ("pressed", "f8"),  # For how long (s) the course has led mostly into that circle.
        # attempts.py
        ("waited", "f8"),  # For how long (s) something has been in the way,
        ("free", "f8"),  # or nothing has.
        ("attempt", "i8"),  # Which kind has begun, if any,
        *per_axis("start", "heading"),  # where, and on which course,
        ("spent", "f8"),  # how much patience (s) it has used,
        ("stuck", "f8"),  # and for how much of that the vehicle has hardly moved.
        ("fastest", "f8"),  # The most (m/s) that the planner has asked for in it.
        ("hurried", "i8"),  # Whether a plan is known to be running on meanwhile.
        *per_axis("goal"),  # Where the goal seems to be,
        ("taken", "f8"),  # and for how long (s) something has stood there.
        *per_axis("anchor"),  # Where it stays once it has given up at a surface,
        ("anchored", "i8"),  # and whether it does.
        *per_axis("wish"),  # The course when the vehicle came to rest.
    ]
)
