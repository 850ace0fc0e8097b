import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from ionodask import IonodaskError, interpolate_vtec
from ionodask.mapping import interpolate
from tests.mapping.made import GLOBAL, HOUR, MIDNIGHT, REGIONAL, make_maps

SECOND = np.timedelta64(1, "s")
MAPS = make_maps(hours=(0, 2, 3, 9, 12))


def by_hand(maps, hours, latitude, longitude, rotate=True, weighted=False, offset=0.0):
    """The published rule on MAPS' grid, as a sum over all nodes of tent functions."""
    epochs = (maps.time.values - MIDNIGHT) / HOUR
    total = 0.0
    for index, epoch in enumerate(epochs):
        turned = (longitude + 15 * (hours - epoch) * rotate + 180) % 360 - 180
        across = np.maximum(1 - np.abs(maps.longitude.values - turned) / 30, 0)[None]
        if weighted:
            across = across / np.maximum(maps.rms.values[index] - offset, 0.05) ** 2
        rows = (across * maps.vtec.values[index]).sum(axis=1) / across.sum(axis=1)
        weight = np.interp(hours, epochs, np.arange(len(epochs)) == index)
        total += weight * np.interp(latitude, maps.latitude.values, rows)
    return total


@given(
    st.integers(0, 12 * 3600), st.floats(-90, 90), st.floats(-720, 720),
    st.booleans(), st.booleans(), st.sampled_from([0.0, 2.0]),
)  # fmt: skip
def test_equals_the_published_rule(seconds, latitude, longitude, rotate, weighted, offset):
    longitude = round(longitude) + 0.123  # Off the date line, whose two columns differ.
    found = interpolate_vtec(
        MAPS, MIDNIGHT + seconds * SECOND, latitude, longitude,
        rotate=rotate, weighted=weighted, rms_offset=offset,
    )  # fmt: skip
    expected = by_hand(MAPS, seconds / 3600, latitude, longitude, rotate, weighted, offset)
    assert found == pytest.approx(expected, rel=1e-5)


def test_nodes_are_returned_exactly_even_beside_missing_ones():
    maps = MAPS.where(MAPS.vtec > 20)
    found = interpolate_vtec(maps, maps.time, maps.latitude, maps.longitude)
    np.testing.assert_array_equal(found.transpose(*maps.vtec.dims), maps.vtec)


def test_a_pattern_that_follows_the_sun_is_kept_between_epochs():
    maps = make_maps(hours=(0, 4))
    maps.vtec[0], maps.vtec[1] = (maps.longitude == 60) * 50.0, (maps.longitude == 0) * 50.0
    assert interpolate_vtec(maps, MIDNIGHT + 2 * HOUR, 0, 30) == pytest.approx(50)
    assert interpolate_vtec(maps, MIDNIGHT + 2 * HOUR, 0, 30, rotate=False) == 0


def test_a_global_grid_without_a_closing_column_wraps():
    maps = make_maps(grid=(GLOBAL[0], GLOBAL[1][:-1]))
    edges = maps.vtec.isel(time=0, longitude=[0, -1]).sel(latitude=0)
    assert interpolate_vtec(maps, MIDNIGHT, 0, 165) == pytest.approx(float(edges.mean()))


def test_no_value_outside_the_maps_or_across_a_missing_day():
    maps = make_maps(hours=(0, 12, 24, 48, 60))
    hours = np.array([-1, 0, 23, 24, 25, 47, 48, 60, 61])
    known = np.isfinite(interpolate_vtec(maps, MIDNIGHT + hours * HOUR, 0, 0))
    assert hours[known].tolist() == [0, 23, 24, 48, 60]
    bad = interpolate_vtec(
        maps, [MIDNIGHT, MIDNIGHT, np.datetime64("NaT")], [91, 0, 0], [0, np.inf, 0]
    )
    assert np.isnan(bad).all()


def test_a_regional_map_is_not_rotated_off_its_grid():
    maps, time = make_maps(grid=REGIONAL), MIDNIGHT + 2 * HOUR
    plain = maps.vtec.interp(time=time, latitude=-3, longitude=-72)
    assert interpolate_vtec(maps, time, -3, -72) == pytest.approx(float(plain))
    assert np.isnan(interpolate_vtec(maps, time, [11, 0], [-72, -81])).all()


def test_times_as_text_or_with_a_zone_and_maps_in_any_order():
    expected = by_hand(MAPS, 1.5, 10, 20)
    zoned = pd.DatetimeIndex(["2020-01-01 02:30+01:00"])
    turned = MAPS.vtec.isel(latitude=slice(None, None, -1)).transpose()
    for time in "2020-01-01T01:30", zoned, zoned[0], pd.Series(zoned):
        assert interpolate_vtec(turned, time, 10, 20) == pytest.approx(expected)
    with pytest.raises(IonodaskError, match="datetime64"):
        interpolate_vtec(MAPS, 1.5, 10, 20)


def refuse_to_compute(*_, **__):
    raise AssertionError("computed")


def test_lazy_on_dask_arrays_and_the_same_when_maps_load_in_runs(monkeypatch):
    time = MIDNIGHT + np.arange(-1, 14)[:, None] * HOUR * 0.9
    latitude = np.linspace(-80, 80, 7)
    expected = interpolate_vtec(MAPS, time, latitude, 12.0)
    monkeypatch.setattr(interpolate, "_FEW_VALUES", 0)
    monkeypatch.setattr(interpolate, "_RUN_VALUES", 2 * MAPS.vtec[0].size)
    maps = MAPS.chunk(time=1)
    with dask.config.set(scheduler=refuse_to_compute):
        plain = interpolate_vtec(maps, da.from_array(time, 4), da.from_array(latitude, 3), 12.0)
        labelled = interpolate_vtec(
            maps,
            xr.DataArray(time[:, 0], dims="t").chunk(4),
            xr.DataArray(latitude, dims="y"),
            12.0,
        )
    assert isinstance(plain, da.Array) and labelled.chunks and labelled.dims == ("t", "y")
    np.testing.assert_array_equal(plain.compute(), expected)
    np.testing.assert_array_equal(labelled.compute(), expected)
    assert interpolate_vtec(maps, time[3, 0], latitude[2], 12.0) == expected[3, 2]
