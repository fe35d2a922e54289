"""Steps 2 and 4: keep an escape from the intruders, and fly it when its certificate runs out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hj_safety.filter.certificate import LOYALTY
from hj_safety.filter.manoeuvres import RETREAT
from hj_safety.filter.model import FOR_EVER, HORIZON
from hj_safety.filter.scene import STILL
from hj_safety.filter.smoothing import DECAY_RATE
from hj_safety.tables.response import QUICKEST_REACTION
from twin.certificate import Certificate
from twin.curves import accelerate, cruise_speed
from twin.dodge import foresight
from twin.roles import TIE, gaps_between, is_moving, preferred_sides, sides_away
from twin.steering import intended_velocity
from twin.vehicle import SIDES, worst_stop
from twin.walls import FLOOR


@dataclass
class Reserve:
    manoeuvre: tuple
    samples: int
    heights: dict  # The walls in z that a level manoeuvre keeps.
    leaning: bool


class Escape(NamedTuple):
    state: str  # "none", "reserved", "leaning", "flown" or "flown out"
    value: float
    safe_for: float
    reserve: Reserve | None = None


def measure_runs(walls, boxes):
    """Return how far an escape can run towards each face."""
    runs = {}
    for face in walls.faces:
        axis, side = walls.axes[face[0]], face[1]
        backing = worst_stop(axis.r, axis.velocity_error - side * axis.velocity, axis.age)
        rear = side * axis.position - axis.position_error - max(backing, 0)
        ahead = [box[face] for box in boxes if box[face] >= rear]
        runs[face] = min(walls.wall[face], walls.fence[face], *ahead) - face[1] * walls.own[face[0]]
    return runs


class Search:
    """One decision's search for an escape. It changes `command` in place."""

    def __init__(self, twin, walls, hard, runs, intruders, command):
        self.twin, self.walls, self.hard, self.runs = twin, walls, hard, runs
        self.own, self.axes, self.intruders, self.command = (
            walls.own,
            walls.axes,
            intruders,
            command,
        )
        self.times, self.visited = twin.model.times, twin.visited
        self.curves = self.suppose(None if twin.smooth else command)
        x, y, z = preferred_sides(self.own, twin.others, self.axes)
        level = (x, y), (-y, x), (y, -x), (-x, -y)
        heights = (0, z, -z) if len(self.axes) == 3 else (0,)
        self.manoeuvres = [(*sides, height) for height in heights for sides in level]

    def suppose(self, command):
        return Certificate(self.twin.model, self.walls, self.runs, self.intruders, command)

    def samples_required(self):
        level = [(face, self.axes[face[0]]) for face in self.walls.faces if face[0] < 2]
        horizon = self.times[HORIZON - 1]
        for face, axis in level:
            reach = accelerate(face[1] * axis.velocity, axis.limit, axis.r.speed, horizon)
            if self.runs[face] <= reach:
                return self.twin.short_look
        outrun = all(
            self.runs[face] == math.inf
            and axis.other_speed < math.inf
            and cruise_speed(axis) >= max(axis.other_speed, abs(other.state[3 + face[0]]))
            for face, axis in level
            for other in self.intruders
        )
        return FOR_EVER if outrun and len(self.twin.others) == 1 else HORIZON

    def approach(self, other):
        velocity = other.state[3:5] - intended_velocity(self.own, self.axes, self.command)
        return velocity / (np.linalg.norm(velocity) + 1e-12)

    def runs_ahead(self, manoeuvre):
        along = self.approach(self.intruders[0]) @ manoeuvre[:2] / math.sqrt(2)
        return len(self.intruders) == 1 and along > math.cos(RETREAT)

    def ends_at_a_wall(self, manoeuvre):
        other, towards = self.intruders[0], self.approach(self.intruders[0])
        number = int(abs(towards[0]) > abs(towards[1]))
        axis, side = self.axes[number], manoeuvre[number]
        ahead = towards[1 - number] * manoeuvre[1 - number] > math.cos(RETREAT)
        if len(self.intruders) > 1 or not ahead or self.runs[number, side] == math.inf:
            return False
        edge, velocity = self.curves.leading_edge(other, number, side, -1)
        time = self.twin.model.sidestep_time + self.times[self.twin.short_look - 1]
        reach = accelerate(velocity, axis.other_limit, axis.other_speed, time)
        return self.curves.least[number, side][HORIZON] < edge + reach

    def crosses_the_track(self, manoeuvre):
        other = self.intruders[0]
        offset, velocity = np.reshape(self.own - other.state, (2, 3))[:, :2]
        offset += self.own[3:5] * self.axes[0].age - other.state[3:5] * other.age
        doubt = STILL + 2 * max(axis.velocity_error for axis in self.axes[:2])
        if len(self.intruders) > 1 or -offset @ velocity <= doubt * np.linalg.norm(offset):
            return False
        across = np.array([velocity[1], -velocity[0]])
        return (offset @ across) * (across @ manoeuvre[:2]) < -TIE

    def best(self, among, favourite, samples):
        """Return (value, manoeuvre): a favourite that is not far behind, or the first best."""
        best, to_beat = (-math.inf, None), -math.inf
        for manoeuvre in sorted(among, key=lambda each: each != favourite):
            value = self.curves.value(manoeuvre, samples)[0]
            if value > to_beat:
                best = value, manoeuvre
                to_beat = value + TIE + LOYALTY * max(value, 0) * (manoeuvre == favourite)
        return best

    def keep_escape(self, reserve, promise_left):
        samples, every = self.samples_required(), self.manoeuvres
        favourite = reserve.manoeuvre if reserve and reserve.leaning else None
        floored = self.walls.fence[FLOOR] < math.inf and not self.walls.landing_speed
        usable = [each for each in every if floored or each[2] >= 0]
        if samples < HORIZON:
            usable = [each for each in usable if not self.runs_ahead(each)]

        walled = [m for m in every[:4] if self.ends_at_a_wall(m)]
        wrong = walled if len(walled) == 1 else []
        self.visited.update(["no room to pass"] * bool(wrong))
        wrong = wrong or [m for m in every if self.crosses_the_track(m)]
        direct = [m for m in every if not (m[2] or self.runs_ahead(m) or m in wrong)]
        level = [m for m in every if m in direct or m == favourite]
        tried = [self.best(level, favourite, samples)]
        threat, kind = self.curves.value(tried[0][1], samples)[1], "level"
        if tried[-1][0] <= 0 and reserve:
            apart = max(gaps_between(self.own, threat.state, self.axes)[2:], default=0) > 0
            away = sides_away(self.own, threat.state)[2]
            among = [m for m in usable if m == reserve.manoeuvre or (apart and m[2] == away)]
            tried.append(self.best(among, favourite, samples))
            kind = "second choice"
            if tried[-1][0] <= 0 and (state := self.commitment(reserve, promise_left, threat)):
                value = max(value for value, _ in tried)
                if state == "flown" and self.sidestep(reserve.manoeuvre, threat, usable, samples):
                    self.visited.add("sidestep")
                    kept = self.hold_in_reserve(reserve.manoeuvre, samples)
                    return kept._replace(state="leaning", value=value)
                return Escape(state, value, self.fly(reserve), reserve)
        if tried[-1][0] <= 0:
            last, kind = self.best(usable, favourite, samples), "any"
            if last[0] <= 0 and samples == FOR_EVER:
                samples, kind = HORIZON, "finite after all"
                last = self.best(usable, favourite, samples)
            tried.append(last)
        if tried[-1][0] <= 0:
            return Escape("none", max(value for value, _ in tried), 0)
        reach = {FOR_EVER: "endless", HORIZON: "horizon"}.get(samples, "short look")
        self.visited |= {kind, reach, "vertical" if tried[-1][1][2] else "level"}
        return self.hold_in_reserve(tried[-1][1], samples)

    def sidestep(self, manoeuvre, threat, usable, samples):
        """Fly only the axis across the approach. Return whether the manoeuvre stays certified."""
        x, y = np.abs(self.approach(threat))
        number = 1 if x > y else 0
        response = self.axes[number].r
        if self.twin.smooth or response.lateness - response.delay <= response.delay:
            return False
        self.command[number] = manoeuvre[number] * self.hard[number, manoeuvre[number]]
        self.curves = self.suppose(self.command)
        return manoeuvre in usable and self.curves.value(manoeuvre, samples)[0] > 0

    def height_wall(self, side):
        error = self.axes[-1].position_error
        return side * self.own[2] + error + self.curves.headroom(side)

    def hold_in_reserve(self, manoeuvre, samples):
        value = self.curves.value(manoeuvre, samples)[0]
        lasts, leaning = self.curves.safe_for(manoeuvre), False
        if self.twin.smooth:
            leaning = self.lean(manoeuvre, samples)
            checked = self.suppose(self.command).safe_for(manoeuvre)
            if checked >= self.times[samples - 1]:
                lasts = checked
            else:
                leaning = True
                self.visited.add("kept up")
                for number, side in self.flown_faces(manoeuvre):
                    least = min(-self.axes[number].push[-side], self.hard[number, side])
                    self.command[number] = side * max(side * self.command[number], least)
        reserve = Reserve(manoeuvre, samples, {s: self.height_wall(s) for s in SIDES}, leaning)
        return Escape("leaning" if leaning else "reserved", value, lasts, reserve)

    def flown_faces(self, manoeuvre):
        return [(number, side) for number, side in enumerate(manoeuvre) if side]

    def lean(self, manoeuvre, samples):
        """Move towards the manoeuvre until the value decays no faster than allowed."""
        value, threat, time = self.curves.value(manoeuvre, samples)
        weights, across = (
            self.curves.weights(manoeuvre, samples),
            np.abs(self.approach(threat))[::-1],
        )
        parts = weights / weights.max()
        parts[:2] = np.maximum(parts[:2], across / max(*across, 1e-9))
        pace = max(self.axes[0].r.lateness, QUICKEST_REACTION) + self.axes[0].age
        lever = max(min(time, self.times[HORIZON - 1]), pace)
        short = {f: self.hard[f] - f[1] * self.command[f[0]] for f in self.flown_faces(manoeuvre)}
        decay = sum(weights[n] * (short[n, s] - self.axes[n].other_limit) for n, s in short)
        excess = decay - DECAY_RATE / pace * value / lever
        if excess > 0:
            relief = sum(weights[n] * parts[n] * short[n, s] for n, s in short)
            for (number, side), missing in short.items():
                self.command[number] += side * missing * min(excess / relief * parts[number], 1)
        return excess > 0

    def commitment(self, reserve, left, threat):
        """Return "flown" while the promise stands, "flown out" while it still helps, or None."""
        moving = is_moving(threat.state, self.axes)
        if not (moving or len(self.twin.others) == 1):
            return None
        hoped, void = self.curves.safe_for(reserve.manoeuvre, at_best=True), left == -math.inf
        if self.twin.elapsed is None and not void:
            left = math.inf
        covered = self.times[min(self.samples_required(), reserve.samples, HORIZON) - 1]
        if left > 0 and hoped >= min(left, covered):
            collided = max(gaps_between(self.own, threat.state, self.axes)) < 0
            return "flown out" if collided else "flown"
        spent = left <= 0 and not void and self.curves.two_sided
        if moving and not spent and hoped >= foresight(self.twin.model, self.axes):
            return "flown out"
        return None

    def fly(self, reserve):
        """Send the reserve's command. Return for how long that is sure to work."""
        reserve.leaning, command = False, self.command
        for face in self.flown_faces(reserve.manoeuvre):
            command[face[0]] = face[1] * self.hard[face]
        for side in SIDES if reserve.manoeuvre[2] == 0 and len(self.axes) == 3 else ():
            reserve.heights[side] = min(reserve.heights[side], self.height_wall(side))
            most = max(self.axes[2].hard_law(side, reserve.heights[side]), -self.hard[2, -side])
            if side * command[2] > most:
                command[2] = side * most
                self.visited.add("headroom")
        endless = self.twin.promised_until == math.inf
        return math.inf if endless else self.curves.safe_for(reserve.manoeuvre)
