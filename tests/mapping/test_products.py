import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.mapping.map_stack import MapStack
from ionodask.mapping.vtec_field import VtecField
from ionodask.physics.time import to_seconds
from ionodask.store.reader import Store
from tests.mapping.made import HOUR, MIDNIGHT, REGIONAL, make_maps, save

DAYS = {
    "tesg0010.20i": make_maps(seed=1),
    "TES0OPSFIN_20200020000_01D_12H_GIM.INX": make_maps(hours=(24, 36, 48), seed=2),
    "TESG0040.20I.txt": make_maps(hours=(72, 84, 96), seed=3),
}


def stored(store, product):
    return xr.open_zarr(store, group=f"maps/{product}").load()


@pytest.fixture
def store(tmp_path):
    files = [save(tmp_path, name, maps) for name, maps in DAYS.items()]
    regional = make_maps(hours=(0, 3, 6, 60), grid=REGIONAL, seed=4)
    regional.vtec[:, 0, 0] = np.nan
    ionodask.ingest(tmp_path / "s.zarr", *files, save(tmp_path, "regg0010.20i", regional))
    return tmp_path / "s.zarr"


def test_the_later_days_midnight_wins_in_any_order(tmp_path):
    files = [save(tmp_path, name, maps) for name, maps in DAYS.items()]
    first, second, fourth = DAYS.values()
    expected = xr.concat([first.isel(time=slice(-1)), second, fourth], "time")
    for number, order in enumerate(itertools.permutations(files)):
        for file in order:
            ionodask.ingest(tmp_path / f"{number}.zarr", file)
        xr.testing.assert_equal(stored(tmp_path / f"{number}.zarr", "tesg"), expected)


def test_every_real_file_is_stored_as_the_engine_opens_it_or_is_rejected(data, tmp_path):
    ionodask.ingest(tmp_path / "s.zarr", (data / "ionex/edited").parent)
    info = ionodask.info(tmp_path / "s.zarr")
    (rejected,) = info["rejected"]
    assert "truncated_after_map6" in rejected["file"] and "cut off" in rejected["reason"]
    assert (info["maps"]["uqrg"], info["maps"]["codg"], info["maps"]["igsg"]) == (193, 88, 13)
    for product, name in ("ckmg", "CKMG0080.09I.gz"), ("three_d", "edited/three_d.15i.gz"):
        opened = xr.open_dataset(data / "ionex" / name, engine="ionex")
        xr.testing.assert_equal(opened, stored(tmp_path / "s.zarr", product))
        assert opened.vtec.attrs == stored(tmp_path / "s.zarr", product).vtec.attrs


def test_the_engine_names_a_bad_file_and_is_found_by_the_ending(tmp_path):
    path = save(tmp_path, "tesg0010.20i", make_maps())
    assert list(xr.open_dataset(path, drop_variables="rms")) == ["vtec"]
    with path.open("rb") as file:
        xr.testing.assert_equal(xr.open_dataset(file, engine="ionex"), make_maps())
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ionodask.IonodaskError, match=r"tesg0010\.20i: the file is cut off"):
        xr.open_dataset(path, engine="ionex")


def test_another_grid_is_refused_and_goes_under_another_name(store, tmp_path, cli):
    path = save(tmp_path, "tesg0050.20i", make_maps(hours=(100, 110), grid=REGIONAL))
    outcome = cli("ingest", store, path)
    assert outcome.code and "grid" in outcome.err and "--name" in outcome.err
    assert cli("ingest", store, path, "--name", "other").code == 0
    assert ionodask.info(store)["maps"] == {"other": 2, "regg": 4, "tesg": 10}


def test_a_field_loads_only_its_own_days_and_pickles_without_them(store, monkeypatch):
    loaded, load = [], MapStack.of

    def spy(maps, **options):
        loaded.append(((maps.time.values - MIDNIGHT) / HOUR).tolist())
        return load(maps, **options)

    monkeypatch.setattr(MapStack, "of", spy)
    field, times = (
        VtecField(Store.open(store), "tesg"),
        MIDNIGHT + np.array([30, 47, 50, 80]) * HOUR,
    )
    field(to_seconds(times[:2]), 5, 5)
    field(to_seconds(times[0]), 7, 7)
    assert loaded == [[18, 24, 36, 48]]
    expected = ionodask.interpolate_vtec(stored(store, "tesg"), times, 5, 5)
    np.testing.assert_array_equal(field(to_seconds(times), 5, 5), expected)
    assert field.covers(to_seconds(times)).tolist() == [True, True, False, True]
    # A reader carries its commit, which describes the arrays, and the field only its name more.
    assert len(pickle.dumps(field)) < len(pickle.dumps(Store.open(store))) + 100


def test_sample_gives_the_nodes_own_values(store, tmp_path, cli):
    place = "--latitude", -20, "--longitude", -60
    outcome = cli(
        "maps", "sample", store, *place, "--end", "2020-01-01", "--out", tmp_path / "a.csv"
    )
    assert outcome.code == 0
    table = pd.read_csv(tmp_path / "a.csv").set_index("maps")
    node = DAYS["tesg0010.20i"].sel(latitude=-20, longitude=-60).isel(time=slice(4))
    np.testing.assert_allclose(table.loc["tesg", ["vtec", "rms"]], node.to_dataarray().T, rtol=1e-6)
    assert len(table.loc["regg"]) == 3


def test_sample_keeps_the_order_of_times_and_says_where_there_are_no_maps(store, caplog):
    times = ["2020-01-04T06:00", "2021-01-01", "2020-01-01T01:00"]
    place = {"maps": "tesg", "latitude": 1, "longitude": 2}
    table = ionodask.maps.sample(store, time=times, weighted=True, **place)
    expected = ionodask.interpolate_vtec(stored(store, "tesg"), times, 1, 2, weighted=True)
    np.testing.assert_array_equal(table.vtec, expected)
    assert "no value at 1 of 3 times" in caplog.text
    stepped = ionodask.maps.sample(
        store, start="2020-01-01", end="2020-01-01T02:00", step=30, **place
    )
    assert list(stepped.time) == list(pd.date_range("2020-01-01", periods=5, freq="30min"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--latitude", 95), "no place on Earth"),
        (("--latitude", 5, "--maps", "tesk"), "did you mean 'tesg'"),
        (("--latitude", 5, "--step", 0), "positive"),
        (("--latitude", 5, "--step", 5, "--time", "2020-01-01"), "either"),
    ],
)
def test_sample_explains_a_mistake(store, cli, options, message):
    outcome = cli("maps", "sample", store, "--longitude", 0, *options)
    assert outcome.code == 1 and message in outcome.err


def test_a_hybrid_is_regional_where_it_can_be_and_global_elsewhere(store, cli):
    outcome = cli("maps", "hybrid", store, "--regional", "regg", "--global", "tesg")
    assert "1 epochs of 'regg' are left out" in outcome.err
    hybrid, regional = stored(store, "regg-tesg"), stored(store, "regg").isel(time=slice(3))
    assert dict(hybrid.sizes) == {"time": 3, "latitude": 17, "longitude": 37}
    inside = hybrid.sel(regional.coords)
    xr.testing.assert_equal(
        inside.where(regional.vtec.notnull()), regional.where(regional.vtec.notnull())
    )
    for place in {"latitude": -30, "longitude": -80}, {"latitude": 50, "longitude": 10}:
        expected = stored(store, "tesg").isel(time=1).interp(place).to_dataarray()
        np.testing.assert_allclose(
            hybrid.isel(time=2).sel(place).to_dataarray(), expected, rtol=1e-6
        )
    assert hybrid.vtec.notnull().all()


def test_a_hybrid_replaces_no_other_product_and_needs_common_epochs(store):
    ionodask.maps.hybrid(store, regional="regg", background="tesg", name="mix")
    ionodask.maps.hybrid(store, regional="regg", background="tesg", name="mix")
    with pytest.raises(ionodask.IonodaskError, match="--overwrite"):
        ionodask.maps.hybrid(store, regional="tesg", background="regg", name="mix")
    with pytest.raises(ionodask.IonodaskError, match="name of its own"):
        ionodask.maps.hybrid(store, regional="regg", background="tesg", name="tesg", overwrite=True)
    with pytest.raises(ionodask.IonodaskError, match=r"2020-01-05.*covers no epoch.*2020-01-03"):
        ionodask.maps.hybrid(store, regional="regg", background="tesg", start="2020-01-03")
