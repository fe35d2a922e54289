"""Velocity commands in closed loop, on a vehicle whose velocity loop has no acceleration limit."""

import numpy as np
import pytest
from problems import EXAMPLE, LAGGING, PLANAR, RAMPING, solved
from velocity_flight import PERIOD, Flight

from hj_safety import Fence, InputError, SafetyFilter, Status
from hj_safety.platforms.velocity import VelocityLoop, VelocityOutput
from hj_safety.simulation.pilots import Pilot
from hj_safety.simulation.separation import clearance
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Source, Supervisor
from hj_safety.tables.response import SETTLING

FAR = (0, 500, 0, 0, 0, 0)


@pytest.mark.parametrize("nominal", [(0.1, 0.2, -0.1), (4.9, -4.9, 1.9)])
def test_a_safe_velocity_passes_untouched_however_large_the_step(tables, nominal):
    flight = Flight(tables, np.zeros(6))
    for _ in range(50):
        setpoint = flight.step(nominal, FAR)
        assert tuple(setpoint.velocity) == nominal
        assert setpoint.untouched
        assert setpoint.command.status == "safe"


def test_a_large_step_near_another_vehicle_is_cut_to_the_acceleration_limit(tables):
    """Flown whole, it would start at 25 m/s², where the certificate allows for 4."""
    flight = Flight(tables, np.zeros(6), time_constant=0.2)
    setpoint = flight.step((5, 0, 0), (2, 0, 0, 0, 0, 0))
    assert setpoint.command.status == "limited"
    assert setpoint.velocity == pytest.approx([4 * (0.2 + 2 * PERIOD), 0, 0])


def test_the_margin_for_a_large_step_lasts_for_the_reaction_time_and_then_fades(tables):
    flight = Flight(tables, np.zeros(6))
    usual = flight.supervisor.velocity_margin
    flight.step((4.2, 0, 0), FAR)
    margins = []
    for _ in range(60):
        flight.step(flight.vehicle.state[3:], FAR)
        margins.append(flight.supervisor.velocity_margin - usual)
    # What a lag of the whole reaction time has still to make of the excess.
    times = PERIOD * np.arange(1, 61)
    owed = (4.2 / 0.3 - 4) * 0.15 * np.exp(np.minimum(1 - times / 0.15, 0))
    assert margins[:7] == pytest.approx([margins[0]] * 7) and margins[0] >= owed[0]
    assert (usual + np.array(margins) >= owed).all() and margins[-1] == 0


def jerky(seed, steps):
    """Yield velocities that reverse at random moments, each with the worst error for 0.05 m/s."""
    random = np.random.default_rng(seed)
    for step in range(steps):
        if step == 0 or random.random() < 0.12:
            nominal = random.choice([-5, -1, 0, 0.5, 2, 5, 5, 9]) * np.array([1.0, 0, 0])
            error = random.choice([-0.05, 0.05], 3)
        yield nominal, error


@pytest.mark.parametrize("time_constant", [0.15, 0.4, 1.5])
@pytest.mark.parametrize(
    ("problem", "response"), [(EXAMPLE, {"delay": 0.1}), (LAGGING, {"lag": 0.1})]
)
def test_the_loop_strays_from_the_filters_history_by_less_than_the_margin_covers(
    problem, response, time_constant
):
    tables = solved(problem)
    flight = Flight(tables, np.zeros(6), time_constant, others=(), velocity_error=0.05, **response)
    memory, reaction = flight.supervisor.guard._memory, tables.problem.reaction_time
    recorded = []
    for nominal, flight.misjudged in jerky(0, 1000):
        flight.step(nominal)
        low, high = memory.commands[(memory.sent - 1) % len(memory.commands), 0]
        recorded.append((-low, high, flight.supervisor.velocity_margin))
        low, high, margin = recorded[-2:][0]  # That setpoint is the one in force.
        strays = [max(each[0] - high, low - each[0]) for each in flight.demands]
        assert len(recorded) == 1 or max(strays) * reaction <= margin


@pytest.mark.parametrize("time_constant", [0.2, 0.5, 1.5])
@pytest.mark.parametrize(
    ("problem", "response"),
    [
        (EXAMPLE, {"delay": 0.11}),
        (EXAMPLE, {"lag": 0.11}),
        (LAGGING, {"delay": 0.02, "lag": (0.18, 0.18, 0.12), "wind": (0.3, 0, 0)}),
        (RAMPING, {"delay": 0.01, "lag": 0.1, "jerk": 8, "wind": (0.1, 0, 0)}),
    ],
)
def test_a_planner_that_jerks_at_the_fence_never_crosses_it(problem, response, time_constant):
    fence = Fence(upper=(4, 9, 9))
    flight = Flight(solved(problem), np.zeros(6), time_constant, fence, (), 1, 0.05, **response)
    statuses = set()
    for nominal, flight.misjudged in jerky(1, 1500):
        statuses.add(flight.step(nominal).command.status)
        assert flight.vehicle.state[0] < 4
    assert "fence" in statuses


def test_the_filter_counts_on_its_earlier_commands(tables):
    """With no such knowledge, a hover 0.15 m from the fence would call for full braking."""
    flight = Flight(tables, np.zeros(6), fence=Fence(upper=(1, 9, 9)), others=(), lag=0.1)
    for _ in range(200):
        setpoint = flight.step((np.clip(0.85 - flight.vehicle.state[0], -0.3, 0.3), 0, 0))
        assert setpoint.untouched
    assert flight.vehicle.state[0] == pytest.approx(0.85, abs=0.05)


def test_a_velocity_above_the_speed_limit_is_held_at_the_limit(tables):
    flight = Flight(tables, np.zeros(6))
    speeds = []
    for _ in range(200):
        setpoint = flight.step((20, 1, 0), FAR)
        speeds.append(flight.vehicle.state[3])
    assert max(speeds) == pytest.approx(5, rel=0.02)
    assert (setpoint.command.status, setpoint.velocity[1]) == ("limited", 1)


@pytest.mark.parametrize("time_constant", [0.15, 0.4, 0.75])
def test_the_avoidance_setpoint_yields_the_manoeuvres_acceleration(tables, time_constant):
    flight = Flight(tables, np.zeros(6), time_constant)
    escape, decide = np.array([4.0, -4.0, 0.0]), flight.supervisor.step

    def escaping(now):
        command = decide(now)
        decision = command.decision._replace(status=Status.AVOIDING)
        return command._replace(acceleration=escape, decision=decision)

    flight.supervisor.step = escaping
    for step in range(20):
        before = flight.vehicle.state
        flight.step((0, 0, 0), FAR)
        shares = (flight.vehicle.state[3:5] - before[3:5]) / PERIOD / escape[:2]
        assert step <= 1 or 1 <= shares.min() <= shares.max() < 1.25


@pytest.mark.parametrize("time_constant", [0.15, 0.4, 0.8, 1.5, 4.0])
@pytest.mark.parametrize("start", [-5.0, 0.0, 3.0])
def test_the_margin_covers_what_a_slow_loop_loses_to_the_speed_limit(tables, time_constant, start):
    flight = Flight(tables, (0, 0, 0, start, 0, 0), time_constant)
    flight.supervisor.nominal.convert = None
    certified, settling = start, SETTLING * tables.problem.reaction_time
    for step in range(500):
        assert flight.step((4, 0, 0), FAR).velocity[0] <= 5
        certified += min(4, (5 - certified) / settling) * PERIOD * (step > 1)
        assert certified - flight.vehicle.state[3] <= flight.supervisor.velocity_margin


def test_a_safe_velocity_above_the_speed_limit_is_cut_to_it(tables):
    setpoint = Flight(tables, np.zeros(6), time_constant=2.0).step((6, 1, 0), FAR)
    assert (setpoint.command.status, tuple(setpoint.velocity)) == ("limited", (5, 1, 0))


@pytest.mark.parametrize(("time_constant", "lag"), [(0.15, 0.0), (0.4, 0.1), (1.2, 0.1)])
@pytest.mark.parametrize("planar", [False, True])
def test_a_ramming_planner_and_a_pursuer_never_collide(tables, planar, time_constant, lag):
    tables = solved(PLANAR) if planar else tables
    pursuer = Pilot(2, [3, 3, 1.5])
    random = np.random.default_rng(1)
    for _ in range(3):
        bearing = random.uniform(0, 2 * np.pi)
        other = PointMass(
            [6 * np.cos(bearing), 6 * np.sin(bearing), random.uniform(-1, 1), 0, 0, 0]
        )
        flight, offsets, avoided = Flight(tables, np.zeros(6), time_constant, lag=lag), [], False
        for _ in range(250):
            own = flight.vehicle.state
            offsets.append(own[:3] - other.state[:3])
            ram = np.clip(-10 * offsets[-1], [-5, -5, -2], [5, 5, 2])
            command = flight.step(ram, other.state).command
            other.step(pursuer.pursue(other.state, own), PERIOD)
            assert command.status != "uncertified"
            avoided |= command.avoiding
        assert avoided
        assert clearance(np.array(offsets), np.array(tables.problem.collision_half_size)) > 0


@pytest.mark.parametrize("time_constant", [0.15, 1.2])
def test_a_planner_that_flies_at_the_fence_stops_short_of_it(tables, time_constant):
    flight = Flight(tables, np.zeros(6), time_constant, fence=Fence(upper=(4, 9, 9)))
    furthest = 0
    for _ in range(250):
        flight.step((5, 0, 0), FAR)
        furthest = max(furthest, flight.vehicle.state[0])
    assert 3 < furthest < 4


def test_a_silent_planner_ends_in_a_hover(tables):
    flight = Flight(tables, (0, 0, 0, 3, -2, 1), lag=0.1)
    for _ in range(200):
        setpoint = flight.step(None, FAR)
    assert setpoint.command.status == "braking"
    assert np.abs([*setpoint.velocity, *flight.vehicle.state[3:]]).max() < 0.01


def test_a_disabled_filter_passes_even_a_ramming_velocity(tables):
    flight = Flight(tables, (0, 0, 0, 3, 0, 0))
    flight.supervisor.enabled = False
    assert tuple(flight.step((9, 0, 0), (1, 0, 0, 0, 0, 0)).velocity) == (9, 0, 0)


def test_a_body_velocity_without_an_orientation_brakes(tables):
    flight = Flight(tables, (0, 0, 0, 3, 0, 0))
    flight.supervisor.nominal.convert.frame = "body"
    setpoint = flight.step((3, 0, 0), FAR)
    assert setpoint.command.status != "safe"
    assert 0 <= setpoint.velocity[0] < 2


@pytest.mark.parametrize(
    ("loop", "words"),
    [
        ((0, 0.03), "time_constant is 0"),
        ((0.3, -1), "delay is -1"),
        ((0.3, 0.2), "reaction_time"),
        ((0.03, 0.03), "above velocity.delay"),
    ],
)
def test_a_loop_that_the_certificate_cannot_cover_is_refused(tables, loop, words):
    with pytest.raises(InputError, match=words):
        VelocityOutput(Supervisor(SafetyFilter(tables), Source("own"), []), VelocityLoop(*loop))
