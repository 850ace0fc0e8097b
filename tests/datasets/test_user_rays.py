"""Rays and methods of a user's own, right and wrong."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ionodask
from ionodask import IonodaskError
from ionodask.core.codes import Status
from ionodask.rays import padding
from tests.outsider.shells import constant_shells, parabolic_rays
from tests.samples import day_of_files, product, put, snapshot

PEAKS = np.array([2e11, 5e11, 1e12])


@pytest.fixture
def rays():
    rays = parabolic_rays(PEAKS)
    levels = ["radius", "altitude", "latitude", "longitude", "azimuth"]
    return rays.assign({name: rays[name].broadcast_like(rays.tec).copy() for name in levels})


@given(st.lists(st.lists(st.floats(1e8, 4e9), max_size=5), min_size=1, max_size=4))
def test_times_are_padded_without_losing_a_bit(rows):
    offsets, seconds = np.cumsum([0, *map(len, rows)]), np.concatenate(rows).astype(float)
    padded, back = np.empty((len(rows), 5), "M8[ns]"), np.empty_like(seconds)
    padding.pad_times(offsets, seconds, np.arange(len(rows)), padded.view(np.int64))
    assert (~np.isnat(padded)).sum(axis=1).tolist() == list(map(len, rows))
    np.testing.assert_allclose(padded[~np.isnat(padded)].astype(float) / 1e9, seconds, rtol=1e-15)
    padding.unpad_times(np.zeros(len(rows), np.int64), offsets, padded.view(np.int64), back)
    assert back.tolist() == seconds.tolist()


@pytest.mark.parametrize(
    "edit",
    [
        lambda rays: rays,
        lambda rays: rays.isel(level=slice(None, None, -1)),
        lambda rays: rays.transpose("level", ...),
        lambda rays: rays.where(rays.altitude > 120),
        lambda rays: rays.chunk(2).where(rays.altitude > 120),
        lambda rays: rays.assign(tec=rays.tec.where(rays.level != 50).astype("f4")),
        lambda rays: rays.assign(ray_time=rays.ray_time.where(rays.level != 50)),
        lambda rays: rays.assign(tec=rays.tec.assign_attrs(units="TECU")),
    ],
)
def test_harmless_edits_give_the_closed_form(rays, edit):
    np.testing.assert_allclose(ionodask.invert(edit(rays)).nmf2, PEAKS, rtol=1e-3)


def test_one_occultation(rays):
    one = rays.assign_coords(occultation=list("abc")).isel(occultation=1)
    assert ionodask.invert(one).nmf2.sel(occultation="b") == pytest.approx(5e11, rel=1e-3)


def swap(values):
    values[[100, 120]] = values[[120, 100]]


@pytest.mark.parametrize(
    ("name", "spoil", "status"),
    [
        ("radius", swap, Status.invalid_geometry),
        ("radius", lambda values: np.multiply(values, 1e3, values), Status.invalid_geometry),
        ("tec", lambda values: np.multiply(values, 1e16, values), Status.invalid_values),
        ("tec", lambda values: values[100:130].fill(np.nan), Status.gap_in_occultation_arc),
        ("tec", lambda values: values[200:].fill(np.nan), Status.top_too_low),
        ("tec", lambda values: values[:100].fill(np.nan), Status.bottom_too_high),
        ("tec", lambda values: values.fill(np.nan), Status.too_few_samples),
        ("latitude", lambda values: values.fill(95), Status.invalid_values),
    ],
)
def test_a_spoilt_row_gets_a_status_and_spares_the_others(rays, store, name, spoil, status):
    spoil(rays[name].values[1])
    ionodask.ingest(store, rays)
    ionodask.retrieve(store)
    for profiles in (ionodask.invert(rays), product(store)):
        assert profiles.status.values[[0, 2]].tolist() == [0, 0]
        assert profiles.status.values[1] == status
        np.testing.assert_allclose(profiles.nmf2, PEAKS * [1, np.nan, 1], rtol=1e-3)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rays: rays.drop_vars("azimuth"), "the rays lack azimuth"),
        (lambda rays: rays.assign(radius=rays.radius.assign_attrs(units="m")), "radius is in m"),
        (lambda rays: rays.assign(tec=rays.tec.assign_attrs(units="m-2")), "tec is in m-2"),
        (lambda rays: rays.assign(azimuth=rays.azimuth.assign_attrs(units="rad")), "is in rad"),
        (lambda rays: rays.assign(ray_time=rays.tec), "ray_time must be datetime64"),
        (lambda rays: rays.rename(level="height"), "tec is on"),
        (lambda rays: rays.assign(time=rays.time.where(rays.occultation != 1)), "of 1 have no"),
    ],
)
def test_unfit_rays_are_refused_before_a_store_is_made(rays, store, edit, message):
    for call in (ionodask.invert, partial(ionodask.ingest, store)):
        with pytest.raises(IonodaskError, match=message):
            call(edit(rays))
    assert not store.exists()


def test_ids(rays, store):
    named = rays.assign_coords(occultation=list("abc"), mission=("occultation", ["mine"] * 3))
    assert ionodask.ingest(store, named)["new"] == 3
    assert ionodask.ingest(store, named)["known"] == 3
    assert ionodask.ingest(store, rays, parabolic_rays(PEAKS, "2021-01-01"))["new"] == 6
    assert ionodask.info(store)["missions"] == {"mine": 3, "user": 6}
    for wrong, message in [
        (named.assign(time=named.time + np.timedelta64(3, "D")), "'a' of another time"),
        (rays.assign_coords(occultation=list("xyx")), "'x' more than once"),
        (rays.assign_coords(occultation=["x", "y", "a/b"]), "'a/b' cannot be"),
    ]:
        with pytest.raises(IonodaskError, match=message):
            ionodask.ingest(store, wrong)
    assert ionodask.info(store)["occultations"] == 9


def test_edited_rays_replace_earlier_ones_and_outdate_their_profiles(rays, store):
    ionodask.ingest(store, rays)
    ionodask.retrieve(store)
    edited = rays.assign(tec=2 * rays.tec.where(rays.altitude > 100))
    assert ionodask.ingest(store, edited)["replaced"] == 3
    assert ionodask.retrieve(store).processed["abel"] == 3
    np.testing.assert_allclose(product(store).nmf2, 2 * PEAKS, rtol=1e-3)


def test_a_stores_own_rays_edited_stand_beside_its_files(store, tmp_path, caplog):
    ionodask.ingest(store, put(tmp_path / "in", *day_of_files("2015-01-01", 2)))
    rays = ionodask.open_rays(store)
    assert ionodask.ingest(store, rays.assign(tec=3 * rays.tec))["added"] == 2
    assert "--source rays" in caplog.text
    ionodask.retrieve(store)
    ionodask.retrieve(store, source="rays", name="tripled")
    np.testing.assert_allclose(product(store).nmf2, [1e11, 2e11], rtol=2e-3)
    np.testing.assert_allclose(product(store, "tripled").nmf2, [3e11, 6e11], rtol=2e-3)


def scaled(rays, factor):
    return factor * constant_shells(rays)


def test_a_function_is_a_method_and_its_versions_are_not_mixed(rays, store):
    lazy = ionodask.invert(rays.chunk(), lambda rays: constant_shells(rays).sortby(-rays.tec[:, 0]))
    np.testing.assert_allclose(lazy.nmf2, PEAKS, rtol=2e-3)
    ionodask.ingest(store, rays)
    assert ionodask.retrieve(store, method=partial(scaled, factor=2)).processed["scaled"] == 3
    assert ionodask.retrieve(store, method=partial(scaled, factor=2)).processed["scaled"] == 0
    with pytest.raises(IonodaskError, match="another version of this function"):
        ionodask.retrieve(store, method=partial(scaled, factor=3))
    np.testing.assert_allclose(product(store, "scaled").nmf2, 2 * PEAKS, rtol=2e-3)
    with pytest.raises(IonodaskError, match="needs a name="):
        ionodask.retrieve(store, method=lambda rays: rays.tec)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rays: 1 / 0, "raised ZeroDivisionError"),
        (lambda rays: None, "returned nothing"),
        (lambda rays: rays.tec.values[:, 1:], r"returned the shape \(3, 359\)"),
        (lambda rays: rays.tec.max("level"), "returned densities on"),
        (lambda rays: rays, "returned a Dataset without `ne`"),
        (lambda rays: rays.tec.assign_attrs(units="cm-3"), "returned densities in cm-3"),
    ],
)
def test_a_faulty_method_is_named_and_harms_no_product(rays, store, function, message):
    with pytest.raises(IonodaskError, match=f"the method '<lambda>' {message}"):
        ionodask.invert(rays, function)
    ionodask.ingest(store, rays)
    ionodask.retrieve(store)
    before = snapshot(store / "profiles")
    with pytest.raises(IonodaskError, match=message):
        ionodask.retrieve(store, method=function, name="abel", overwrite=True)
    assert snapshot(store / "profiles") == before and ionodask.verify(store).empty


def test_a_method_that_gives_nan_fails_that_row(rays):
    def patchy(rays):
        return xr.where(rays.time.dt.hour == 1, np.nan, constant_shells(rays))

    assert ionodask.invert(rays, patchy).status.values.tolist() == [0, Status.inversion_failed, 0]
