import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ionodask

HEIGHTS = np.arange(70.0, 780, 2)
SMOOTH = 120 * np.exp(-(((HEIGHTS - 250) / 220) ** 2))


def shell(height, peak):
    """The TEC of a uniform shell 1.5 km thick: `peak` on the ray that grazes its underside."""
    depth = height - HEIGHTS
    return peak * (np.sqrt(np.maximum(depth + 1.5, 0)) - np.sqrt(np.maximum(depth, 0))) / 1.5**0.5


def find(*tec):
    time = np.full(len(tec), np.datetime64("2015-01-01T06", "ns"))
    levels = {"altitude": HEIGHTS, "radius": HEIGHTS + 6371, "latitude": 40 + HEIGHTS / 100}
    rays = xr.Dataset(
        {name: ("level", values) for name, values in levels.items()}
        | {"tec": (("occultation", "level"), np.array(tec)), "orbit_radius": 7171.0}
        | {"longitude": 30.0, "azimuth": 0.0, "time": ("occultation", time), "ray_time": time[0]}
    )
    return ionodask.irregularities(rays)


@given(height=st.sampled_from(range(94, 126, 2)), peak=st.floats(4, 30))
def test_a_layer_is_found_at_its_height(height, peak):
    found = find(SMOOTH + shell(height, peak), SMOOTH)
    np.testing.assert_array_equal(found.es, [1, 0])
    np.testing.assert_array_equal(found.es_height, [height, np.nan])
    assert 0.6 * peak < found.es_strength[0] < peak
    assert (found.latitude[0], found.local_time[0]) == (41, 8)


@given(height=st.floats(72, 520), size=st.floats(-300, 300))
def test_a_slip_is_neither_a_layer_nor_roughness(height, size):
    found = find(SMOOTH + size * (height > HEIGHTS))
    assert found.es == 0 and found.f_roughness < 0.01


@given(height=st.floats(85, 135), size=st.sampled_from([-30, -9, 9, 30]))
def test_a_slip_makes_no_layer_of_a_ripple(height, size):
    assert find(SMOOTH + np.sin(HEIGHTS / 2.5) + size * (height > HEIGHTS)).es == 0


def test_rays_that_cannot_tell_give_nan():
    layered = SMOOTH + shell(104, 9)
    seen = HEIGHTS > 95, abs(HEIGHTS - 115) > 6, HEIGHTS > 250, HEIGHTS < 0
    found = find(*(np.where(each, layered, np.nan) for each in seen))
    assert found.es.isnull().all() and found.es_strength.isnull().all()
    np.testing.assert_array_equal(found.f_roughness.notnull(), [1, 1, 0, 0])


def test_the_roughness_of_a_ripple_is_its_rms():
    found = find(SMOOTH + 3 * np.sin(2 * np.pi * HEIGHTS / 12.5))
    assert found.f_roughness.item() == pytest.approx(3 / 2**0.5, rel=0.1)


def test_sporadic_e_favours_the_summer_hemisphere(real_store):
    found = ionodask.irregularities(ionodask.open_rays(real_store, start="2015", end="2015"))
    assert found.es.chunks
    rate = ionodask.climatology(found, "es", "latitude:-55,-20,20,55")["mean"].values
    assert rate[0] > 4 * rate[2] > 0
    assert 96 < found.es_height.to_pandas().median() < 106
    direct = ionodask.climatology(
        real_store, "es", "latitude:-55,-20,20,55", start="2015", end="2015"
    )
    np.testing.assert_array_equal(direct["mean"], rate)
