"""Every tuned number. A change here can spoil a flight, but cannot break a guarantee."""

import math

STILL = 0.1  # A vehicle slower than this (m/s), beyond the declared error, is standing still.
ARRIVED = 0.2  # A planner that asks for less than this share of the acceleration limit is there.
PAUSE = 1.0  # s. A vehicle that is held up for less than this may only be waiting its turn.

# gentle.py. Times are in reaction times.
CREEP = 2.2  # The last of the distance to a wall shrinks with this time constant,
TRACKING = 1.25  # and the velocity follows with this one.
BRAKING = 0.55  # The share of the acceleration that it plans to use.
CUSHION = 0.1  # It rests this far off, in units of acceleration x time².

# manoeuvres.py and choice.py
RETREAT = math.radians(30)  # A manoeuvre this near an intruder's course only runs ahead of it.
LOYALTY = 0.5  # Another manoeuvre must be this share better to replace one that is leant towards.

# smoothing.py
DECAY_RATE = 2.5  # Of the value, per reaction time. A faster decay rings with the vehicle's lag.

# steering.py
TURNS = 12  # Tried to each side, up to a half-turn.
TURN_RATE = 8.0  # rad/s
LEAD = 1.4  # A planner is taken to be after the velocity that it has in so many reaction times,
LEAST_LEAD = 0.3  # or seconds.
TURN_FORESIGHT = 4.0  # In leads.
# Costs, in radians of turn: of running into something at once, of the left, and of a change.
CONTACT, LEFT, CHANGE = 3.5, 0.35, 0.25

# obstacles.py
DEPTH = 1.3  # In z, one within this many passing distances can still be in the way.
GRAZING = 0.2  # A velocity with less than this share towards a vehicle only slides along it.

# jams.py
PROGRESS = 0.5  # Less than this share of the intended speed, along the course, is a stall.
PATIENCE = 4.0  # s of that, after which the detour has failed.
# A course that has swung this far (rad) meanwhile circles a place. If that is within this many
# passing distances, and it has been tried from this wide an angle (rad), the place is taken.
CIRCLING, NEAR, WOUND = 0.7, 2.1, 2.5
FIRST_HEADING = 1.0  # rad. Any will do that is off the axes and diagonals, which layouts follow.

# dodge.py
DODGE_FORESIGHT = 1.8  # In sidestep times, after the reaction.
AMPLE = 0.7  # A miss by this share of the collision half-size is as good as any wider one.
CALM = 0.02  # A change of the whole limit costs this share of that, so that sides do not swap.
