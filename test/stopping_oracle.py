"""How the own vehicle stops on one axis, by root finding: slow, and borrowing nothing."""

import math

from scipy.optimize import bisect, brentq


def turn_time(r):
    """Return the longest from full braking until the acceleration changes sign."""
    most, least = r.acceleration + r.disturbance, r.acceleration - r.disturbance
    return r.lag * math.log((most + least) / least) + most / r.jerk


def turning_point(r, velocity, push, late):
    """Fly `push` for `late` seconds, then brake, in a tailwind. Return where the advance ends."""
    if velocity < 0:
        velocity *= max(1 - r.drag * (late + turn_time(r)), 0)
    braking, excess = r.acceleration - r.disturbance, push + r.acceleration

    def state(time):
        """Full braking from the start, plus the excess acceleration while that lasts."""
        first, rest = min(time, late), max(time - late, 0)
        gained, flown = excess * first, excess * first * (time - first / 2)
        if r.lag:
            faded = r.lag * -math.expm1(-rest / r.lag)
            gained, flown = gained + excess * faded, flown + excess * r.lag * (rest - faded)
        elif ramp := min(rest, excess / r.jerk):
            ramped = (excess - r.jerk * ramp / 2) * ramp
            flown += (excess / 2 - r.jerk * ramp / 6) * ramp**2 + ramped * (rest - ramp)
            gained += ramped
        return (velocity - braking * time / 2) * time + flown, velocity - braking * time + gained

    fastest = 0
    if excess > braking:
        fastest = late + r.lag * math.log(excess / braking) + (excess - braking) / r.jerk
    if state(fastest)[1] <= 0:
        return -math.inf
    return state(brentq(lambda time: state(time)[1], fastest, 100))[0]


def worst_stop(r, velocity, age):
    return turning_point(r, velocity, r.acceleration, age + r.delay)


def fastest_retreat(r, age, must_get_further):
    """Return the fastest retreat that can still become an advance, or one that gains ground."""

    def can(speed):
        now = -(speed + r.acceleration * age) * age if must_get_further else -math.inf
        return 1 if worst_stop(r, -speed, age) > now else -1

    return bisect(can, 0, 50)
