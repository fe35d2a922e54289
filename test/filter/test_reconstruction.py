import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hj_safety.filter.core.model import FAR
from hj_safety.filter.core.reconstruction import first_contact, reconstruct

curves = arrays(float, (3, 6), elements=st.integers(-500, 500).map(lambda number: number / 100))
FINE = np.linspace(0, 5, 20001)


def highest(samples):
    return np.max([np.interp(FINE, range(6), curve) for curve in samples], axis=0)


@given(curves)
def test_the_minimum_is_that_of_the_finely_sampled_curves(samples):
    found = reconstruct(*samples, 6, FAR, -FAR)
    assert highest(samples).min() - 2e-3 <= found.value <= highest(samples).min() + 1e-12
    time = found.sample + found.fraction
    assert max(np.interp(time, range(6), curve) for curve in samples) == pytest.approx(found.value)


@given(curves, st.floats(-5, 5))
def test_a_cap_hides_only_what_lies_above_it(samples, cap):
    least = reconstruct(*samples, 6, FAR, -FAR).value
    assert reconstruct(*samples, 6, cap, -FAR).value == pytest.approx(min(least, cap))
    rough = reconstruct(*samples, 6, FAR, cap).value
    assert rough == least or least - 1e-12 <= rough <= cap


@given(curves)
def test_nothing_touches_before_the_first_contact(samples):
    sample = first_contact(*samples, 5, 0)
    assert (highest(samples)[sample > FINE] > 0).all()
    if sample < 5:
        assert highest(samples)[(sample <= FINE) & (sample + 1 >= FINE)].min() <= 2e-3
