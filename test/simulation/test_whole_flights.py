"""Fleet trials from the ground to the ground, through supervisors."""

import numpy as np
import problems
import pytest

from hj_safety import Fence, Problem, SafetyFilter
from hj_safety.locations import share_directory
from hj_safety.simulation.fleet.flight import fly
from hj_safety.simulation.fleet.plan import WHOLE_FLIGHTS, Plan
from hj_safety.simulation.fleet.report import Summary
from hj_safety.simulation.fleet.staging import GROUND
from hj_safety.simulation.fleet.supervised import EPOCH
from hj_safety.simulation.fleet.trial import Trials
from hj_safety.simulation.fleet.world import BOX, INTRUDER, WALL, build_world
from hj_safety.simulation.scenarios import padded
from hj_safety.supervisor import Supervisor
from hj_safety.supervisor.faults import Fault
from hj_safety.tables import load_tables

PROBLEM = Problem.from_mapping(problems.LAGGING)


def trials(*scenarios, **options):
    return Trials(problems.solved(problems.LAGGING), Plan(scenarios, **options))


@pytest.fixture(scope="module")
def pursuits():
    return list(map(trials("pursuit").fly, range(40)))


def test_the_ground_ends_a_descent_and_holds_a_vehicle_until_it_is_told_to_rise():
    world = build_world(PROBLEM, Fence((-9, -9, 0.5)), np.array([[0.0, 0, 1]]), 1, 0.01, 4.0, 0.0)
    world.vehicles["disturbance"] = 0.3
    states = fly(world, [lambda time: np.array([1.0, 0, (-2, -2, 0, 2)[int(time)]])])[:, 0]
    assert states[120, 0] > 0.2
    assert np.all(states[120:300] == [*states[120, :2], 0, 0, 0, 0])
    assert states[-1, 2] > 0.8
    assert world.shared["clearances"][0, WALL] > 0


def test_a_parked_bystander_is_a_keep_out_box():
    world = build_world(PROBLEM, Fence(), np.array([[0.0, 0, 0.3], [2, 0, 0]]), 1, 0.01, 3.0, 0.0)
    world.strangers["chase"], world.strangers["parked"] = 0, True
    fly(world, [lambda _: np.array([2.0, 0, 0])])
    assert world.shared["clearances"][0, BOX] < 0 < world.shared["clearances"][0, INTRUDER]


@pytest.mark.parametrize("scenario", WHOLE_FLIGHTS)
def test_flights_start_on_the_ground_and_most_fly_and_end_on_it(scenario):
    flights = list(map(trials(scenario).fly, range(30)))
    for flight in flights:
        own = flight.states[:, : flight.outcome.vehicles]
        assert np.all(own[0, :, 2:] == [GROUND, 0, 0, 0])
        assert own[:, :, 2].min() == GROUND
    summary = Summary.of([flight.outcome for flight in flights])
    assert summary.takeoffs >= summary.landings > 0.7 * sum(f.outcome.vehicles for f in flights)


def test_strangers_use_their_limits_keep_within_them_and_off_the_ground(pursuits):
    accelerations, speeds = [], []
    for flight in pursuits:
        states = flight.states[:, flight.outcome.vehicles :]
        steps = np.abs(np.diff(states[:, :, 3:], axis=0))
        accelerations.append(steps.max(axis=(0, 1)) / flight.conditions.tick)
        speeds.append(np.abs(states[:, :, 3:]).max(axis=(0, 1)))
        parked = flight.world.strangers["parked"]
        assert np.all(states[:, parked, 2:] == [GROUND, 0, 0, 0])
        assert states[:, ~parked, 2].min() > GROUND + 0.05 + 2 * flight.conditions.errors[0]
    assert np.max([accelerations, speeds], axis=1) == pytest.approx(padded(PROBLEM.other))


def test_pursuers_stop_and_start_among_bystanders_of_every_kind(pursuits):
    moving = [flight.states[:, -1, 3:].any(axis=1).astype(int) for flight in pursuits]
    assert sum((np.diff(spells) > 0).sum() > 1 for spells in moving) > len(pursuits) / 3
    bystanders = np.concatenate([flight.world.strangers[:-1] for flight in pursuits])
    assert len(set(bystanders[["parked", "far"]].tolist())) == 4


def test_supervisors_hold_true_states_at_true_ages_and_see_vehicles_come_and_go(monkeypatch):
    flying, step, steps = trials("pursuit"), Supervisor.step, []

    def watched(supervisor, now):
        others = [(each.source.name, each.epoch, each.latest) for each in supervisor.others]
        steps.append((supervisor, now - EPOCH, others))
        return step(supervisor, now)

    monkeypatch.setattr(Supervisor, "step", watched)
    faults, events = set(), set()
    for seed in range(30):
        steps.clear()
        flight = flying.fly(seed)
        count, tick = flight.outcome.vehicles, flight.conditions.tick
        bounds = np.repeat(flight.conditions.errors, 3) + 1e-9
        for supervisor, time, others in steps:
            faults |= {fault for _, fault in supervisor.faults.counts}
            for name, epoch, state in others:
                row, age = int(name[-1]), time + EPOCH - epoch
                if name.startswith("stranger"):
                    stranger, row = flight.world.strangers[row], count + row
                    if time / tick < stranger["appears"]:
                        events.add("to come")
                        assert age == np.inf
                    elif time / tick > stranger["vanishes"] + 1 / tick:
                        events.add("gone")
                        assert age > 1
                    elif stranger["appears"] + 0.4 / tick < time / tick < stranger["vanishes"]:
                        assert age < supervisor.settings.other_timeout
                if age < np.inf:
                    truth = flight.states[max(round((time - age) / tick), 0), row].copy()
                    truth[:3] += truth[3:] * min(time - age, 0)
                    assert np.all(np.abs(state - truth) <= bounds)
    assert events == {"to come", "gone"}
    assert faults <= {Fault.STALE, Fault.DEMOTED}


def test_unlike_peers_with_their_own_errors_pass_every_scenario():
    kinds = [problems.solved(each) for each in (problems.SMALL, problems.LAGGING, problems.COUPLED)]
    flights = list(map(Trials(kinds, Plan()).fly, range(160)))
    assert [flight.outcome for flight in flights if flight.outcome.failed] == []
    fleets = [flight.world.vehicles for flight in flights if flight.outcome.vehicles > 1]
    assert all(np.ptp(each["kind"]) for each in fleets)
    assert any(np.ptp(each["errors"][:, 0]) for each in fleets)


def test_peers_that_are_not_told_of_each_others_problems_fail(monkeypatch):
    decide = SafetyFilter.decide

    def as_if_alike(*arguments, peers, **keywords):
        flags = np.array(list(map(bool, peers))) if isinstance(peers, list) else peers
        return decide(*arguments, peers=flags, **keywords)

    monkeypatch.setattr(SafetyFilter, "decide", as_if_alike)
    folder = share_directory() / "precompute"
    kinds = [load_tables(folder / f"{name}.yaml") for name in ("crazyflie", "x500")]
    outcomes = map(Trials(kinds, Plan(("ramming",))), range(40))
    assert sum(outcome.failed for outcome in outcomes) > 10


def test_without_the_filter_peers_collide_and_promises_are_broken():
    takeoffs, pursuits = (
        Summary.of(list(map(trials(scenario, unfiltered=True), range(30))))
        for scenario in WHOLE_FLIGHTS
    )
    assert takeoffs.peer_collisions >= 10
    assert pursuits.broken_promises >= 10


@pytest.mark.parametrize("name", ["crazyflie", "x500", "ardupilot"])
def test_whole_flights_of_the_shipped_problems_pass(name):
    tables = load_tables(share_directory() / "precompute" / f"{name}.yaml")
    outcomes = list(map(Trials(tables, Plan(WHOLE_FLIGHTS)), range(120)))
    assert [outcome for outcome in outcomes if outcome.failed] == []
    assert Summary.of(outcomes).landings > sum(outcome.vehicles for outcome in outcomes) / 2
