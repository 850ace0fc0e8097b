"""Both inversions against closed forms, and the blocked peeling against a dense solve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf

from ionodask.methods.abel.bending_kernel import integrate_bending
from ionodask.physics.peeling import peel

ORBIT = 7170.0


def invert(kernel, radius, tec):
    return kernel(np.array([0, len(radius)]), radius, tec, np.array([ORBIT]))


@pytest.mark.parametrize("kernel", [peel, integrate_bending])
def test_a_closed_form_layer_is_recovered_within_a_tenth_of_a_percent(kernel):
    radius = np.arange(6590.0, ORBIT - 1, 2.0)
    density, tec = 0.0, 0.0
    for amplitude, width in ((2e12, 1300.0), (-2e12, 900.0)):
        gaussian = amplitude * np.exp((6590**2 - radius**2) / width**2)
        density += gaussian
        tec += gaussian * width * np.sqrt(np.pi) * erf(np.sqrt(ORBIT**2 - radius**2) / width) / 1e13
    ne, peak = invert(kernel, radius, tec), np.argmax(density)
    assert 0 < peak < 100
    assert ne[peak] == pytest.approx(density[peak], rel=1e-3)
    np.testing.assert_allclose(ne[peak:], density[peak:], rtol=0.01)


@pytest.mark.parametrize("kernel", [peel, integrate_bending])
def test_a_uniform_ball_is_exact(kernel):
    radius = np.linspace(6450, ORBIT - 30, 100)
    tec = 2 * 5e11 * np.sqrt(ORBIT**2 - radius**2) / 1e13
    np.testing.assert_allclose(invert(kernel, radius, tec), 5e11, rtol=1e-9)


@given(count=st.integers(1, 300), seed=st.integers(0, 1000), spread=st.floats(0, 1))
def test_peeling_undoes_the_chord_sums_of_any_profile(count, seed, spread):
    random = np.random.default_rng(seed)
    radius = ORBIT - np.cumsum(np.exp(spread * random.normal(size=count)))[::-1]
    ne = 1e11 * random.normal(size=count)
    # Along a ray r**2 = p**2 + s**2, so Simpson's rule is exact within each shell.
    edges = np.sqrt(np.maximum(np.r_[radius, ORBIT] ** 2 - radius[:, None] ** 2, 0))
    inner, outer = edges[:, :-1], edges[:, 1:]

    def at(s):
        return np.interp(radius[:, None] ** 2 + s**2, radius**2, ne)

    tec = ((outer - inner) * (at(inner) + 4 * at((inner + outer) / 2) + at(outer))).sum(1) / 3e13
    np.testing.assert_allclose(invert(peel, radius.copy(), tec), ne, rtol=0, atol=1e-3 * 1e11)
