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
FOLLOWING = 0.75  # Behind a peer at its own speed, it looks this far ahead,
BESIDE = 1 / 3  # and leaves one that is off to a side this share of a standing room.

# surfaces.py
ROUGHNESS = 3.0  # Sliding along a map, it keeps this many times the map's spread further off.

# manoeuvres.py and choice.py
RETREAT = math.radians(30)  # A manoeuvre this near an intruder's course only runs ahead of it.
LOYALTY = 0.5  # Another manoeuvre must be this share better to replace the one in use.

# smoothing.py
DECAY_RATE = 2.5  # Of the value, per reaction time. A faster decay rings with the vehicle's lag.

# track.py
LEAD = 0.25  # s. A planner is taken to be after the velocity that its command gives in this time.
ALONG = math.radians(30)  # One that is ahead, and within this angle of the course, is a leader.
GRAZING = 0.1  # A course with less than this share towards a wall slides along it.

# guide.py and berth.py
FORESIGHT = 2.0  # Once held up, it looks this many times further ahead than the gentle law.
LINGERING = 1 / 4  # An intruder lingers while it is slower than this share of the speed limits.

# bends.py. Losing all progress costs 2. The others are for running into a vehicle at once, going
# to the left, changing the bend by the whole speed, and a last resort, such as backing off.
CONTACT, LEFT, CHANGE, RESORT = 3.5, 0.15, 0.2, 4.0
DANGER = 25.0  # While there is a threat, the very centre of a box counts as this many contacts.

# routes.py and goal.py. Lengths are in spacings of peers that hover.
REACH, DETOUR = 6.0, 12.0  # A goal that is unknown is taken to be so far. No route adds more.
WORTH = 3.0  # Nor does one add more than this many times the distance to a goal that is sure.
LIFT = 2.5  # Leaving the level by a metre counts as this many metres of a route.
PATIENCE = 5.0  # s. A detour has failed if the goal is not a spacing nearer after this long.
TRAFFIC = 0.3  # While others move close by, only this share of the time counts.
SWING = math.radians(20)  # When the course has swung this far, it shows where the goal is.

# following.py and mates.py, for a fleet in one process
PACE = 0.1  # s. A model takes up a new velocity with this time constant.
GAIN = 2.5  # 1/s. It asks for this speed for each metre that it is off its plan.
OVERDRIVE = 1.5  # A plan's jerk may add to its command, up to this share of the acceleration limit.
CLIMB = (
    0.75  # The share of that limit that it takes upwards of its own accord. Turns need thrust too.
)
MARGIN = 0.15  # Off its plan, a model keeps this share of the collision half-size to spare.

# oncoming.py. Two models meet if their courses pass within so many spacings, within this time (s).
MEETING, SOON = 1.5, 3.0
KEEP_RIGHT, MOST_RIGHT = 0.15, 0.9  # The turn (rad) for each, and for all together.
