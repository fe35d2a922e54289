"""Contracts, and what the supervisor promises when an assumption has broken."""

import json
from dataclasses import replace

import numpy as np
import problems
import pytest
from hypothesis import given
from hypothesis import strategies as st
from supervised import PERIOD, Loop

from hj_safety import Fence, InputError, Problem
from hj_safety.locations import share_directory
from hj_safety.supervisor import Fault, Source
from hj_safety.supervisor.agreements import Agreements
from hj_safety.supervisor.contract import Contract
from hj_safety.supervisor.path import Target
from hj_safety.tables import load_tables

HOVER, BESIDE = (0, 0, 1, 0, 0, 0), (0.7, 0, 1, 0, 0, 0)
STAY, EXACT = Target(HOVER[:3]), (0.0, 0.0, 0.0)
CERTIFIED = {"safe", "limited", "fence", "avoiding"}


@pytest.fixture(scope="module")
def crazyflie():
    return load_tables(share_directory() / "precompute" / "crazyflie.yaml")


@pytest.fixture
def loop(crazyflie):
    """It has hovered for a second beside a peer."""
    loop = Loop(crazyflie, HOVER, [Source("other", peer=True)])
    loop.agreements = Agreements(loop.supervisor, "/own/filter")
    loop.like = Contract("/other/filter", ("other",), loop.problem, EXACT, EXACT, {"own": ()})
    assert loop.run(1, lambda: loop.tick(STAY, BESIDE)).status == "safe"
    return loop


def after_hearing(loop, contract, other=BESIDE):
    loop.agreements.hear(loop.now, Contract.from_text(contract.to_text()))
    return loop.tick(STAY, other)


def test_a_like_peers_contract_changes_nothing(loop):
    assert after_hearing(loop, loop.like).status == "safe"
    assert not loop.lines


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"lapse": "disabled"}, Fault.NOT_HOLDING),
        ({"peers": {"somebody_else": ()}}, Fault.CONTRADICTED),
        ({"problem": Problem.from_mapping(problems.PLANAR)}, Fault.CONTRADICTED),
    ],
)
def test_a_peer_that_will_not_hold_back_is_an_intruder_at_the_next_decision(loop, change, fault):
    def leaving():  # At last it is too fast for an intruder.
        time = loop.body.time - 1
        return (0.7 + 1.2 * time**2, 0, 1, 2.4 * time, 0, 0)

    assert loop.run(0.9, lambda: loop.tick(STAY, leaving())).status == "safe"
    command = after_hearing(loop, replace(loop.like, **change), leaving())
    assert (command.status, command.decision.cause) == ("outside_model", "other")
    assert loop.logged(fault)[0].startswith("other: ")
    assert after_hearing(loop, loop.like, leaving()).status == "safe"


@pytest.mark.parametrize(
    "change",
    [
        {"peers": {"own": (0.68, 0.68, 0.68)}},
        {"problem": Problem.from_mapping(problems.LAGGING | {"collision_half_size": [1.2] * 3})},
        {"position_error": (0.4, 0.4, 0.4)},
    ],
)
def test_a_peers_own_numbers_count_from_the_next_decision(loop, change):
    command = after_hearing(loop, replace(loop.like, **change))
    assert command.status != "safe" and command.decision.cause == "other"
    assert command.acceleration[0] < 0
    assert bool(loop.logged(Fault.OTHER_SIZE)) == ("peers" in change)
    assert not loop.logged(Fault.DEMOTED)


def test_nothing_is_promised_against_a_peer_that_has_stopped_holding_back(loop):
    command = after_hearing(loop, replace(loop.like, lapse="slow_state"))
    assert (command.status, command.decision.cause) == ("outside_model", "other")
    assert command.decision.safe_for == 0 and not command.avoiding


def test_a_filter_that_is_not_declared_or_not_listed_is_named(crazyflie, x500):
    loop = Loop(crazyflie, HOVER, ["other"])
    agreements = Agreements(loop.supervisor, "/own/filter", aliases=["mocap/own"])
    for topic in ("other", "third", "own", "mocap/own"):
        agreements.hear(0.0, Contract(f"/{topic}/filter", (topic,), x500.problem, EXACT, EXACT, {}))
    assert [line.split(":")[0] for line in loop.lines] == ["other", "/third/filter"]
    assert loop.logged(Fault.UNDECLARED) and loop.logged(Fault.UNLISTED)
    source = loop.supervisor.others[0].source
    assert (source.peer, source.half_size) == (False, pytest.approx((0.45, 0.45, 0.65)))


def test_a_node_says_that_it_will_stop_holding_back_before_it_does(loop):
    after_hearing(loop, loop.like)
    assert not loop.agreements.offer(loop.now).lapse
    loop.supervisor.enable(loop.now, False)
    assert loop.agreements.offer(loop.now).lapse == "disabled"
    statuses = [loop.tick((1, 0, 0), BESIDE).status for _ in range(30)]
    notice = round(loop.supervisor.settings.other_timeout / PERIOD)
    assert set(statuses[:notice]) == {"uncertified"} and statuses[notice + 1] == "disabled"
    assert loop.commands[-30 + notice - 1].acceleration[0] < 1  # It was still holding back.
    loop.supervisor.enable(loop.now, True)
    assert not loop.agreements.offer(loop.now).lapse


def test_with_no_peer_to_tell_a_filter_is_disabled_at_once(loop):
    loop.supervisor.enable(loop.now, False)
    assert loop.tick(STAY, BESIDE).status == "disabled"


def test_a_node_whose_decisions_cease_says_so_before_its_state_times_out(loop):
    assert loop.agreements.offer(loop.now + 0.1).lapse == "slow_state"
    assert loop.agreements.offer(loop.now + 0.6).lapse == "no_state"


def test_a_contract_states_no_less_than_the_errors_in_use_and_seldom_changes(loop):
    offers = []
    for size in np.linspace(0.2, 0.4, 100):
        loop.supervisor.own.note_accuracy((size,) * 3, (size / 2,) * 3)
        offers.append(loop.agreements.offer(loop.now))
        assert min(offers[-1].position_error) >= size <= 2 * min(offers[-1].velocity_error)
    assert len({offer.to_text() for offer in offers}) < 6


@given(st.data())
def test_text_that_is_no_contract_is_refused_by_name(data):
    problem = Problem.from_mapping(problems.COUPLED)
    contract = Contract("/a", ("/b", "/c"), problem, (0.1, 0.2, 0.3), EXACT, {"/d": (1, 2, 3)}, "x")
    assert Contract.from_text(contract.to_text()) == contract
    content = json.loads(contract.to_text())
    junk = st.recursive(
        st.none() | st.floats() | st.integers() | st.text(),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    )
    content[data.draw(st.sampled_from(sorted(content)))] = data.draw(junk)
    for text in (json.dumps(content), data.draw(st.text())):
        try:
            read = Contract.from_text(text)
        except InputError:
            continue
        assert Contract.from_text(read.to_text()) == read
        assert np.isfinite([read.position_error, read.velocity_error]).all()


def test_one_stray_pose_is_named_and_its_vehicle_stays_a_peer(loop):
    assert loop.tick(STAY, (0.25, 0, 1, 0, 0, 0)).decision.demoted == ()
    assert loop.run(0.5, lambda: loop.tick(STAY, BESIDE)).status == "safe"
    assert [line[:28] for line in loop.lines] == ["other: position is 0.45 m fr"]
    assert np.abs(loop.track[:, :3] - HOVER[:3]).max() < 0.02


def test_a_jump_of_the_own_estimate_blames_no_peer(loop):
    loop.body.state = loop.body.state + np.array([0.7, 0.3, 0, 0, 0, 0])
    assert loop.tick(STAY, BESIDE).status not in CERTIFIED
    assert loop.run(5, lambda: loop.tick(STAY, BESIDE)).status in CERTIFIED
    assert [line[:18] for line in loop.lines] == ["own: position jump"]


@pytest.mark.parametrize(("every", "slow"), [(7, False), (8, True), (12, True)])
def test_states_too_slow_for_the_proof_are_never_certified(x500, every, slow):
    """The x500 leaves 0.148 s for the period, and its reaction time is 0.34 s."""
    loop, statuses = Loop(x500, (0, 0, 5, 0, 0, 0), fence=Fence(upper=(5, 9, 9))), []
    for _ in range(30):
        statuses.append((command := loop.tick((3, 0, 0))).status)
        for _ in range(every - 1):
            loop.fly(command)
    assert bool(loop.logged(Fault.SLOW_STATE)) == slow
    assert CERTIFIED.isdisjoint(statuses[2:]) if slow else set(statuses) <= CERTIFIED
    assert (command.decision.safe_for == 0) == slow


@pytest.mark.parametrize("peer", [False, True])
def test_with_a_vehicle_lost_nothing_is_promised(crazyflie, peer):
    loop = Loop(crazyflie, (0, 0, 1, 2, 0, 0), [Source("other", peer=peer)])
    loop.tick((0, 0, 0), (3, 0, 1, 0, 0, 0))
    commands = [loop.tick((0, 0, 0), None) for _ in range(100)][27:]
    assert {(each.status, each.decision.safe_for) for each in commands} <= {
        ("braking", 0),
        ("uncertified", 0),
    }


def test_a_late_decision_is_seen_although_the_filter_is_not_given_the_time(tables):
    loop = Loop(tables, (0, 0, 5, 0, 0, 0), fence=Fence(upper=(6, 9, 9)))
    loop.supervisor.obeyed = False
    command = loop.run(0.9, lambda: loop.tick((5, 0, 0)))
    for _ in range(21):
        loop.fly(command)
    statuses = [loop.tick((5, 0, 0)).status for _ in range(40)]
    assert loop.track[:, 0].max() > 6 and CERTIFIED.isdisjoint(statuses)


def test_noise_in_the_next_message_hides_no_stray_pose(loop):
    other, now = loop.supervisor.others[0], loop.now
    other.observe_state(now - 0.01, now - 0.01, "", (0.4, 0.0, 1.0), EXACT)
    loop.tick(STAY, (0.403, 0, 1, 0, 0, 0))
    assert loop.logged(Fault.OUTLIER)[0].startswith("other: position is 0.30 m")


def test_a_vehicle_that_cannot_get_clear_asks_for_room_and_is_given_it(crazyflie, loop):
    cornered = Loop(crazyflie, HOVER, [Source("own", peer=True)], Fence(upper=(0.05, 9, 9)))
    agreements = Agreements(cornered.supervisor, "/other/filter")
    for step in range(50):
        assert cornered.tick(STAY, (-0.55, 0, 1, 0, 0, 0)).status == "uncertified"
        if step in (10, 49):
            assert agreements.offer(cornered.now).crowded_by == ("own" if step > 10 else "")
    after_hearing(loop, replace(loop.like, crowded_by="own"))
    loop.run(2, lambda: loop.tick(STAY, BESIDE))
    assert loop.body.state[0] < -0.05
    cornered.run(2, lambda: cornered.tick(STAY, (-0.55 - 0.1 * cornered.body.time, 0, 1, 0, 0, 0)))
    assert not agreements.offer(cornered.now).crowded_by


def test_after_a_stray_own_pose_nothing_is_promised_while_it_may_last(loop):
    loop.body.state = loop.body.state + np.array([0, 0.3, 0, 0, 0, 0])
    commands = [loop.tick(STAY, BESIDE) for _ in range(15)]
    assert {each.status for each in commands[:10]} == {"uncertified"}
    assert commands[-1].status in CERTIFIED and not any(each.fallback for each in commands)
