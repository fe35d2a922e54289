"""A PX4 that exports no land detector, as 1.14 and 1.15 do not, in closed loop."""

from types import SimpleNamespace

import numpy as np
import pytest
from supervised import Loop

from hj_safety.platforms.px4 import ARMED, GroundReports
from hj_safety.supervisor.path import Target

DISARMED = 1


class Flight(Loop):
    """The status comes twice a second, and has a time of take-off from 5 cm up."""

    def __init__(self, tables, height=0.0, **settings):
        super().__init__(tables, (0, 0, height, 0, 0, 0), ["other"], **settings)
        self.reports, self.warned = GroundReports(self.supervisor.own), False
        self.status = SimpleNamespace(arming_state=ARMED, takeoff_time=0)

    def step(self, nominal, other=(90, 0, 0, 0, 0, 0)):
        if self.body.state[2] > 0.05:
            self.status.takeoff_time = 1
        if len(self.states) % 25 == 0:
            self.warned |= self.reports.take_status(self.now, self.status)
        return self.tick(nominal, other)

    def meet_intruder(self, nominal):
        start, height = self.body.time, self.body.state[2]
        statuses = set()
        for _ in range(300):
            other = (6 - 2 * (self.body.time - start), 0.1, height + 0.3, -2, 0, 0)
            statuses.add(self.step(nominal, other).status)
        return statuses


@pytest.mark.parametrize("arming_state", [ARMED, DISARMED])
def test_before_take_off_an_intruder_draws_no_command(tables, arming_state):
    flight = Flight(tables)
    flight.status.arming_state = arming_state
    assert flight.meet_intruder((0, 0, 0)) == {"grounded"}
    assert not np.any([command.acceleration for command in flight.commands])
    assert flight.warned


def test_it_takes_off_and_then_dodges(tables):
    flight = Flight(tables)
    flight.run(6, lambda: flight.step(Target((0, 0, 3))))
    assert flight.body.state[2] == pytest.approx(3, abs=0.1)
    assert "avoiding" in flight.meet_intruder(Target((0, 0, 3)))
    assert "grounded" not in {command.status for command in flight.commands[40:]}


def test_a_node_that_starts_in_the_air_is_not_grounded(tables):
    flight = Flight(tables, 5.0)
    assert "grounded" not in flight.meet_intruder(Target((0, 0, 5)))
    assert not flight.warned


def test_ground_height_shows_a_landing_that_the_status_does_not(tables):
    flight = Flight(tables, ground_height=0.0)
    flight.run(4, lambda: flight.step((0, 0, 0)))
    flight.run(5, lambda: flight.step(Target((0, 0, 1))))
    assert flight.run(6, lambda: flight.step(Target((0, 0, -0.3)))).status == "grounded"
    assert not flight.warned


def test_the_land_detector_overrules_the_status(tables):
    flight = Flight(tables)

    def step():
        flight.reports.take_detector(flight.now, SimpleNamespace(landed=False))
        return flight.step((0, 0, 0))

    flight.run(4, step)
    assert {command.status for command in flight.commands} == {"safe"}
    assert not flight.warned
