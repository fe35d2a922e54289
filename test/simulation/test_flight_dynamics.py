import pytest

from hj_safety import Problem, Tables
from hj_safety.locations import share_directory
from hj_safety.simulation.campaign import run_trials
from hj_safety.simulation.controllers import unfiltered
from hj_safety.simulation.plan import AIRFRAME_SCENARIOS, Plan

pytest.importorskip("rotorpy")


# Between them the two sets hold every scenario, in calm air and in wind.
@pytest.mark.parametrize(
    ("airframe", "name", "seeds"),
    [
        ("crazyflie", "crazyflie_outdoors", range(1, 10, 2)),
        ("hummingbird", "hummingbird", range(0, 10, 2)),
    ],
)
def test_an_airframe_stays_clear_where_it_collides_unfiltered(airframe, name, seeds):
    tables = Tables.solve(Problem.load(share_directory() / "precompute" / f"{name}.yaml"))
    guarded = run_trials(tables, Plan(AIRFRAME_SCENARIOS, airframe), seeds)
    blind = run_trials(tables, Plan(AIRFRAME_SCENARIOS, airframe, controller=unfiltered), seeds)
    assert [outcome.collided for outcome in guarded] == [False] * 5
    assert [outcome.collided for outcome in blind] == [True] * 5


def test_the_quick_airframe_is_not_twisted_upwards_by_a_level_dodge():
    tables = Tables.solve(Problem.load(share_directory() / "precompute" / "hummingbird.yaml"))
    outcomes = run_trials(tables, Plan(AIRFRAME_SCENARIOS, "hummingbird"), [2, 10, 11, 12, 21])
    assert max(outcome.top_speed for outcome in outcomes) < 1.05
    assert max(outcome.height for outcome in outcomes) < 1
