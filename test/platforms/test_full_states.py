"""The fleet's table of setpoints, against the same for one vehicle in plain Python."""

import math

import numpy as np
import pytest
from room import ZERO, Room

from hj_safety.platforms import full_states, polynomials
from hj_safety.platforms.body import yaw_quaternion
from hj_safety.platforms.full_states import AFRESH, FullStates
from hj_safety.platforms.polynomials import Pieces
from hj_safety.platforms.swarm import compile_swarm
from hj_safety.platforms.tilt import tilt_rates


def plainly(tilt, motion, yaw, wanted, turn, elapsed):
    rates = ZERO
    if elapsed == AFRESH:
        tilt[:] = 0
    elif elapsed:
        turn = np.nan_to_num(turn)
        left = turn * elapsed if math.isnan(wanted) else math.remainder(wanted - yaw, math.tau)
        yaw += np.clip(left, *np.multiply((-1, 1), (1.5 + abs(turn)) * elapsed))
        rates = (*tilt_rates(tilt, motion[6:], elapsed, yaw), turn)
    return np.clip(motion[:3], -32, 32), motion[3:6], motion[6:], yaw, np.clip(rates, -32, 32)


def test_each_vehicle_has_its_own_setpoint_as_others_join_fall_silent_and_start_afresh():
    rng, fleet, tilts = np.random.default_rng(0), FullStates(), np.zeros((10, 3), complex)
    for step in range(200):
        motions = rng.uniform(-1, 1, (step // 20, 9)) * np.repeat((40, 2, 5), 3)
        turns = [
            (
                rng.uniform(-7, 7),
                *rng.choice((math.nan, *rng.uniform(-50, 50, 2)), 2),
                rng.choice((AFRESH, 0.0, 0.02, 0.3)),
            )
            if rng.random() < 0.8
            else None
            for _ in motions
        ]
        fleet.complete(motions, turns)
        for row, (turn, setpoint) in enumerate(zip(turns, fleet.setpoints(), strict=True)):
            assert bool(setpoint) == fleet.sent[row] == bool(turn)
            expected = plainly(tilts[row], motions[row], *(turn or (0, 0, 0, AFRESH)))
            if setpoint:
                assert np.hstack(setpoint) == pytest.approx(np.hstack(expected))
                position, velocity, acceleration, yaw, rates = expected
                message = position, yaw_quaternion(yaw), velocity, rates, acceleration
                assert fleet.table[row] == pytest.approx(np.hstack(message))


def test_nothing_is_compiled_in_flight():
    compile_swarm()
    room = Room(cf1=ZERO, cf2=(1, 0, 0))
    room.take_off()
    room.go_to("cf1", (0, 1, 1), 0)
    room.flyers["cf2"].commander.upload(0, Pieces.of([[1] + [0] * 32] * 2))
    room.call("cf2", "start_trajectory", trajectory_id=0, timescale=1, reversed=True, relative=True)
    room.run(0.1)
    assert len(full_states._complete.signatures) == len(polynomials._evaluate.signatures) == 1
