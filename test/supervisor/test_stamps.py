"""A wrong stamp or clock never makes a state look younger than it may be."""

import numpy as np
import pytest

from hj_safety.supervisor import Fault


def age(scene):
    return scene.now - scene.supervisor.others[0].time


def test_a_stamp_in_the_past_counts_as_age(scene):
    scene.run(2, scene.FAR, late=0.2)
    assert age(scene) == pytest.approx(0.2)


def test_a_zero_stamp_is_the_time_of_arrival(scene):
    assert scene.passes(scene.tick(scene.FAR, stamp=0.0))
    assert scene.logged(Fault.ZERO_STAMP)
    assert scene.brakes(scene.run(0.6, None), Fault.STALE)


def test_a_stamp_in_the_future_does_not_put_off_the_time_out(scene):
    assert scene.passes(scene.tick(scene.FAR, late=-3600.0))
    assert scene.logged(Fault.FUTURE_STAMP)
    assert scene.brakes(scene.run(0.6, None), Fault.STALE)


def test_one_stray_future_stamp_does_not_shut_out_the_messages_after_it(scene):
    scene.tick(scene.FAR)
    scene.tick(scene.FAR, late=-3600.0)
    scene.tick(scene.FAR)
    assert age(scene) == 0


def test_a_message_out_of_order_does_not_replace_a_newer_one(scene):
    scene.tick(scene.NEAR)
    assert scene.tick(scene.FAR, late=0.2).avoiding
    assert scene.supervisor.others[0].state.tolist() == list(scene.NEAR)
    assert scene.logged(Fault.OUT_OF_ORDER)


def test_stamps_that_may_be_a_slow_link_are_never_explained_away(scene):
    assert scene.brakes(scene.run(20, scene.FAR, late=2.0), Fault.STALE)
    assert "clocks disagree" in scene.logged(Fault.OLD_STAMP)[0]
    assert scene.passes(scene.tick(scene.FAR))


@pytest.mark.parametrize("offset", [900.0, 20.0, -0.3, -1e9])
def test_another_clock_is_followed_and_further_delay_still_counts(scene, offset):
    assert scene.passes(scene.run(1, scene.FAR, late=offset))
    assert scene.logged(Fault.CLOCK_OFFSET if offset > 0 else Fault.FUTURE_STAMP)
    scene.run(0.2, None)
    scene.run(1, scene.FAR, late=offset + 0.2)
    assert age(scene) == pytest.approx(0.2, abs=0.002)


def test_a_lower_max_delay_follows_a_clock_that_is_only_a_little_behind(make_scene):
    scene = make_scene(max_delay=1.0)
    assert scene.passes(scene.run(1, scene.FAR, late=2.0))


@pytest.mark.parametrize("offset", [0.0, 500.0, -500.0])
def test_a_frozen_stamp_times_out(scene, offset):
    assert scene.brakes(scene.run(3, scene.FAR, stamp=scene.now - offset), Fault.STALE)


def test_a_backlog_after_an_outage_is_not_taken_for_another_clock(scene):
    scene.tick(scene.FAR)
    scene.run(15, None)
    for late in range(15, 0, -1):
        assert scene.brakes(scene.tick(scene.FAR, late=late), Fault.STALE)


def test_a_sender_on_its_own_clock_that_restarts_is_followed_again(scene):
    scene.run(1, scene.FAR, late=100.0)
    assert scene.brakes(scene.run(0.7, scene.FAR, late=1000.0), Fault.STALE)
    assert scene.passes(scene.run(0.5, scene.FAR, late=1000.0))


def test_a_drifting_clock_does_not_add_up_to_a_time_out(scene):
    for second in range(2000):
        scene.now += 0.24
        scene.tick(scene.FAR, late=-100 + 1e-4 * second)  # 400 parts in a million
    assert age(scene) < 0.001


def test_a_stall_of_our_clock_leaves_no_lasting_age(scene):
    scene.run(0.1, scene.FAR, late=-0.4)
    scene.now += 0.4
    scene.run(0.6, scene.FAR)
    assert age(scene) == 0


def test_a_paused_clock_times_nothing_out(scene):
    scene.tick(scene.FAR)
    for _ in range(100):
        scene.supervisor.own.observe_state(scene.now, scene.now, "", scene.OWN[:3], scene.OWN[3:])
        assert scene.passes(scene.supervisor.step(scene.now))


def test_a_stale_state_that_is_overtaken_within_one_tick_does_not_show_a_stopped_clock(scene):
    scene.tick(scene.FAR)
    own, before, now = scene.supervisor.own, scene.now, scene.now + 9
    own.observe_state(now, before, "", scene.OWN[:3], scene.OWN[3:])
    assert scene.supervisor.step(now) is None
    own.observe_state(now, now, "", (0, 0, scene.OWN[2] + 2.3), scene.OWN[3:])
    assert scene.supervisor.step(now) and not scene.logged(Fault.CLOCK_STOPPED)


def test_a_clock_that_stops_while_the_vehicles_fly_on_means_no_command(scene):
    scene.tick(scene.FAR)
    for step in range(60):
        stamp = scene.now + 0.01 * step
        scene.supervisor.own.observe_state(scene.now, stamp, "", scene.OWN[:3], scene.OWN[3:])
    assert scene.supervisor.step(scene.now) is None
    assert "use_sim_time" in scene.logged(Fault.CLOCK_STOPPED)[0]
    scene.now += 0.6
    assert scene.passes(scene.run(0.1, scene.FAR))


@pytest.mark.parametrize("offset", [500.0, -500.0])
@pytest.mark.parametrize("drift", [0.001, 0.006, 0.04, -0.04])
def test_another_clock_that_drifts_is_followed_and_delay_still_counts(scene, drift, offset):
    jitter, ages = np.random.default_rng(0).exponential(0.003, 3000).tolist(), []
    scene.run(1, scene.FAR, late=offset)
    for step, noise in enumerate(jitter):
        scene.now += 0.04
        assert scene.passes(scene.tick(scene.FAR, late=offset + drift * 0.05 * step + noise))
        ages.append(age(scene) - noise)
    assert max(ages) < 0.04 + 5 * abs(drift)
    assert np.abs(ages[-500:]).max() < 0.01
    scene.now += 0.2
    for step in range(3004, 3204):
        scene.now += 0.04
        scene.tick(scene.FAR, late=offset + drift * 0.05 * step + 0.2)
    assert drift < 0 or age(scene) == pytest.approx(0.2, abs=0.02)


def test_a_jittery_link_is_not_taken_for_a_drifting_clock(scene):
    for late in np.random.default_rng(0).uniform(0.1, 0.15, 2000).tolist():
        scene.now += 0.09
        scene.tick(scene.FAR, late=late)
        assert age(scene) == pytest.approx(late)


def test_a_clock_that_drifts_more_is_named_with_its_mend(scene):
    for step in range(600):
        scene.tick(scene.FAR, late=0.003 * step)
    assert "30% slow" in scene.logged(Fault.CLOCK_DRIFT)[0]
    assert "use_sim_time" in scene.logged(Fault.CLOCK_DRIFT)[0]


def test_a_sender_that_is_slower_than_the_time_out_is_named(scene):
    for _ in range(3):
        scene.tick(scene.FAR)
        scene.run(0.99, None)
    assert scene.logged(Fault.SLOW_STREAM)[0].startswith("other: messages come 1.00 s apart")


def test_a_clock_that_jumps_back_forgets_the_future_and_starts_again(scene):
    scene.run(1, scene.FAR)
    scene.now -= 30
    assert scene.brakes(scene.tick(None), Fault.NEVER_HEARD)
    assert scene.logged(Fault.CLOCK_JUMP)
    assert scene.passes(scene.tick(scene.FAR))
