"""Each encounter is said once, with its true cause."""

import numpy as np
import pytest

from hj_safety import Decision, Fence, SafetyFilter, Status
from hj_safety.supervisor import Command, Fault, Source, Supervisor
from hj_safety.supervisor.encounters import PEACE, Encounters

FENCE = Fence((-4, -9, 0), (9, 9, 2), keep_out=[((3, 4, 0), (5, 5, 9)), ((-1, -2, 0), (2, 2, 9))])


@pytest.fixture
def scene(tables):
    supervisor, lines = Supervisor(SafetyFilter(tables), Source("own"), [Source("other")]), []
    supervisor.own.observe_state(1.0, 1.0, "", (0.0, 0.0, 3.0), (0.0, 0.0, 0.0))
    supervisor.others[0].observe_state(1.0, 1.0, "", (0.0, 8.0, 3.0), (0.0, 0.0, 0.0))
    return supervisor, Encounters(supervisor, FENCE, lines.append, lines.append), lines


def command(status, cause):
    decision = Decision(np.zeros(3), True, 1.0, Status(status), (0, 0, 0), 1.0, False, (), cause)
    return Command(np.zeros(3), decision, None, True)


def test_a_status_that_flickers_is_one_encounter_with_one_alarm(scene):
    supervisor, encounters, lines = scene
    statuses = ["avoiding", "safe", "uncertified", "avoiding"] * 10
    for step, status in enumerate(statuses):
        encounters.note(0.5 * step, command(status, "other"))
    first, alarm = lines
    assert first == "own: keeping clear of other, 8.00 m away"
    assert alarm.endswith("the cause is other, 8.00 m away [uncertified]")
    assert supervisor.faults.counts["own", Fault.UNCERTIFIED] == 10
    encounters.note(20 + PEACE, command("avoiding", "other"))
    assert lines[2:] == [first]


def test_a_filter_that_is_disabled_keeps_clear_of_nothing(scene):
    _, encounters, lines = scene
    disabled = command("avoiding", "other")._replace(enabled=False)
    encounters.note(1.0, disabled)
    assert not lines and encounters.cause(1.0, disabled) is None


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        ("fence.lower.x", "4.00 m away"),
        ("fence.upper.z", "1.00 m past it"),
        ("fence.keep_out[0]", "5.00 m away"),
        ("fence.keep_out[1]", "1.00 m past it"),
    ],
)
def test_a_wall_is_named_with_its_distance(scene, cause, words):
    assert str(scene[1].cause(1.0, command("fence", cause))) == f"{cause}, {words}"


def test_the_place_that_a_vehicle_jumped_from_has_its_own_distance(scene):
    supervisor, encounters, _ = scene
    supervisor.others[0].observe_state(1.02, 1.02, "", (0.0, 20.0, 3.0), (0.0, 0.0, 0.0))
    cause = encounters.cause(1.02, command("avoiding", "other, before its jump"))
    assert cause == ("other, before its jump", 8.0)


def test_slow_own_states_are_not_blamed_on_a_fast_vehicle(scene):
    supervisor, encounters, lines = scene
    for now in (1.25, 1.5, 1.75, 2.0, 2.25):
        supervisor.own.observe_state(now, now, "", (0.0, 0.0, 3.0), (0.0, 0.0, 0.0))
        supervisor.others[0].observe_state(now, now, "", (0.0, 8.0, 3.0), (0.0, 0.0, 0.0))
        supervisor.nominal.observe(now, now, "", (0.0, 0.0, 0.0))
        encounters.note(now, supervisor.step(now))
    (line,) = lines
    assert line.endswith("the cause is slow_state [outside_model]") and "faster" not in line


def blocked(status, cause):
    plain = command(status, cause)
    return plain._replace(decision=plain.decision._replace(blocked=True))


@pytest.mark.parametrize("status", ["avoiding", "uncertified"])
def test_being_blocked_is_said_once_an_encounter_beside_any_alarm(scene, status):
    _, encounters, lines = scene
    for step, make in enumerate([command, blocked] * 10):
        encounters.note(0.5 * step, make(status, "other"))
    words = "own: blocked by other, 8.00 m away, so it has stopped short of its goal [blocked]"
    assert lines[1:] == [words]
    encounters.note(10 + PEACE, blocked(status, "other"))
    assert lines[2:] == [lines[0]] * (status == "uncertified") + [words]


@pytest.mark.parametrize(
    "change", [{"enabled": False}, {"in_control": False}, {"fallback": Fault.STALE}]
)
def test_a_vehicle_is_blocked_only_while_the_filter_flies_its_planners_command(change):
    assert blocked("avoiding", "other").blocked
    assert not blocked("avoiding", "other")._replace(**change).blocked
