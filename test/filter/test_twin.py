"""The filter against its slow twin in test/twin, decision by decision, in closed loop."""

import math
from dataclasses import dataclass

import numpy as np
import problems
import pytest
from twin.decision import Twin
from twin.vehicle import fastest_retreat

from hj_safety import Fence, SafetyFilter
from hj_safety.tables.response import Response

PERIOD = 0.04
ROOM = Fence((-3, -3, 0), (3, 3, 2.5))
HALL = Fence((-9, -9, 0), (9, 9, 6))
PILLARS = Fence(ROOM.lower, ROOM.upper, keep_out=[((-0.4, -0.5, -1), (0.4, 0.3, 3))])
TABLE = Fence(HALL.lower, HALL.upper, keep_out=[((-1, -1, -1), (1, 1, 1.5))])
LANDING = Fence((-math.inf, -math.inf, 0.5), landing_speed=0.3)


@dataclass
class Vehicle:
    """It starts at `start`, and flies straight on, chases the own vehicle, or heads for a goal."""

    start: tuple
    goal: tuple | str | None = None
    declared: str | None = None
    agility: float = 1.0  # In the intruder's limits.
    present: range = range(10**6)  # The decisions at which it is seen.


@dataclass
class Flight:
    problem: str
    own: Vehicle
    others: list
    branches: str  # Those that it must take.
    steps: int = 75
    fence: Fence = Fence()  # noqa: RUF009
    smooth: bool = False
    timed: bool = True
    age: float = 0.0  # The others' states are up to this old, and the own up to a third of it.
    error: float = 0.0  # m, and three times that in m/s.
    stalls: tuple = ()  # The decisions that come late.


def at(x, y, z=1.2, vx=0, vy=0, vz=0):
    return x, y, z, vx, vy, vz


def ring(count, radius, speed=0, **traits):
    ways = [(math.cos(a), math.sin(a)) for a in np.linspace(0.3, 0.3 + math.tau, count, False)]
    return [
        Vehicle(at(radius * x, radius * y, vx=-speed * x, vy=-speed * y), **traits) for x, y in ways
    ]


CROSSING = Vehicle(at(-2.5, 0, vx=1), (9, 0, 1.2))
HOVERING = Vehicle(at(0, 0), (0, 0, 1.2))
RAMMING = Vehicle(at(0, 0), "chase")
ONCOMING = [Vehicle(at(3, 0.1, vx=-1.5))]
PURSUER = [Vehicle(at(7, 1, vx=-2), "chase")]
ABOVE = [Vehicle(at(1.5, 0.5, 6, vz=-1), "chase")]

FLIGHTS = {
    "head-on": Flight("SMALL", CROSSING, ONCOMING, "safe, level, endless, flown, avoiding"),
    "lagging, head-on": Flight("LAGGING", HOVERING, [Vehicle(at(7, 0.1, vx=-2))], "sidestep"),
    "smooth head-on": Flight("SMALL", CROSSING, ONCOMING, "leaning", smooth=True),
    "pursuit with no time": Flight("EXAMPLE", RAMMING, PURSUER, "flown, limited", timed=False),
    "pursuit with a stall": Flight("SMALL", RAMMING, PURSUER, "late, flown out", stalls=(45,)),
    "lagging, in doubt": Flight("LAGGING", HOVERING, PURSUER, "flown", age=0.1, error=0.02),
    "ramping, in doubt": Flight("RAMPING", RAMMING, PURSUER, "flown", age=0.1, error=0.02),
    "smooth ramming": Flight("SNAPPY", RAMMING, PURSUER, "leaning", 50, smooth=True),
    "from above": Flight("CUBE", RAMMING, ABOVE, "headroom"),
    "smooth, in doubt": Flight(
        "SMALL", RAMMING, PURSUER, "kept up", smooth=True, age=0.08, error=0.01
    ),
    "from above, with a floor": Flight(
        "CUBE", Vehicle(at(0, 0, 3), "chase"), ABOVE, "second choice, vertical", fence=HALL
    ),
    "planar": Flight("PLANAR", RAMMING, PURSUER, "flown", age=0.05),
    "no speed limits": Flight("NO_SPEED_LIMITS", RAMMING, PURSUER, "horizon, flown"),
    "too fast": Flight(
        "SMALL", HOVERING, [Vehicle(at(2.5, 0, vx=-4))], "outside_model, dodged", 30
    ),
    "cornered": Flight(
        "SMALL",
        Vehicle(at(-2.5, -2.5), (-3, -3, 1)),
        [Vehicle(at(1, 0), "chase")],
        "short look",
        50,
        ROOM,
    ),
    "beside a wall": Flight(
        "SMALL",
        Vehicle(at(0, 2.4), (0, 2.4, 1.2)),
        [Vehicle(at(-2.5, 2.3, vx=1))],
        "no room to pass",
        fence=ROOM,
        age=0.05,
    ),
    "crowd": Flight("SMALL", HOVERING, ring(3, 2.5, 1, goal="chase"), "none, dodged", 40),
    "screened crowd": Flight("SMALL", CROSSING, ring(6, 7, 1.5), "horizon, none", age=0.05),
    "smooth crowd": Flight(
        "CUBE", CROSSING, [Vehicle(at(6, 0, vx=-2)), Vehicle(at(9, 14))], "leaning", smooth=True
    ),
    "comings and goings": Flight(
        "SMALL",
        CROSSING,
        [Vehicle(at(0, 5), present=range(30)), *ONCOMING, Vehicle(at(3, 3), present=range(40, 99))],
        "flown",
    ),
    "sudden": Flight("CUBE", HOVERING, [Vehicle(at(0, 0, -0.3, vz=1.5))], "any, vertical", 30),
    "barely faster": Flight(
        "CUBE", HOVERING, [Vehicle(at(0, 0, 15))], "finite after all", 5, error=0.6
    ),
    "formation": Flight("SMALL", CROSSING, [Vehicle(at(-1, y)) for y in (-0.7, 0, 0.8)], "none"),
    "lone equal": Flight("SMALL", CROSSING, [Vehicle(at(4, 0), (-9, 0, 1), agility=2.2)], "equal"),
    "equals": Flight("SMALL", CROSSING, ring(3, 3, goal=(0, 0, 1), agility=2.2), "equal, dodged"),
    "fence": Flight(
        "LAGGING", Vehicle(at(5, 5, 4), (20, 12, 9)), [], "fence", 100, HALL, error=0.02
    ),
    "outside": Flight("SMALL", Vehicle(at(3.5, 0), (9, 0, 1)), [], "outside_model", fence=ROOM),
    "landing": Flight("SMALL", Vehicle(at(0, 0), (0, 0, -3)), PURSUER, "fence", fence=LANDING),
    "pillar": Flight("SMALL", CROSSING, [], "clear of a wall, turned", 100, PILLARS, age=0.03),
    "in a pillar": Flight("SMALL", HOVERING, [], "overlapping a wall", fence=PILLARS),
    "table": Flight(
        "RAMPING", Vehicle(at(0, 0, 3.5, vz=-1), (0, 0, 0)), PURSUER, "held by a wall", 75, TABLE
    ),
    "parked": Flight("SMALL", CROSSING, [Vehicle(at(-1, 0), declared="parked")], "parked, turned"),
    "peers": Flight(
        "SMALL",
        CROSSING,
        ring(5, 1.2, declared="peer", goal=(-0.5, 0, 1.2), agility=0.1),
        "clear of a vehicle, held by a vehicle, turned",
        fence=ROOM,
        age=0.06,
        error=0.005,
    ),
    "peers with no time": Flight(
        "SMALL", CROSSING, [Vehicle(at(-1, 0), None, "peer")], "turned", 50, timed=False
    ),
    "peers too close": Flight(
        "SMALL", HOVERING, [Vehicle(at(0.2, 0), (0.6, 0, 1.2), "peer")], "eased apart, split"
    ),
    "squeezed": Flight(
        "EXAMPLE",
        CROSSING,
        [Vehicle(at(x, 0), None, "peer") for x in (-3.2, -1.8)],
        "laws crossed",
        age=0.3,
    ),
    "rogue peer": Flight("SMALL", HOVERING, [Vehicle(at(2, 0), "chase", "peer")], "demoted"),
    "peer and intruder": Flight(
        "SMALL", HOVERING, [Vehicle(at(0, 1.5), None, "peer"), *PURSUER], "undisturbed, disturbed"
    ),
    "taken goal": Flight(
        "SMALL", Vehicle(at(-1, 0), (0, 0, 1.2)), [Vehicle(at(0, 0), None, "peer")], "resting", 170
    ),
    "jam": Flight(
        "SMALL", Vehicle(at(0, 0), (9, 0, 1.2)), ring(6, 0.7, declared="peer"), "over", 150
    ),
}


def pilot(vehicle, state, quarry):
    if vehicle.goal is None:
        return np.zeros(3)
    if vehicle.goal == "chase":
        return 5 * (quarry - state)[:3] + 3 * (quarry - state)[3:]
    return 3 * (np.clip(1.5 * (vehicle.goal - state[:3]), -1.5, 1.5) - state[3:])


def decisions(flight, twin, guard, random):
    """Fly the filter's commands, and yield its decision and the twin's at each step."""
    vehicles, other = [flight.own, *flight.others], guard.problem.other
    limit, speed = (np.array([*each, 0][:3]) for each in (other.max_acceleration, other.max_speed))
    states = np.array([vehicle.start for vehicle in vehicles], float)
    states[:, :3] += random.uniform(-0.02, 0.02, (len(states), 3))  # Exact ties are not stable.
    time, errors = 0.0, (flight.error, 3 * flight.error)
    for step in range(flight.steps):
        ages = random.uniform(0, flight.age, len(states)) / [3, *[1] * len(flight.others)]
        seen = states + np.repeat(errors, 3) * random.uniform(-1, 1, states.shape)
        seen[:, :3] -= ages[:, None] * states[:, 3:]
        rows = [row for row, each in enumerate(flight.others, 1) if step in each.present]
        declared = [vehicles[row].declared for row in rows]
        told = seen[0], seen[rows], pilot(flight.own, states[0], states[-1]), ages[rows], ages[0]
        now = time if flight.timed else None
        peers, parked = ([each == role for each in declared] for role in ("peer", "parked"))
        decision = guard.decide(*told, *errors, time=now, peers=peers, parked=parked)
        yield decision, twin.decide(*told, errors, now, declared)
        twin.record(decision.acceleration)

        period = PERIOD * (3 if step + 1 in flight.stalls else 1)
        velocities = [states[0, 3:] + period * decision.acceleration]
        for vehicle, state in zip(flight.others, states[1:], strict=True):
            most = vehicle.agility * limit
            velocity = state[3:] + period * np.clip(pilot(vehicle, state, states[0]), -most, most)
            velocities.append(np.clip(velocity, -speed, speed) if vehicle.goal else velocity)
        states[:, :3] += period * (states[:, 3:] + velocities) / 2
        states[:, 3:], time = velocities, time + period


@pytest.mark.parametrize("name", FLIGHTS)
def test_the_filter_decides_as_its_twin_does(name):
    flight = FLIGHTS[name]
    made_of = problems.solved(getattr(problems, flight.problem)), flight.fence, flight.smooth
    twin, guard = Twin(*made_of), SafetyFilter(*made_of)
    for step, (found, expected) in enumerate(
        decisions(flight, twin, guard, np.random.default_rng(0))
    ):
        where = f"step {step}:\n{found}\n{expected}"
        for field in ("status", "avoiding", "manoeuvre", "outside_model", "demoted"):
            assert getattr(found, field) == getattr(expected, field), where
        assert found.acceleration == pytest.approx(expected.acceleration, abs=1e-3), where
        assert found.value == pytest.approx(expected.value, abs=1e-4), where
        assert found.safe_for == expected.safe_for, where
    assert set(flight.branches.split(", ")) - twin.visited == set()


@pytest.mark.parametrize("name", ["EXAMPLE", "SMALL", "LAGGING", "RAMPING"])
def test_the_stopping_speeds_that_the_twin_shares_are_just_on_the_safe_side(name):
    tables = problems.solved(getattr(problems, name))
    model, response = Twin(tables, Fence(), False).model, Response.of(tables.problem, 0)
    assert -1e-9 < model.swing[0] - fastest_retreat(response, 0, False) < 1e-3
    assert -1e-9 < model.rebound[0] - fastest_retreat(response, 0, True) < 1e-3
