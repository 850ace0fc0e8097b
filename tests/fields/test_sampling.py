"""`ionosphere grid` and `ionosphere sample`, against the model that they read."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask import IonodaskError, open_ionosphere
from ionodask.analysis.sampling import grid_tiles
from tests.cf import cf_findings
from tests.fields.layers import DAY, HOUR, Uncertain, chapman, model

#: TECU in a Chapman layer of 1e12 m-3 and a scale height of 50 km.
CONTENT = 5 * np.sqrt(2 * np.pi * np.e)


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "layer.nc"
    model(hours=range(0, 49, 6)).to_netcdf(path)
    return path


@pytest.mark.parametrize("tile", [10**7, 20_000])
def test_a_grid_at_the_models_nodes_is_the_model(layer, tmp_path, monkeypatch, tile):
    monkeypatch.setattr(grid_tiles, "TILE_VALUES", tile)
    lazy = ionodask.ionosphere.grid(layer, step=360, cell=20, out=tmp_path / "g.nc")
    saved = xr.load_dataset(tmp_path / "g.nc")
    xr.testing.assert_equal(saved, lazy.compute())
    wanted = xr.load_dataset(layer).ne.sel(latitude=saved.latitude)
    xr.testing.assert_allclose(saved.ne, wanted, atol=1)
    np.testing.assert_allclose(saved.hmf2 - saved.latitude / 3, 300, atol=0.4)
    np.testing.assert_allclose(saved.vtec / saved.nmf2 * 1e12, CONTENT, 2e-3)
    assert (saved.top == 1000).all() and not any(lazy.encoding["missing"].values())


def test_a_grid_is_cf_and_a_model_again_with_its_sigmas(tmp_path):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        ionodask.ionosphere.grid(Uncertain(), step=720, cell=30, out=tmp_path / "g.nc")
    saved = xr.load_dataset(tmp_path / "g.nc")
    np.testing.assert_allclose(saved.fof2_sigma, 0.05 * saved.fof2, 1e-6)
    assert [text for weight, text in cf_findings(tmp_path / "g.nc") if weight == 3] == []
    again = open_ionosphere(tmp_path / "g.nc").density(DAY + 24 * HOUR, 0, 180, 300)
    assert again == pytest.approx(1e12)


def test_what_lies_outside_is_nan_and_counted(layer, cli, tmp_path):
    options = "--start 2015-01-03T22:00 --end 2015-01-04T02:00 --region -20,20,160,-160 --cell 20"
    options += " --altitude 50,300:1100:400 --variables ne,foF2"
    ran = cli("ionosphere", "grid", layer, *options.split(), "--out", tmp_path / "g.nc")
    assert "2 of 5 times lie outside" in ran.err and "2 of 4 altitudes lie outside" in ran.err
    assert "missing values: ne 126, fof2 18" in ran.out
    saved = xr.load_dataset(tmp_path / "g.nc")
    assert saved.longitude.values.tolist() == [160, 180, 200] and saved.ne.count() == 54
    assert set(saved) == {"ne", "fof2", "top"}


def test_a_gap_between_days_takes_no_room():
    times = ionodask.ionosphere.grid(model(hours=(0, 1, 2, 900, 901))).time
    assert ((times - DAY) / HOUR).values.tolist() == [0, 1, 2, 900, 901]


def test_ionex_says_how_high_it_counts(layer, cli, tmp_path, store):
    ran = cli("ionosphere", "grid", layer, "--step", 360, "--end", "2015-01-04", "--out", tmp_path)
    files = sorted(tmp_path.iterdir())
    assert [each.name for each in files] == ["layg0020.15i", "layg0030.15i"]
    assert "1 days lie outside" in ran.err and "from 60 km up to 1000 km" in files[0].read_text()
    ionodask.ingest(store, *files)
    vtec = xr.open_zarr(store, group="maps/layg").vtec
    assert vtec.shape == (9, 71, 73)
    np.testing.assert_allclose(vtec.sel(latitude=0, longitude=0)[1], 1.5 * CONTENT, atol=0.1)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--step 0", "--step must be"),
        ("--cell 0", "--cell must be"),
        ("--altitude 5:1:1", "cannot read --altitude"),
        ("--region 0,1,0,1", "smaller --cell"),
        ("--variables nmf2_sigma", "unknown variable"),
        ("--start 2016", "has nothing then"),
        ("--start 2015-01-03 --end 2015-01-02", "not before the end"),
        ("--out g.csv", ".nc file"),
        ("--out both0020.15i", "holds one"),
        ("--out maps --altitude 300", "VTEC alone"),
        ("--flux 100", "flux is for IRI"),
    ],
)
def test_mistakes_write_nothing(layer, cli, tmp_path, monkeypatch, options, said):
    monkeypatch.chdir(tmp_path)
    ran = cli("ionosphere", "grid", layer, *options.split())
    assert ran.code and said in ran.err and not list(tmp_path.iterdir())


def test_iri_needs_a_day_and_takes_one_instant():
    with pytest.raises(IonodaskError, match="give --start"):
        ionodask.ionosphere.grid("iri")
    assert ionodask.ionosphere.grid("iri", flux=90, start="2015-01-01").sizes["time"] == 25
    noon = "2015-01-01T12:00"
    assert ionodask.ionosphere.grid("iri", flux=90, start=noon, end=noon).sizes["time"] == 1


def test_a_track_keeps_its_order_and_counts_its_gaps(layer, cli, tmp_path):
    rows = ["03.01.2015 06:00;0;0;350000", "09.01.2015 00:00;0;0;350000"]
    rows += ["02.01.2015 00:00;30,0;360;310000", "02.01.2015 00:00;30,0;0;1500000"]
    (track := tmp_path / "track.csv").write_text("\n".join(["Time;Lat;Lon;Height (m)", *rows]))
    options = "--date-order", "dmy", "--out", tmp_path / "o.csv"
    ran = cli("ionosphere", "sample", layer, track, *options)
    assert "missing values: ne 2, nmf2 1" in ran.out and "lie outside <ionosphere layer" in ran.err
    table = pd.read_csv(tmp_path / "o.csv")
    np.testing.assert_allclose(table["ne"], [1.5 * chapman(350), np.nan, 1e12, np.nan], 1e-6)
    np.testing.assert_allclose(table.hmf2, [300, np.nan, 310, 310], atol=0.4)


def test_a_radius_serves_for_an_altitude(layer, tmp_path):
    (track := tmp_path / "t.csv").write_text("time,lat,lon,Radius\n2015-01-02T00:00,0,0,6678137")
    found = ionodask.ionosphere.sample(layer, track)
    np.testing.assert_allclose(found[["altitude", "ne"]], [[300, 1e12]], 1e-6)


def test_a_frame_or_a_dataset_is_a_table():
    frame = pd.DataFrame({"lat": [0, 60], "Longitude": 0}, pd.Index([DAY, DAY], name="time"))
    for table in frame, frame.reset_index(), frame.reset_index().to_xarray():
        found = ionodask.ionosphere.sample(Uncertain(), table)
        np.testing.assert_allclose(found.hmf2, [300, 320], atol=0.4)
        assert found.hmf2_sigma.tolist() == [5, 11] and "ne" not in found
    assert ionodask.ionosphere.sample(model(), frame[:0]).empty


def test_a_satellites_own_file_is_a_table(data):
    (path,) = (data / "insitu").glob("CH-ME*")
    even = model(lambda h: 1e9 * h).assign_coords(time=pd.date_range("2002", periods=5, freq="6h"))
    found = ionodask.ionosphere.sample(even, path).query("time >= '2002'")
    assert len(found) > 100 and found.altitude.between(350, 500).all()
    np.testing.assert_allclose(found["ne"], 1e9 * found.altitude, 1e-6)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "no line names"),
        ("time,lat\n2015-01-02,0\n", "no line names"),
        ("time,lat,lon\n2015-01-02T01:00,120,30\n", "120"),
        (
            "time,lat,lon\n2015-01-02T01:00,0,0\n2015-01-02T02:00,x,0\n2015-01-02T03:00,0,0",
            "line 3",
        ),
    ],
)
def test_a_bad_table_is_named(layer, tmp_path, text, said):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(IonodaskError, match=rf"t\.csv: .*{said}"):
        ionodask.ionosphere.sample(layer, tmp_path / "t.csv")
