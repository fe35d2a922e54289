import numpy as np
import problems
import pytest
from flying import certified_start, fly, ramming
from problems import solved

from hj_safety import Fence, InputError, SafetyFilter, Status
from hj_safety.simulation.vehicles import PointMass

ROOM = Fence(lower=(-3, -3, 0), upper=(3, 3, 2.5))
WINDY = {"disturbance": 0.7}
FLOOR = Fence(lower=(-np.inf, -np.inf, 0))
PILLAR = ((-0.5, -0.5, -np.inf), (0.5, 0.5, np.inf))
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


def test_an_escape_descends_only_towards_a_floor_that_leaves_it_room():
    wide = problems.CUBE | {"collision_half_size": [6, 6, 0.5]}
    own, descending = [0, 0, 0.6, 0, 0, 0], [[0, 0, 3.5, 0, 0, -1]]
    assert SafetyFilter(solved(wide)).decide(own, descending, STILL).value < 0
    far_down = Fence(lower=(-np.inf, -np.inf, -50))
    free = SafetyFilter(solved(wide), far_down).decide(own, descending, STILL)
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


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"lower": (0, 0)}, "fence.lower .* 3 numbers"),
        ({"lower": (0, 0, 3), "upper": (1, 1, 2)}, "from 3 to 2 in z"),
        ({"upper": (np.nan, 1, 1)}, "nan in x"),
        ({"look_ahead": 0}, "look_ahead is 0"),
        ({"landing_speed": -1}, "landing_speed is -1"),
        ({"keep_out": [(0, 0, 0)]}, "must list boxes"),
        ({"keep_out": [((0, 0, 0), (1, 1))]}, r"keep_out\[0\].upper .* 3 numbers"),
        ({"keep_out": [((0, 2, 0), (1, 1, 1))]}, "keep-out box 0 runs from 2 to 1 in y"),
        ({"keep_out": [PILLAR] * 65}, "65 boxes; the limit is 64"),
    ],
)
def test_an_impossible_fence_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Fence(**arguments)


def test_a_planar_problem_cannot_keep_a_floor():
    with pytest.raises(InputError, match="planar"):
        SafetyFilter(solved(problems.PLANAR), FLOOR)


def test_a_fence_too_narrow_to_keep_is_refused(tables):
    with pytest.raises(InputError, match=r"0\.1 m across in z.* at least 0\.16 m"):
        SafetyFilter(tables, Fence((-9, -9, 1), (9, 9, 1.1)))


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


@pytest.mark.parametrize("name", ["EXAMPLE", "LAGGING", "RAMPING"])
def test_a_planner_that_rams_a_pillar_never_enters_it(name):
    tables, random = solved(getattr(problems, name)), np.random.default_rng(11)
    guard = SafetyFilter(tables, Fence((-6, -6, 0), (6, 6, 5), keep_out=[PILLAR]))
    for _ in range(6):
        angle = random.uniform(0, 2 * np.pi)
        start = [[4 * np.cos(angle), 4 * np.sin(angle), 2.5, 0, 0, 0]]
        guard.reset()
        flight = fly([guard], start, lambda s: [-9 * s[0, :3] * (1, 1, 0)], 6, 0.1, peers=False)
        assert 0.5 < np.abs(flight.states[:, 0, :2]).max(axis=1).min() < 2
        assert {decision.status for decision in flight.decisions} <= {"safe", "limited", "fence"}


def test_a_goal_behind_a_pillar_is_reached(tables):
    def to_goal(states):
        return [3 * (np.clip((4, 0, 0) - states[0, :3], -1, 1) - states[0, 3:])]

    flight = fly(
        [SafetyFilter(tables, Fence(keep_out=[PILLAR]))], [[-4, *[0] * 5]], to_goal, 15, 0.1
    )
    assert flight.states[-1, 0, :3] == pytest.approx((4, 0, 0), abs=0.05)
    assert np.abs(flight.states[:, 0, :2]).max(axis=1).min() > 0.5


def test_a_vehicle_that_starts_in_a_keep_out_box_is_told_so_and_eased_out(tables):
    guard = SafetyFilter(tables, Fence(keep_out=[PILLAR]))
    flight = fly([guard], [[0.3, 0.1, 0, 0, 0, 0]], lambda s: [-2 * s[0, 3:]], 5, 0.1)
    assert flight.decisions[0].status == Status.UNCERTIFIED != flight.decisions[-1].status
    assert 0.5 < flight.states[-1, 0, 0] < 1 and np.abs(flight.states[:, 0, 3:]).max() < 1


@pytest.mark.parametrize("sinking", [0.3, 3.0])
def test_the_planner_may_land_through_the_floor_but_no_faster_than_the_landing_speed(sinking):
    guard = SafetyFilter(solved(problems.LAGGING), Fence((-9, -9, 1), landing_speed=0.5))

    def land(states):
        return [3 * ((0, 0, -sinking) - states[0, 3:])]

    flight = fly(
        [guard], [[0, 0, 4, 0, 0, 0]], land, 20, 0.1, until=lambda s: s[0, 2] < 0, peers=False
    )
    low = flight.states[flight.states[:, 0, 2] < 1, 0]
    assert low[-1, 2] < 0 and low[:, 5].min() > -0.55


def test_below_a_floor_that_yields_to_landings_nothing_pushes_up(tables):
    decision = SafetyFilter(tables, Fence((-9, -9, 1), landing_speed=0.5)).decide(
        [0] * 6, [], STILL
    )
    assert (decision.status, decision.acceleration.tolist()) == (Status.SAFE, [0, 0, 0])


def test_a_vehicle_that_starts_too_fast_to_stop_before_a_box_is_not_certified(tables):
    decision = SafetyFilter(tables, Fence(keep_out=[PILLAR])).decide(
        [-1.5, 0, 0, 4, 0, 0], [], STILL
    )
    assert (decision.status, decision.acceleration[0]) == (Status.UNCERTIFIED, -4)


def test_nothing_is_promised_for_ever_between_walls_against_unlimited_speed():
    guard = SafetyFilter(
        solved(problems.OWN_LIMIT_ONLY | {"own": {"max_acceleration": 3}}),
        Fence((-9, -9, -np.inf), (9, 9, np.inf)),
    )
    assert guard.decide([0] * 6, [[30, 0, 0, 15, 0, 0]], STILL).safe_for < 4


def test_a_vehicle_that_starts_too_fast_to_stop_is_uncertified_before_it_crosses(tables):
    flight = fly([SafetyFilter(tables, ROOM)], [[2, 0, 1, 3, 0, 0]], lambda _: [STILL], 4, 0.1)
    crossing = int(np.argmax(flight.states[:, 0, 0] > 3))
    before = {(each.status, each.cause) for each in flight.decisions[:crossing]}
    assert before == {(Status.UNCERTIFIED, "fence.upper.x")}
    assert flight.decisions[-1].status in (Status.SAFE, Status.FENCE)


def test_a_wind_does_not_keep_a_vehicle_just_past_the_fence():
    guard = SafetyFilter(solved(problems.LAGGING | {"own": problems.LAGGING["own"] | WINDY}), ROOM)
    state, thrust = np.array([3.05, 0, 1, 0, 0, 0]), np.zeros(3)
    for step in range(200):
        decision = guard.decide(state, [], [2, 0, 0], time=step / 50)
        thrust += (decision.acceleration - thrust) * 0.02 / 0.18
        state += np.append(state[3:], thrust + np.array([WINDY["disturbance"], 0, 0])) / 50
    assert state[0] < 3 and decision.status == Status.FENCE
