import numpy as np
import problems
import pytest
from flying import certified_start, fly, ramming
from hypothesis import given
from hypothesis import strategies as st
from problems import solved

from hj_safety import Fence, InputError, SafetyFilter, Status
from hj_safety.filter.envelope import fly as manoeuvre_law
from hj_safety.filter.gaps import bound_own, own_bounds
from hj_safety.filter.model import PLUS, TIMES, Model, lay_out
from hj_safety.filter.scene import Scene
from hj_safety.simulation.vehicles import PointMass

ROOM = Fence(lower=(-3, -3, 0), upper=(3, 3, 2.5))
FLOOR = Fence(lower=(-np.inf, -np.inf, 0))
STILL = np.zeros(3)


def inside(fence, flight):
    positions = flight.states[:, 0, :3]
    return ((positions >= fence.lower) & (positions <= fence.upper)).all()


@pytest.mark.parametrize("lag", [0.0, 0.1])
def test_neither_the_command_nor_a_pursuer_drives_it_out_of_the_room(tables, lag):
    random = np.random.default_rng(7)
    for _ in range(15):
        guard, push = SafetyFilter(tables, ROOM), random.uniform(-9, 9, 3)
        chase = ramming(tables.problem, 0.4)
        start = [[0, 0, 1.25, 0, 0, 0], [*random.uniform(-3, 3, 2), 1.25, 0, 0, 0]]
        flight = fly([guard], start, lambda s, p=push, c=chase: [p, c(s)[1]], 6, lag)
        assert inside(ROOM, flight)


def test_a_command_into_a_wall_is_cut_on_that_axis_alone(tables):
    decision = SafetyFilter(tables, ROOM).decide([2.5, 0, 1.25, 1.5, 0, 0], [], [1, 0.5, 0])
    assert (decision.status, decision.avoiding) == (Status.FENCE, False)
    assert decision.acceleration.tolist() == [-4, 0.5, 0]


def test_a_vehicle_past_the_fence_is_reported_and_brought_back(tables):
    flight = fly([SafetyFilter(tables, ROOM)], [[5, 0, -1, 0, 0, 0]], lambda _: [STILL], 6, 0.1)
    assert flight.decisions[0].status == Status.OUTSIDE_MODEL
    assert flight.states[-1, 0, 0] < 3 and flight.states[-1, 0, 2] > 0


def test_a_manoeuvre_that_the_floor_blocks_is_not_certified():
    wide = problems.CUBE | {"collision_half_size": [6, 6, 0.5]}
    own, descending = [0, 0, 0.6, 0, 0, 0], [[0, 0, 3.5, 0, 0, -1]]
    free = SafetyFilter(solved(wide)).decide(own, descending, STILL)
    assert free.value > 0 and free.manoeuvre[2] == -1
    assert SafetyFilter(solved(wide), FLOOR).decide(own, descending, STILL).value < 0


def test_a_floor_alone_keeps_the_guarantee_against_a_pursuer():
    guard, random = (
        SafetyFilter(solved(problems.CUBE), Fence(lower=(-np.inf, -np.inf, -8))),
        np.random.default_rng(8),
    )
    for _ in range(20):
        start = certified_start(guard, random)
        flight = fly([guard], start, ramming(guard.problem, random.uniform(0, 0.8)), 8, 0.1)
        assert flight.own_clearance > 0
        assert flight.states[:, 0, 2].min() >= -8


def test_in_a_room_a_clear_command_passes_with_a_finite_promise(tables):
    guard = SafetyFilter(tables, ROOM)
    decision = guard.decide([-1, 0, 1.25, 0.5, 0, 0], [[2, 2, 1.25, 0, 0, 0]], [1, -1, 0.5])
    assert (decision.status, decision.acceleration.tolist()) == (Status.SAFE, [1, -1, 0.5])
    assert 1.15 <= decision.safe_for < 3.15


@pytest.mark.parametrize("lag", [0.0, 0.1])
def test_in_a_room_crossing_traffic_is_avoided_and_the_post_regained(tables, lag):
    random = np.random.default_rng(9)
    for _ in range(25):
        post = np.array([*random.uniform(-2, 2, 2), random.uniform(0.8, 1.7)])
        angle, speed = random.uniform(0, 2 * np.pi), random.uniform(0.5, 2.5)
        velocity = speed * np.array([np.cos(angle), np.sin(angle), 0])
        start = [[*post, 0, 0, 0], [*(post - 5 * velocity / speed), *velocity]]

        def hold(states, post=post):
            return [4 * (post - states[0, :3] - states[0, 3:]), STILL]

        flight = fly([SafetyFilter(tables, ROOM)], start, hold, 10 / speed + 4, lag)
        assert flight.own_clearance > 0 and inside(ROOM, flight)
        assert flight.states[-1, 0, :3] == pytest.approx(post, abs=0.1)


@given(st.floats(-5, 5), st.floats(0, 1), st.floats(0, 1), st.floats(-1, 1), st.floats(0.01, 15))
def test_the_flown_manoeuvre_stays_within_its_bounds(tables, velocity, used, delayed, before, room):
    """Under any mix of delay and lag within the reaction time, and any command before it."""
    step, lateness = 0.01, 0.14 * used
    wall = room + max(velocity + 0.6, 0) ** 2 / 8 + max(velocity, 0) * 0.15 + 0.045
    fixed, *rest = lay_out(tables, Fence(upper=(wall, np.inf, np.inf)), False)
    model = Model(fixed.view(np.recarray)[0], rest[0].view(np.recarray), *rest[1:])

    def scene(state):
        return Scene(state, np.zeros((0, 6)), np.zeros(0), 0.0, 0.0, 0.0, 0.15, 0.15, True)

    vehicle = PointMass([0] * 6, delay=lateness * delayed, lag=lateness * (1 - delayed))
    earlier = np.clip(4 * before, (-5 - velocity) / 0.15, (5 - velocity) / 0.15)
    vehicle.step([earlier, 0, 0], 1.0)
    vehicle.state = np.array([0, 0, 0, velocity, 0, 0])
    bound_own(model, scene(vehicle.state))
    path = [0.0, vehicle.step([earlier, 0, 0], step)[0]]
    for _ in range(315):
        command = manoeuvre_law(model, scene(vehicle.state), 0, PLUS)
        path.append(vehicle.step([command, 0, 0], step)[0])
    flown = np.interp(model.lines[TIMES], step * np.arange(len(path)), path)
    least, most = own_bounds(model, 0, PLUS)
    assert (least - tables.error_bound <= flown).all()
    assert (flown <= most + tables.error_bound).all()
    assert max(path) <= wall


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"lower": (0, 0)}, "fence.lower .* 3 numbers"),
        ({"lower": (0, 0, 3), "upper": (1, 1, 2)}, "from 3 to 2 in z"),
        ({"upper": (np.nan, 1, 1)}, "nan in x"),
        ({"look_ahead": 0}, "look_ahead is 0"),
    ],
)
def test_an_impossible_fence_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Fence(**arguments)


def test_a_planar_problem_cannot_keep_a_floor():
    with pytest.raises(InputError, match="planar"):
        SafetyFilter(solved(problems.PLANAR), FLOOR)


def test_a_fence_too_narrow_to_keep_is_refused(tables):
    with pytest.raises(InputError, match=r"0\.2 m across in z.* at least 0\.29 m"):
        SafetyFilter(tables, Fence((-9, -9, 1), (9, 9, 1.2)))


def test_a_narrow_fence_holds_when_ages_and_errors_leave_no_room(tables):
    guard, vehicle = (
        SafetyFilter(tables, Fence((-9, -9, 1), (9, 9, 1.4))),
        PointMass([0, 0, 1.2, 0, 0, 0.1], lag=0.1),
    )
    for _ in range(500):
        decision = guard.decide(vehicle.state, [], STILL, own_age=0.1, velocity_error=0.3)
        assert 1 < vehicle.step(decision.acceleration, 0.02)[2] < 1.4


def test_the_way_back_inside_keeps_the_speed_limit():
    slow = problems.PLANAR | {"own": {"max_acceleration": 4, "max_speed": 0.5}}
    guard = SafetyFilter(solved(slow), Fence(lower=(0, -np.inf, -np.inf)))
    flight = fly([guard], [[-2, 0, 0, 0, 0, 0]], lambda _: [STILL], 6)
    assert flight.states[:, 0, 3].max() <= 0.5 and flight.states[-1, 0, 0] > 0


def test_distant_walls_leave_the_guarantee_against_a_pursuer():
    guard = SafetyFilter(solved(problems.CUBE), Fence((-1e3,) * 3, (1e3,) * 3))
    random = np.random.default_rng(10)
    for _ in range(30):
        start = certified_start(guard, random, reach=10)
        flight = fly([guard], start, ramming(guard.problem, random.uniform(0, 0.8)), 8, 0.1)
        assert flight.own_clearance > 0
        assert Status.UNCERTIFIED not in {decision.status for decision in flight.decisions}
