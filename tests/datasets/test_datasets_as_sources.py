"""A Dataset serves where a store does, and its own values count."""

from collections import Counter

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask import IonodaskError, open_profiles, plot, validate
from tests.analysis import made_store as made
from tests.cf import cf_findings

CHOSEN = {"near": (-20, -45, 1100), "where": {"hmf2": (240, None), "qd_latitude": (None, 0)}}


def inverted(store, name, computed=None):
    """As `invert` gives them: with failures, unsorted, and the peak's time lazy."""
    whole = xr.open_zarr(store, group=f"profiles/{name}").load().reset_coords()
    whole = whole.assign_coords(occultation=whole.id.values.astype(object))
    middle = (whole.time + np.timedelta64(5, "m")).fillna(np.datetime64("2015-01-01"))
    whole = whole.rename(time="peak_time").chunk(occultation=50)

    def count(block):
        if computed is not None and block.sizes["occultation"]:
            computed[str(block.occultation.values[0])] += 1
        return block

    lazy = xr.map_blocks(count, whole, template=whole).assign_coords(time=middle)
    return lazy.assign_attrs(store=str(store), profiles=name)


FORMS = {
    "lazy": open_profiles,
    "in memory, reversed": lambda *a: (
        open_profiles(*a)
        .compute()
        .isel(occultation=slice(None, None, -1), altitude=slice(None, None, -1))
        .transpose()
    ),
    "inverted": inverted,
}


def assert_same(table, expected):
    assert len(expected)
    pd.testing.assert_frame_equal(table, expected, rtol=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{}, CHOSEN | {"mission": "champ,grace", "end": "2015-03"}])
def test_results_equal_the_stores(made_store, form, options):
    both = {name: FORMS[form](made_store, name) for name in ("one", "two")}
    counted = ionodask.coverage(both["one"], by="mission", cell=5, **options)
    xr.testing.assert_identical(
        counted, ionodask.coverage(made_store, profiles="one", by="mission", cell=5, **options)
    )
    for kind, own in {
        "ionosondes": {"window": 20, "maps": "flat", "by": "mission"},
        "insitu": {"window": 20},
        "profiles": {"reference": "two"},
    }.items():
        assert_same(
            validate(kind, both, **own, **options), validate(kind, made_store, **own, **options)
        )


def test_every_way_to_name_a_reference(made_store):
    one, two = (open_profiles(made_store, name) for name in ("one", "two"))
    expected = validate.profiles(made_store, profiles="one", reference="two")
    assert_same(validate.profiles(one, reference=two), expected)
    assert_same(validate.profiles(one, reference="two"), expected)
    assert_same(validate.profiles([two, one]), expected)
    node = ionodask.open_store(made_store)["profiles/one"]
    assert_same(validate.profiles(node, reference=two), expected)
    assert_same(validate.profiles(made_store, profiles="one", reference=two), expected)
    assert_same(validate.profiles(made_store, profiles=["two", one]), expected)


def test_the_datasets_own_values_count(made_store):
    one = open_profiles(made_store, "one")
    raised = one.assign(hmf2=one.hmf2 + 7, mine=one.fof2 > 6)
    table = validate.profiles(raised, reference="one", where={"mine": (1, 1)}, quality="all")
    row = table.set_index("quantity").loc["hmf2"]
    assert row["bias"] == pytest.approx(7, abs=1e-4) and row["reference"] == "one (reference)"
    assert row["count"] == (made.contents().products["one"]["fof2"] > 6).sum()
    assert ionodask.coverage(one.where(one.fof2 > 6))["total"][0] == row["count"]
    moved = one.assign_coords(peak_latitude=one.peak_latitude * 0)
    assert (
        ionodask.coverage(moved)["total"].sel(region="brazil")
        == ((one.peak_longitude >= -74) & (one.peak_longitude <= -34)).sum()
    )
    flat = one.assign(nmf2=xr.full_like(one.nmf2, 2e11).where(one.fof2 > 6))
    cells = plot.nmf2(flat).axes[0].collections[0].get_array()
    np.testing.assert_allclose(cells.compressed(), 2, rtol=1e-6)
    assert cells.count() > 4


@pytest.mark.parametrize(
    "use",
    [
        lambda d, _: ionodask.coverage(d, **CHOSEN),
        lambda d, _: validate.ionosondes(d, pairs=len, mission="champ"),
        lambda d, _: validate.insitu(d),
        lambda d, _: plot.nmf2(d),
        lambda d, _: plot.coverage(d, by="mission"),
        lambda d, _: plot.profiles(d),
        lambda d, _: plot.errors(d, reference="two"),
        lambda d, _: plot.scatter(d, reference="two"),
        lambda d, folder: ionodask.export(d, folder / "a.nc", **CHOSEN),
    ],
)
def test_a_lazy_dataset_is_computed_once(made_store, monkeypatch, tmp_path, use):
    monkeypatch.setattr("ionodask.analysis.validation.against_insitu.BLOCK_ROWS", 70)
    use(inverted(made_store, "one", computed := Counter()), tmp_path)
    assert list(computed.values()) == [1] * (made.ROWS // 50)


def test_on_workers(made_store):
    both = [open_profiles(made_store, name) for name in ("one", "two")]
    assert_same(validate.insitu(both, workers=1), validate.insitu(made_store))


def test_a_day_of_inverted_profiles_is_drawn(made_store):
    day = inverted(made_store, "one").drop_attrs(deep=False).sel(time="2015-03-01")
    count = int(((day.status == 0) & (day.quality == 0)).sum())
    assert f"{count} profiles" in plot.nmf2(day).axes[0].get_title()
    one = day.isel(occultation=int(day.status.values.argmin()))
    (line,) = (e for e in plot.profiles(one).axes[0].lines if e.get_label() == "profiles")
    np.testing.assert_allclose(line.get_xdata(), one.ne / 1e11)


def test_what_a_dataset_lacks_is_named(made_store):
    one = open_profiles(made_store, "one")
    alone = one.drop_attrs(deep=False)
    assert_same(validate.ionosondes(made_store, profiles={"one": alone}), validate.ionosondes(one))
    for call, words in {
        lambda: validate.ionosondes(alone): "ionosondes come from a store",
        lambda: plot.geometry(alone): "rays come from a store",
        lambda: plot.nmf2(one[["nmf2"]]): "has no 'quality'",
        lambda: plot.nmf2(one.nmf2): "not DataArray",
        lambda: plot.nmf2(one.assign(nmf2=one.nmf2.assign_attrs(units="cm-3"))): "must be in m-3",
        lambda: plot.nmf2(one.mean("occultation")): "no dimension 'occultation'",
        lambda: plot.nmf2(one.where(one.ne > 0)): "must be on",
        lambda: validate.profiles([one, one]): "tell them apart",
        lambda: validate.profiles(one.isel(occultation=[0, 0]), reference=one): "twice",
    }.items():
        with pytest.raises(IonodaskError, match=words):
            call()


HOURS = {"start": "2015-01-01T23:00", "end": "2015-01-02T01:00"}


def test_export_selects_alike_from_a_store_and_a_dataset(real_store, tmp_path):
    options = {"quality": "good", "near": (0, 0, 9000), "where": "local_time=20:6"}
    whole = xr.open_zarr(real_store, group="profiles/abel").load()
    north, east = np.radians([whole.peak_latitude, whole.peak_longitude])
    keep = (np.arccos(np.cos(north) * np.cos(east)) * 6371 <= 9000) & (whole.quality == 0)
    keep &= (whole.local_time >= 20) | (whole.local_time <= 6)
    ionodask.export(real_store, "abel", tmp_path / "store.csv", **options)
    profiles = ionodask.invert(ionodask.open_rays(real_store))
    ionodask.export(profiles, out=tmp_path / "held.csv", **options)
    stored, held = (pd.read_csv(tmp_path / name) for name in ("store.csv", "held.csv"))
    assert list(stored["id"]) == list(whole.id[keep].values) != []
    pd.testing.assert_frame_equal(held, stored, check_like=True)


def test_netcdf_has_the_datasets_values(real_store, tmp_path):
    profiles = open_profiles(real_store, **HOURS)
    profiles["ne"] = profiles.ne.copy(data=2 * profiles.ne.data)
    ionodask.export(profiles, tmp_path / "a.nc")
    written = xr.load_dataset(tmp_path / "a.nc")
    for name in ("ne", "id", "mlt", "quality"):
        np.testing.assert_array_equal(written[name], profiles[name])
    assert abs(written.time.values - profiles.time.values).max() < np.timedelta64(2, "us")
    assert cf_findings(tmp_path / "a.nc") == []


def test_ionprf_files_are_the_datasets_or_are_refused(real_store, tmp_path):
    few = open_profiles(real_store, **HOURS).isel(occultation=[4, 1])
    with pytest.raises(IonodaskError, match="'ne' differs"):
        ionodask.export(few.assign(ne=few.ne * 2), tmp_path / "out")
    ionodask.export(few, "abel", tmp_path / "out")
    peaks = {}
    for path in (tmp_path / "out").iterdir():
        with netCDF4.Dataset(path) as file:
            peaks[file.fileStamp] = file.edmax * 1e6
    assert peaks == pytest.approx(few.nmf2.to_series().to_dict(), rel=1e-6)
    title = plot.geometry(few.isel(occultation=0)).get_suptitle()
    assert title.startswith(few.occultation.values[0])


def test_a_report_takes_the_selection(real_store, tmp_path):
    tables = ionodask.report(real_store, tmp_path / "a.html", where="peak_latitude=0:", **HOURS)
    whole = xr.open_zarr(real_store, group="profiles/abel").load()
    first, last = map(np.datetime64, HOURS.values())
    count = int(((whole.time >= first) & (whole.time < last) & (whole.peak_latitude >= 0)).sum())
    assert tables["Regions"]["profiles"][0] == count > 5
    assert abs(tables["Differences from cdaac"]["pairs"].min() - count) <= 1
