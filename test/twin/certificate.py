"""Every manoeuvre's gaps to every intruder, and their minimum over time."""

import math

import numpy as np

from hj_safety.filter.model import HORIZON
from twin.curves import assured, before_wall, capped, other_front, utmost
from twin.roles import sides_away
from twin.vehicle import worst_stop


def minima(gaps):
    """Return the least of the maximum over axes from each sample to the next, and where that is.

    `gaps` is [..., axis, sample]. The least is at either end, or where two axes cross.
    """
    start, end = gaps[..., :-1], gaps[..., 1:]
    before, after = (each - np.roll(each, 1, axis=-2) for each in (start, end))
    crossings = np.divide(before, before - after, np.zeros_like(start), where=before * after < 0)
    ends = np.zeros_like(start[..., :1, :])
    fractions = np.concatenate((ends, ends + 1, crossings), axis=-2)
    lines = start[..., None, :] + fractions[..., None, :, :] * (end - start)[..., None, :]
    highest = lines.max(axis=-3)
    where = highest.argmin(axis=-2)[..., None, :]
    return highest.min(axis=-2), np.take_along_axis(fractions, where, -2)[..., 0, :]


class Certificate:
    """The curves for sending `command`, or with None, one no worse than the earlier commands."""

    def __init__(self, model, walls, runs, intruders, command):
        self.model, self.walls, self.intruders = model, walls, intruders
        self.own, self.axes, self.times = walls.own, walls.axes, model.times
        self.two_sided = len(intruders) > 1 or min(runs.values()) < math.inf
        self.least, self.most, self.known = {}, {}, {}
        for face in walls.faces:
            (number, side), axis = face, self.axes[face[0]]
            candidate = math.inf if command is None else side * command[number]
            least = assured(model, number, axis, side, candidate)
            if runs[face] < math.inf:
                least = before_wall(axis, least, runs[face], self.times)
            fence = walls.fence[face] if number < 2 else math.inf
            self.least[face], self.most[face] = least, utmost(axis, side, fence, self.times)

    def headroom(self, side):
        """Return how far a level manoeuvre may go in z: towards an intruder, only to stop."""
        for axis in self.axes[2:]:
            if any(
                side * (each.state[2] - axis.position) > axis.half_size for each in self.intruders
            ):
                stop = worst_stop(axis.r, side * axis.velocity + axis.velocity_error, axis.age)
                return max(stop, axis.standing_room)
        return math.inf

    def leading_edge(self, other, number, side, luck):
        axis, velocity = self.axes[number], side * other.state[3 + number]
        edge = side * (other.state[number] - axis.position) + axis.half_size
        edge -= luck * 2 * axis.position_error
        return edge, min(velocity - luck * axis.velocity_error, max(velocity, axis.other_speed))

    def front(self, other, number, side, luck):
        axis, (edge, velocity) = self.axes[number], self.leading_edge(other, number, side, luck)
        held_back = self.two_sided or number == 2
        return other_front(self.model, number, axis, edge, velocity, other.age, held_back)

    def gap(self, other, number, side, at_best):
        """Return how far outside an intruder's box one axis is, when it is flown to this side."""
        luck, least, most = 1 if at_best else -1, self.least, self.most
        if at_best:
            least, most = most, least
        if side == 0:
            side = sides_away(self.own, other.state)[2]
            if not at_best:
                towards = capped(most[2, -side], self.headroom(-side))
                return -towards - self.front(other, 2, side, luck)
        ahead = least[number, side] - self.front(other, number, side, luck)
        if not self.two_sided:
            return ahead
        behind = -self.front(other, number, -side, luck) - most[number, side]
        was_ahead = np.append(ahead[0] >= behind[0], ahead[:-1] >= behind[:-1])
        return np.where(was_ahead, ahead, behind)

    def gaps(self, manoeuvre, at_best=False):
        """Return a manoeuvre's gaps, as [intruder, axis, sample]."""
        keys = [(number, manoeuvre[number], at_best) for number in range(len(self.axes))]
        for key in keys:
            if key not in self.known:
                self.known[key] = [self.gap(other, *key) for other in self.intruders]
        return np.stack([self.known[key] for key in keys], axis=1)

    def value(self, manoeuvre, samples):
        """Return the value over these samples, the intruder that sets it, and when it does."""
        values, fractions = minima(self.gaps(manoeuvre)[..., :samples])
        threat, sample = np.unravel_index(values.argmin(), values.shape)
        time = np.interp(sample + fractions[threat, sample], range(len(self.times)), self.times)
        return values.min(), self.intruders[threat], time

    def weights(self, manoeuvre, samples, step=1e-7):
        """Return the derivative of the value by a shift of each axis's gaps."""
        gaps = self.gaps(manoeuvre)[..., :samples]
        shifted = [gaps + step * unit[:, None] for unit in np.eye(len(self.axes))]
        return np.array([minima(each)[0].min() - minima(gaps)[0].min() for each in shifted]) / step

    def safe_for(self, manoeuvre, at_best=False):
        touching = minima(self.gaps(manoeuvre, at_best))[0] <= -4 * self.model.error_bound * at_best
        contacts = np.flatnonzero(touching.any(axis=0))
        return self.times[min(contacts[0], HORIZON - 1)] if len(contacts) else math.inf
