import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rf_localization.sim.fields import LinkField

POINTS = arrays(float, (5, 2), elements=st.floats(-1e4, 1e4))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(POINTS, POINTS, st.floats(0.01, 100))
def test_a_link_has_one_value_in_both_directions_whatever_else_is_asked(here, there, distance):
    field, twin = (LinkField(distance, np.random.default_rng(0)) for _ in range(2))
    values = field.at(here, there)
    np.testing.assert_array_equal(values, twin.at(there, here))
    assert field.at(here[3:4], there[3:4]) == pytest.approx(values[3])


@pytest.mark.parametrize("moved", [0.1, 1, 2.5, 5, 12])
def test_correlation_falls_exponentially_as_an_end_moves(moved):
    rng = np.random.default_rng(0)
    products = []
    for _ in range(8):
        field = LinkField(2.5, rng)
        here, there = rng.uniform(0, 500, (2, 500, 2))
        products.append(
            field.at(here, there) * field.at(here + np.multiply(moved, [0.6, 0.8]), there)
        )
    assert np.mean(products) == pytest.approx(np.exp(-moved / 2.5), abs=0.06)


@pytest.mark.parametrize("length", [0, 1, 50])
def test_short_links_vary_as_much_as_long_ones(length):
    rng = np.random.default_rng(1)
    here = rng.uniform(0, 2000, (3000, 2))
    values = LinkField(2.5, rng).at(here, here + np.array([length, 0]))
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.07)
