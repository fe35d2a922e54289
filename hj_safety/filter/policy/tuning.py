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
LOYALTY = 0.5  # Another manoeuvre, or lane, must be this share better to replace the one in use.

# smoothing.py
DECAY_RATE = 2.5  # Of the value, per reaction time. A faster decay rings with the vehicle's lag.

# track.py
LEAD = 0.35  # s. A planner is taken to be after the velocity that its command gives in this time.
ALONG = math.radians(30)  # One that is ahead, and within this angle of the course, is a leader.
GRAZING = 0.1  # A course with less than this share towards a wall slides along it.

# guide.py and obstacles.py
FORESIGHT = 2.0  # Once held up, it looks this many times further ahead than the gentle law.
LEEWAY = 1 / 6  # In standing rooms. A course that comes no nearer than this to a box is free.

# turns.py. A turn costs its angle (rad), and these: running into something at once, going to the
# left, and each radian of change.
CONTACT, LEFT, CHANGE = 3.5, 0.35, 0.25
TURNS, WIDEST = 12, 8  # Steps to a half-turn, and the most that are better than a lane.

# lanes.py. A lane costs the distance by which it is out of the way: times this in z, and this much
# for each metre that there is no room for. Where height is preferred, a level one costs so many
# standing rooms more.
HEIGHT, CRAMPED, CROWDED = 1.5, 10.0, 5.0

# attempts.py
PATIENCE = 6.0  # s of stepping aside without getting past, after which a detour has failed.
SWING = math.radians(45)  # When the course has swung this far, it shows where the goal is.
SIGHT = 0.25  # s. As `LEAD`, for that. A longer one would see a stiff planner's goal too near.

# dodge.py
DODGE_FORESIGHT = 1.8  # In sidestep times, after the reaction.
AMPLE = 0.7  # A miss by this share of the collision half-size is as good as any wider one.
CALM = 0.02  # A change of the whole limit costs this share of that, so that sides do not swap.
