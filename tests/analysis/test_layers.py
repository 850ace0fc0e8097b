import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

import ionodask

HEIGHTS = np.arange(60.0, 801, 2)


def profile(hm, h0, g, b0, b1, hme=110.0, heights=HEIGHTS):
    up, x = np.maximum(heights - hm, 0), np.maximum(hm - heights, 0) / b0
    z = up / (h0 + g * up)
    f2 = 8e11 * np.where(
        heights > hm, 4 * np.exp(z) / (1 + np.exp(z)) ** 2, np.exp(-(x**b1)) / np.cosh(x)
    )
    return f2 + 1e11 * np.exp(-(((heights - hme) / 9) ** 2))


def as_profiles(*rows):
    return xr.Dataset(
        {"ne": (("occultation", "altitude"), np.array(rows, "f4"))}, {"altitude": HEIGHTS}
    )


@given(
    hm=st.floats(270, 420),
    h0=st.floats(30, 90),
    g=st.floats(0.05, 0.3),
    b0=st.floats(45, 150),
    b1=st.floats(1.3, 4),
    hme=st.floats(100, 120),
)
@example(hm=270.5, h0=49, g=0.25, b0=45, b1=1.375, hme=100)
@example(hm=325.836, h0=90, g=0.05, b0=45, b1=1.3, hme=100)
def test_closed_forms_are_recovered(hm, h0, g, b0, b1, hme):
    found = ionodask.layers(as_profiles(profile(hm, h0, g, b0, b1, hme))).isel(occultation=0)
    expected = {"topside_scale_height": h0, "topside_gradient": g, "b0": b0, "b1": b1}
    fine = np.arange(90, 140, 0.01)
    ne = profile(hm, h0, g, b0, b1, hme, fine)
    for top in np.flatnonzero((ne[1:-1] > ne[:-2]) & (ne[1:-1] >= ne[2:])):
        expected |= {"nme": ne[top + 1], "hme": fine[top + 1]}
    assert {name: found[name].item() for name in expected} == pytest.approx(expected, rel=0.01)


def test_what_a_profile_does_not_show_is_missing():
    whole = profile(300, 50, 0.1, 80, 2)
    cut = [np.where(kept, whole, np.nan) for kept in (HEIGHTS > 280, HEIGHTS < 400, HEIGHTS > 340)]
    found = ionodask.layers(as_profiles(*cut, whole * np.nan, -whole, 0 * whole))
    known = found[["topside_scale_height", "b0", "nme"]].notnull().to_dataarray()
    np.testing.assert_array_equal(known.T, [[1, 0, 0], [0, 1, 1], *[[0, 0, 0]] * 4])


def test_the_real_days(real_store):
    profiles = ionodask.open_profiles(real_store, "cdaac", quality="good", start="2015", end="2015")
    found = ionodask.layers(profiles)
    assert found.b0.chunks and "ne" not in found
    assert 45 < found.topside_scale_height.to_pandas().median() < 65
    assert 0.1 < found.topside_gradient.to_pandas().median() < 0.18
    # B0 is how far below the peak the density has fallen to 0.24 of it.
    thin = (profiles.ne < 0.2384 * profiles.nmf2) & (profiles.altitude < profiles.hmf2)
    depth = profiles.hmf2 - profiles.altitude.where(thin).max("altitude") - 1
    assert abs(found.b0 / depth - 1).to_pandas().median() < 0.06
    direct = ionodask.climatology(
        real_store, "b0", "local_time", profiles="cdaac", quality="good", start="2015", end="2015"
    )
    xr.testing.assert_equal(direct, ionodask.climatology(found, "b0", "local_time"))


def test_one_picked_profile_is_as_among_the_others(real_store):
    profiles = ionodask.open_profiles(real_store, end="2015-01-01T01:00")
    one = ionodask.layers(profiles.isel(occultation=3)).compute()
    assert one.mission.values.tolist() == ["cosmic1"]
    assert one.b0.item() == ionodask.layers(profiles).b0.values[3]


def test_altitudes_in_metres_are_refused():
    metres = xr.Dataset({"ne": (("occultation", "altitude"), [[1.0, 2]])}, {"altitude": [1e5, 2e5]})
    with pytest.raises(ionodask.IonodaskError, match="too high for km"):
        ionodask.layers(metres)
