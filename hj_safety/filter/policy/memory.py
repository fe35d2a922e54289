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
        ("held", "i8"),  # Whether the last command was changed for a vehicle or a keep-out box.
        ("exposed", "i8"),  # Whether no escape was offered with it.
        ("waited", "f8"),  # For how long (s) something has been in the way,
        ("free", "f8"),  # or nothing has,
        ("quiet", "f8"),  # and for how long nothing close by has moved.
        ("layer", "i8"),  # Whether the route leads over (1) or under (-1).
        # berth.py
        ("escaping", "i8"),  # Whether the last command was an escape's,
        ("value", "f8"),  # and the value (m) that it left.
        ("berth", "f8"),  # How far (m) to keep from the centre of an intruder that lingers, or 0.
        ("pressed", "f8"),  # For how long (s) the course has led mostly into that circle.
        # goal.py
        *per_axis("start", "heading"),  # A place on the way to the goal, and the course there.
        ("spent", "f8"),  # How much patience (s) has been used, or inf after a trespass,
        ("gained", "f8"),  # and how much (m) nearer the goal has come meanwhile.
        ("fastest", "f8"),  # The most (m/s) that the planner has asked for on the way there.
        ("distance", "f8"),  # How far (m) off the goal seems to be,
        ("sure", "i8"),  # and whether the planner has let up, as near one.
        *per_axis("wish"),  # The course of the last decision, or since the vehicle came to rest.
        # rays.py
        *per_axis("opening"),  # The best place to get through a surface, or NaN,
        ("sweep", "f8"),  # and where along it, from 0 to 1, the last other one was tried.
        *per_axis("anchor"),  # Where it stays once it has given up at a surface,
        ("anchored", "i8"),  # and whether it does.
    ]
)
