"""What node_px4.py flies. Each flight yields its legs as it completes them."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from node_px4_rig import FLOOR, HOLD, LAND, OFFBOARD, Vehicle, fly

from hj_safety.supervisor.path import Target

HEIGHT = 7.0
SPEED, CLIMB, ACCELERATION = 2.0, 1.0, 1.0  # Of the trajectories: well inside x500.yaml's `other`.
WEST, EAST, SOUTH, NORTH = (-10, 0, HEIGHT), (10, 0, HEIGHT), (0, -10, HEIGHT), (0, 10, HEIGHT)
HEADING = np.array([math.cos(0.6), math.sin(0.6), 0])  # Of the formation, whose rows lie along x.
# The last two are a tenth more than `inspect` gives for 3 and 1 m/s, with autopilot.yaml's errors.
# On GNSS vehicles cannot get that close, so they start further apart.
OPEN, WIDE, TIGHT = (
    np.array([(x, y, 0) for x in (-1, 1) for y in (-1, 1)]) * spacing / 2 + (0, 0, HEIGHT)
    for spacing in (10, 5.5, 3.6)
)

Fleet = Sequence[Vehicle]
Plan = Callable[[float], Sequence[Target | None]]


class Leg(NamedTuple):
    """A part of a flight that gets a row."""

    name: str
    span: tuple[float, float]
    note: str = ""
    level: bool = True
    widest: float = math.inf
    """The target for the closest approach (m): a wider pass is a needless detour."""
    unfiltered: tuple[float, ...] = ()
    """When the same leg began with the filters disabled. Two such legs show the noise."""


def line(start: Sequence[float], end: Sequence[float], time: float, speed: float = SPEED) -> Target:
    """Return the target that speeds up, flies straight from one place to another, and waits."""
    way = np.subtract(end, start)
    length = max(float(np.linalg.norm(way)), 1e-6)
    top = min(speed, CLIMB * length / max(abs(way[2]), 1e-6), math.sqrt(ACCELERATION * length))
    ramp = top / ACCELERATION
    left = length / top + ramp - time
    if left <= 0:
        return Target(tuple(end))
    if time < ramp:
        along = (ACCELERATION * time**2 / 2, ACCELERATION * time, ACCELERATION)
    elif left < ramp:
        along = (length - ACCELERATION * left**2 / 2, ACCELERATION * left, -ACCELERATION)
    else:
        along = (top * (time - ramp / 2), top, 0.0)
    offset, velocity, acceleration = np.outer(along, way / length)
    return Target(tuple(offset + start), tuple(velocity), tuple(acceleration))


def eight(centre: Sequence[float], time: float) -> Target:
    """Return a figure of eight, 6 m long, that starts from rest."""
    ramp = min(time / 4, 1)
    phase, sizes, rates = (
        time - 4 * ramp + 2 * ramp**2,
        np.array([3, 1.2, 0]),
        np.array([0.5, 1, 1]),
    )
    sine, cosine = sizes * np.sin(rates * phase), sizes * np.cos(rates * phase)
    parts = (sine + centre, ramp * rates * cosine, -((ramp * rates) ** 2) * sine)
    return Target(*map(tuple, parts), yaw=ramp)


def gather(fleet: Fleet, places: Sequence) -> tuple[float, float]:
    """Wait until all are at rest at their places. A filtered vehicle is sent only the goal."""
    starts = [vehicle.state[:3] for vehicle in fleet]

    def plan(time: float) -> list[Target]:
        return [
            Target(place) if vehicle.filtered else line(start, place, time)
            for vehicle, start, place in zip(fleet, starts, places, strict=True)
        ]

    def arrived() -> bool:
        errors = [each.state - (*place, 0, 0, 0) for each, place in zip(fleet, places, strict=True)]
        return bool(np.abs(errors).max() < 0.35)

    return fly(fleet, 70, plan, arrived)


def insist(fleet: Fleet, order: Callable, done: Callable, plan: Plan) -> None:
    """Repeat an order to each vehicle until it has taken effect."""
    for _ in range(200):
        if not (waiting := [vehicle for vehicle in fleet if not done(vehicle)]):
            return
        for vehicle in waiting:
            order(vehicle)
        fly(fleet, 0.3, plan)
    raise TimeoutError(f"{waiting[0].name} does not obey; its filter says {waiting[0].status}")


def offboard(fleet: Fleet) -> None:
    def stay(_: float) -> list[Target]:
        return [Target(tuple(vehicle.state[:3])) for vehicle in fleet]

    insist(
        fleet, lambda v: v.switch(OFFBOARD), lambda v: v.mode.flag_control_offboard_enabled, stay
    )


def take_off(fleet: Fleet) -> Leg:
    """Arm in Offboard, below the floor, and climb on position setpoints."""
    silent = [None] * len(fleet)
    fly(fleet, 60, lambda _: silent, lambda: np.isfinite([each.state for each in fleet]).all())
    fly(fleet, 8, lambda _: silent)  # The estimators settle.
    offboard(fleet)
    low = [Target(tuple(vehicle.state[:3] + np.array([0, 0, 1]))) for vehicle in fleet]
    insist(fleet, lambda v: v.arm(), lambda v: v.mode.flag_armed, lambda _: low)
    start, _ = fly(fleet, 20, lambda _: low, lambda: not any(each.landed for each in fleet))
    _, end = gather(fleet, [(*vehicle.home, HEIGHT) for vehicle in fleet])
    return Leg("take-off", (start, end), level=False)


def land(fleet: Fleet) -> Leg:
    """Sink through the floor on position setpoints, and leave the touch-down to Land mode."""
    starts = [vehicle.state[:3] for vehicle in fleet]

    def sink(time: float) -> list[Target]:
        return [line(start, (*start[:2], FLOOR - 1), time) for start in starts]

    began, _ = fly(fleet, 40, sink, lambda: all(each.state[2] < FLOOR - 0.5 for each in fleet))
    insist(
        fleet,
        lambda v: v.switch(LAND),
        lambda v: v.mode.flag_control_auto_enabled,
        lambda _: sink(99),
    )
    _, end = fly(fleet, 40, lambda _: sink(99), lambda: not any(v.mode.flag_armed for v in fleet))
    return Leg("landing", (began, end), "all disarmed", level=False)


def planner_dies(fleet: Fleet, plan: Plan, after: float) -> Leg:
    last = [None if v.filtered else target for v, target in zip(fleet, plan(after), strict=True)]
    fly(fleet, after, plan)
    began = fleet[0].state
    start, _ = fly(fleet, 4, lambda _: last)
    stopped = fleet[0].state
    _, end = fly(fleet, 6, lambda _: last)
    way, drift = math.dist(began[:3], stopped[:3]), math.dist(stopped[:3], fleet[0].state[:3])
    words = f"stops from {math.hypot(*began[3:]):.1f} m/s in {way:.1f} m, then moves {drift:.2f} m"
    return Leg("planner dies", (start, end), words)


def against_an_intruder(fleet: Fleet) -> Iterator[Leg]:
    own, other = fleet
    yield take_off(fleet)
    errors = []

    def eights(time: float) -> list[Target]:
        targets = [eight(WEST, time), eight(EAST, time)]
        if time > 8:
            errors.append(
                [math.dist(t.position, v.state[:3]) for t, v in zip(targets, fleet, strict=True)]
            )
        return targets

    span = fly(fleet, 2 + 6 * math.pi, eights)
    yield Leg(
        "figure of eight",
        span,
        "error {:.2f} m; PX4 alone {:.2f} m".format(*np.max(errors, axis=0)),
    )

    def head_on(time: float) -> list[Target]:
        return [line(WEST, EAST, time), line(EAST, WEST, time)]

    gather(fleet, [WEST, EAST])
    yield Leg("head-on", fly(fleet, 14, head_on), widest=2.0)
    gather(fleet, [EAST, SOUTH])
    yield Leg("crossing", fly(fleet, 14, lambda t: [line(EAST, WEST, t), line(SOUTH, NORTH, t)]))

    def chase(_: float) -> list[Target]:
        way = own.state[:2] - other.state[:2]
        wanted = 2.5 * way / np.linalg.norm(way) - other.state[3:5]
        lead = other.state[3:5] + wanted * min(0.7 / np.linalg.norm(wanted), 1)  # Under 2 m/s².
        return [Target(WEST), Target((math.nan, math.nan, HEIGHT), (*lead, 0.0))]

    yield Leg("pursuit", fly(fleet, 16, chase))

    gather(fleet, [WEST, EAST])
    began, start = fly(fleet, 10, head_on, lambda: own.status in ("avoiding", "uncertified"))

    def standing_by(vehicle: Vehicle) -> bool:
        return (
            vehicle.status == "standby"
            if vehicle.filtered
            else vehicle.mode.flag_control_auto_enabled
        )

    insist(fleet, lambda v: v.switch(HOLD), standing_by, lambda t: head_on(start - began + t))
    held, end = fly(fleet, 6, lambda _: [Target(EAST), None])
    sent = sum(at > held for at in own.setpoints)
    yield Leg(
        "Hold in mid-dodge",
        (start, end),
        f"{sent} setpoints, ends at {math.hypot(*own.state[3:]):.2f} m/s",
    )

    offboard(fleet)
    gather(fleet, [WEST, EAST])
    yield planner_dies(fleet, lambda t: [line(WEST, (-10, 20, HEIGHT), t), Target(EAST)], 4)
    yield land(fleet)


def among_peers(fleet: Fleet) -> Iterator[Leg]:
    yield take_off(fleet)
    start, end = gather(fleet, [(-x, -y, HEIGHT) for x, y in (each.home for each in fleet)])
    yield Leg("swap", (start, end), f"all arrive in {end - start:.0f} s")
    yield planner_dies(fleet, lambda _: [Target((*each.home, HEIGHT)) for each in fleet], 1.5)
    yield land(fleet)


def shift(fleet: Fleet, starts: np.ndarray, ends: np.ndarray, speed: float) -> tuple[float, float]:
    """Fly all from their places to others, and give them two seconds to settle."""
    seconds = math.dist(starts[0], ends[0]) / speed + speed / ACCELERATION + 2
    pairs = list(zip(starts, ends, strict=True))
    return fly(fleet, seconds, lambda time: [line(*pair, time, speed) for pair in pairs])


def drill(fleet: Fleet, filtered: bool) -> list[Leg]:
    """Close up in two steps, fly out and back after each, and open out."""
    insist(
        fleet,
        lambda v: v.enable(filtered),
        lambda v: (v.status != "disabled") == filtered,
        lambda _: [Target(tuple(place)) for place in OPEN],
    )
    gather(fleet, OPEN)
    far, near = WIDE + 24 * HEADING, TIGHT + 8 * HEADING
    return [
        Leg(name, shift(fleet, *way))
        for name, *way in (
            ("closing up", OPEN, WIDE, 0.5),
            ("5.5 m, 3 m/s, out", WIDE, far, 3),
            ("and back", far, WIDE, 3),
            ("closing up", WIDE, TIGHT, 0.5),
            ("3.6 m, 1 m/s, out", TIGHT, near, 1),
            ("and back", near, TIGHT, 1),
            ("opening out", TIGHT, OPEN, 1),
        )
    ]


def in_formation(fleet: Fleet) -> Iterator[Leg]:
    yield take_off(fleet)
    drills = [drill(fleet, filtered) for filtered in (False, False, True)]
    for *twins, leg in zip(*drills, strict=True):
        yield leg._replace(unfiltered=tuple(twin.span[0] for twin in twins))
    yield land(fleet)


FLIGHTS = {
    "intruder": (against_an_intruder, [WEST, EAST], 1),
    "two-peers": (among_peers, [WEST, EAST], 2),
    "four-peers": (among_peers, [WEST, EAST, SOUTH, NORTH], 4),
    "formation": (in_formation, OPEN, 4),
}
"""Each flight, the places above its vehicles' homes, and how many of those have a filter."""
