"""The rates that are fed forward, against the turning of a thrust that swings."""

import math

import numpy as np
import pytest

from hj_safety.platforms.tilt import tilt_rates

PERIOD = 0.02


def rates_for(hertz, yaw):
    """Return the last 4 s of rates for a swing in x, over the greatest rate at which it leans."""
    tilt, turn = np.zeros(3, complex), math.tau * hertz
    pushes = np.sin(turn * np.arange(0, 5, PERIOD))
    rates = [tilt_rates(tilt, (x, 0, 0), PERIOD, yaw) for x in pushes]
    return np.array(rates)[50:] / (turn / 9.81)


@pytest.mark.parametrize(("yaw", "axis"), [(0, (0, 1)), (math.pi / 2, (1, 0)), (math.pi, (0, -1))])
def test_a_slow_swing_turns_the_body_about_the_axis_across_it(yaw, axis):
    leaning = np.cos(math.tau * 0.25 * np.arange(0, 5, PERIOD))[50:]
    np.testing.assert_allclose(rates_for(0.25, yaw), 0.75 * np.outer(leaning, axis), atol=0.12)


def test_a_quick_shake_asks_for_little_of_its_rate():
    assert np.abs(rates_for(8, 0)).max() < 0.15
