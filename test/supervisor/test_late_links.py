"""Outages, queues and clock steps, judged against when each message was truly measured."""

import math
from collections import deque

import numpy as np
import pytest
from supervised import PERIOD, Loop

from hj_safety.simulation.separation import clearance
from hj_safety.supervisor import Fault, Settings, Source
from hj_safety.supervisor.faults import FaultLog
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.stream import Context, Stream

DELAY = 0.02


class Link:
    """A sender, a queue and a stream. `ours` and `theirs` are each clock's error (s)."""

    def __init__(self, theirs=0.0, **settings):
        self.ours, self.theirs, self.time, self.lines = 0.0, theirs, 5000.0, []
        self.context = Context(
            Settings(**settings), FaultLog(self.lines.append), "", lambda: self.stream.rewind()
        )
        self.stream = Stream(Source("other"), 0.5, self.context)
        self.queue, self._credit = deque(), 0.0
        self.age, self.hidden = math.inf, 0.0
        """The newest message's age as placed, and the most by which one passed for fresher."""

    def run(self, seconds, rate=math.inf):
        """Let the link carry `rate` messages for each one that is sent."""
        for _ in range(round(seconds / PERIOD)):
            self.time += PERIOD
            now = self.time + self.ours
            self.context.tick(now)
            self.queue.append((self.time - DELAY, self.time - DELAY + self.theirs))
            self._credit = min(self._credit + rate, len(self.queue))
            self.age += PERIOD
            while self._credit >= 1:
                self._credit -= 1
                truth, stamp = self.queue.popleft()
                if (placed := self.stream._admit(now, stamp, "", 0.0)) is not None:
                    self.age = now - placed
                    self.hidden = max(self.hidden, self.time - truth - self.age)
        return self


@pytest.mark.parametrize("theirs", [0.0, -4000.0, -20.0, 2.0, 4000.0])
@pytest.mark.parametrize("outage", [0.3, 3.0, 12.0, 40.0])
@pytest.mark.parametrize("rate", [0.5, 1.0, 1.03, 1.2, 2.0, 50.0])
def test_a_backlog_is_age_at_whatever_rate_it_drains(theirs, outage, rate):
    link = Link(theirs).run(2).run(outage, 0).run(30, rate).run(1)
    assert link.hidden <= (DELAY + 0.01 if theirs else 0) + 1e-6
    assert link.age < 0.1


def test_a_step_that_is_undone_during_a_backlog_leaves_the_stream_usable():
    link = Link().run(2).run(1, 0).run(1, 1)
    link.ours = -4.0
    link.run(1, 1).ours = 0.0
    assert link.run(2, 1).run(4).age < 0.1


def test_a_clock_that_was_behind_and_is_set_a_little_ahead_is_usable_again():
    link = Link(-3.0).run(2)
    assert link.age > 3
    link.theirs = 0.08
    assert link.run(1).age < 0.1


@pytest.mark.parametrize("theirs", [0.0, -4000.0, 4000.0])
def test_after_an_outage_without_a_backlog_the_first_message_is_fresh(theirs):
    link = Link(theirs).run(2).run(40, 0)
    link.queue.clear()
    assert link.run(PERIOD).age <= DELAY + 1e-6


@pytest.mark.parametrize("rate", [0.5, 0.9, 1.1, 2.0])
def test_a_queue_that_is_first_heard_while_it_grows_or_drains_is_no_offset(rate):
    link = Link().run(30, 0)
    for _ in range(500):  # Finer than `run` can deliver.
        link.time += PERIOD
        late = 30 + (1 - rate) * (link.time - 5030)
        assert link.stream._admit(link.time, link.time - late, "", 0.0) == link.time - late


def test_a_standing_queue_that_was_taken_for_a_clock_is_age_again_once_it_drains():
    link = Link().run(30, 0).run(2, 1).run(4.1, 2)
    link.hidden = 0.0
    assert link.run(30, 2).hidden < 1e-6
    assert link.age == pytest.approx(DELAY)


@pytest.mark.parametrize("rate", [0.999, 0.99, 0.96, 0.8])
def test_a_queue_that_grows_slowly_is_age(rate):
    link = Link().run(2).run(400, rate)
    assert link.hidden < 1e-6
    assert link.age == pytest.approx(400 * (1 - rate) + DELAY, abs=0.05)


@pytest.mark.parametrize("theirs", [0.0, -4000.0])
@pytest.mark.parametrize("beat", [5.0, 20.0])
def test_a_delay_that_beats_with_the_decisions_is_no_slow_clock(theirs, beat):
    stream, period = Link().stream, 0.1
    for step in range(600):
        now = 5000 + period * step
        late = period * (period * step / beat % 1)
        placed = stream._admit(now, now - late + theirs, "", 0.0)
        assert placed <= now - late + (0.025 if theirs else 0) + 1e-9


@pytest.mark.parametrize("whose", ["ours", "theirs"])
@pytest.mark.parametrize("step", [-4000.0, -30.0, -3.0, -0.2, 0.2, 3.0, 30.0, 4000.0])
def test_a_clock_that_steps_hides_nothing_and_is_usable_once_it_agrees_again(whose, step):
    link = Link().run(2)
    setattr(link, whose, step)
    link.run(15)
    setattr(link, whose, 0.0)
    assert link.run(1).age == pytest.approx(DELAY)
    assert link.hidden <= PERIOD + 1e-6  # How far a clock went back is known to one tick.


@pytest.mark.parametrize("step", [-30.0, -3.0, 3.0, 30.0])
@pytest.mark.parametrize("first", ["ours", "theirs"])
def test_two_clocks_that_step_one_after_the_other_agree_again(first, step):
    link = Link().run(2)
    setattr(link, first, step)
    link.run(5)
    link.ours = link.theirs = step
    assert link.run(1).age == pytest.approx(DELAY)


@pytest.mark.parametrize(
    ("whose", "step"), [("ours", -30), ("ours", -3), ("ours", 30), ("theirs", -30), ("theirs", 30)]
)
def test_a_step_during_a_backlog_does_not_hide_it(whose, step):
    link = Link().run(2).run(12, 0).run(2, 1)
    setattr(link, whose, step)
    assert link.run(30, 1).hidden <= PERIOD + 1e-6


def test_a_sender_whose_clock_agreed_and_that_restarts_on_another_is_late_with_a_mend():
    link = Link().run(2)
    link.theirs = -4990.0
    assert link.run(20).age > 4000
    assert "synchronise the clocks" in link.lines[-1]


@pytest.mark.parametrize("step", [-300.0, 300.0])
def test_a_sender_on_its_own_clock_is_followed_through_a_step_of_ours(step):
    link = Link(-4000.0).run(2)
    link.ours = step
    assert link.run(1).age < 0.01


def test_a_simulator_that_stalls_is_followed_again_if_max_delay_denies_a_slow_link():
    link = Link(-4000.0, max_delay=0.3).run(2).run(1, 0)
    assert link.run(1, 1).age < 0.01


@pytest.mark.parametrize("rate", [1, 2])
def test_the_vehicle_holds_until_a_peers_states_are_fresh(x500, rate):
    loop = Loop(x500, (0, 0, 5, 0, 0, 0), [Source("peer", peer=True)])
    peer, queue, places, late = loop.supervisor.others[0], deque(), [], []

    def step():
        time = loop.body.time
        moving = 2 < time < 12  # Unheard, it crosses to where the own vehicle is sent.
        places.append((8.0, 10 - min(max(time - 2, 0), 10), 5.0))
        queue.append((loop.now, places[-1], (0.0, -float(moving), 0.0)))
        for _ in range(0 if 1 < time < 13 else min(rate, len(queue))):
            stamp, position, velocity = queue.popleft()
            peer.observe_state(loop.now, stamp, "", position, velocity)
        late.append(len(queue) * PERIOD)
        return loop.tick(Target((16 * (time > 2), 0, 5)))

    last = loop.run(40, step)
    for command, lateness in zip(loop.commands, late, strict=True):
        assert lateness < 0.55 or command.fallback is Fault.STALE
    assert clearance(loop.track[:, :3] - places, np.array(x500.problem.collision_half_size)) > 0
    assert (last.status, round(loop.body.state[0])) == (("braking", 0), ("safe", 16))[rate - 1]
    assert not loop.logged(Fault.CLOCK_OFFSET)
