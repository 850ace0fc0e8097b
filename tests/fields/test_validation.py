"""Ionospheres as what is scored, as the reference, and as what a simulation flies through."""

import shutil
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import ionodask
from ionodask import IonodaskError, open_ionosphere
from tests.fields.layers import DAY, HOUR, Uncertain, chapman, model

PLACE = 30.0, 0.0


def true_peak(hour, latitude, longitude):
    """NmF2 and hmF2 of `model` at its nodes."""
    east = np.cos(np.radians(latitude)) * np.sin(np.radians(longitude + 15 * hour))
    return 1e12 * (1 + east / 2), 300 + latitude / 3


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A station that reads 0.5 MHz low and 10 km high, and a probe that reads a fifth low."""
    folder, hours = tmp_path_factory.mktemp("measured"), np.arange(30)
    model(hours=range(25)).to_netcdf(folder / "layer.nc")
    nmf2, hmf2 = true_peak(hours, *PLACE)
    times = {"time": DAY + hours * HOUR}
    fof2 = np.sqrt(80.6 * nmf2) / 1e6 - 0.5
    soundings = pd.DataFrame(times | {"foF2": fof2, "hmF2": hmf2 + 10, "cs": 90})
    soundings.loc[3, ["foF2", "cs"]] = 19, 10
    soundings.assign(lat=PLACE[0], lon=PLACE[1]).to_csv(folder / "ST001.csv", index=False)
    north, up = hours % 3 * 10.0, 400 + hours % 2 * 50.0
    ne = 0.8 * chapman(up, *true_peak(hours, north, 20))
    track = pd.DataFrame(times | {"lat": north, "lon": 20, "alt": up, "ne (m-3)": ne})
    track.to_csv(folder / "probe.csv", index=False)
    ionodask.ingest(folder / "s.zarr", folder / "ST001.csv", name="ST001")
    ionodask.ingest(folder / "s.zarr", folder / "probe.csv", name="probe")
    return folder


def test_every_sounding_is_scored_beside_iri(measured, caplog):
    pairs = []
    table = ionodask.validate.ionosondes(
        measured / "s.zarr", ionosphere=measured / "layer.nc", pairs=pairs.append
    ).set_index(["profiles", "quantity"])
    assert (table["count"] == 24).all() and "5 soundings lie outside" in caplog.text
    assert table.bias["layer", "fof2"] == pytest.approx(0.5, abs=0.01)
    assert table.bias["layer", "hmf2"] == pytest.approx(-10, abs=0.5)
    assert table.verdict["layer", "fof2"] == "better" and table.verdict["iri", "fof2"] == "baseline"
    of_iri = pd.concat(pairs).query("profiles == 'iri' and quantity == 'fof2'")
    np.testing.assert_allclose(of_iri.value, open_ionosphere("iri").peak(of_iri.time, *PLACE).fof2)


def test_sigmas_are_passed_on(measured, caplog):
    pairs = []
    store, end = measured / "s.zarr", "2015-01-02T00:30"
    ionodask.validate.ionosondes(store, ionosphere=Uncertain(), end=end, pairs=pairs.append)
    sigma = pd.concat(pairs).set_index(["profiles", "quantity"]).sigma
    assert sigma["fit", "hmf2"] == 8 and sigma["iri"].isna().all()
    # The station reads 0.5 MHz low and 10 km high, where the errors are 0.45 MHz and 8 km.
    assert "within one sigma of fit for 0% of fof2, 0% of nmf2, 0% of hmf2" in caplog.text
    ionodask.validate.ionosondes(
        store, ionosphere=Uncertain(), start="2015-01-02T06:00", end="2015-01-02T06:30"
    )
    assert "for 100% of fof2, 100% of nmf2, 0% of hmf2" in caplog.text


def test_each_station_keeps_its_own_soundings(tmp_path):
    for code, north, hours in ("NORTH", 60, (1, 2, 3)), ("SOUTH", -30, (2,)):
        rows = [f"2015-01-02T0{hour}:00,5,300,{north},0" for hour in hours]
        (tmp_path / "s.csv").write_text("\n".join(["time,foF2,hmF2,lat,lon", *rows, ""]))
        ionodask.ingest(tmp_path / "s.zarr", tmp_path / "s.csv", name=code)
    table = ionodask.validate.ionosondes(tmp_path / "s.zarr", ionosphere=model())
    rows = table.query("profiles == 'model' and quantity == 'hmf2'")
    np.testing.assert_allclose(rows[["count", "bias"]], [[3, 20], [1, -10]], atol=0.4)


def test_every_sample_is_scored_by_region(measured, cli, tmp_path):
    options = "--region", "north=15,90,0,90", "--region", "global", "--out", tmp_path / "t.csv"
    ran = cli(
        "validate", "insitu", measured / "s.zarr", "--ionosphere", measured / "layer.nc", *options
    )
    assert ran.code == 0 and "5 samples lie outside" in ran.err
    table = pd.read_csv(tmp_path / "t.csv").query("profiles == 'layer'").set_index("region")
    assert table["count"].to_dict() == {"north": 8, "global": 25}
    np.testing.assert_allclose(table.relative_bias, 25, 1e-4)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--start 2015-01-03T01:00", "lies within <ionosphere layer"),
        ("--start 2016", "between --start and --end"),
        ("--min-confidence 95", "has a value that may be used"),
        ("--profiles abel", "--profiles is about profiles"),
        ("--ionosphere joint", "retrieve --method joint"),
    ],
)
def test_why_nothing_is_scored(measured, cli, options, said):
    given = measured / "s.zarr", "--ionosphere", measured / "layer.nc", *options.split()
    assert said in cli("validate", "ionosondes", *given).err


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    model(altitude=np.arange(60.0, 1001, 5)).to_netcdf(folder / "layer.nc")
    ionodask.simulate(folder / "sim", ionosphere=folder / "layer.nc", occultations=30, noise=0)
    ionodask.ingest(folder / "s.zarr", folder / "sim")
    ionodask.retrieve(folder / "s.zarr")
    return folder


def test_a_model_flown_through_is_the_simulations_truth(flown):
    pairs = defaultdict(list)
    for name in "layer.nc", "sim/truth.nc":
        ionodask.validate.profiles(
            flown / "s.zarr",
            profiles="abel",
            reference=flown / name,
            quality="all",
            pairs=pairs[name].append,
        )
    keys = ["quantity", "id", "altitude"]
    both = pd.merge(*map(pd.concat, pairs.values()), on=keys, suffixes=("", "_true"))
    peaks = both[both.quantity == "nmf2"].set_index("id")
    assert len(peaks) == 30 and (both.quantity == "ne").sum() > 1000
    np.testing.assert_allclose(peaks.reference, peaks.reference_true, 3e-3)
    error = (both.reference - both.reference_true).abs()
    assert (error / both.id.map(peaks.reference))[both.quantity == "ne"].max() < 0.01
    topside = both.query("altitude >= 300")
    np.testing.assert_allclose(topside.reference, topside.reference_true, 1e-3)
    assert error[both.quantity == "hmf2"].max() < 3


def test_a_spherical_model_is_retrieved(tmp_path):
    """On the equator an even layer is spherical, so the classic inversion must give it back."""
    layer = model(chapman, np.arange(60.0, 1001, 2), (0, 24), 45)
    ionodask.simulate(tmp_path, ionosphere=layer, occultations=10, noise=0, inclination=5)
    profiles = ionodask.invert(ionodask.open_rays(tmp_path)).compute()
    np.testing.assert_allclose(profiles.nmf2, 1e12, 0.02)
    np.testing.assert_allclose(profiles.hmf2, 300, atol=3)


def test_iri_as_the_reference(flown):
    pairs = []
    iri = open_ionosphere("iri")
    one = ionodask.open_profiles(flown / "s.zarr").isel(occultation=[4]).load()
    ionodask.validate.profiles(one, reference="IRI", quality="all", pairs=pairs.append)
    level, found = one.sel(altitude=400), pd.concat(pairs).query("altitude == 400")
    wanted = iri.density(level.time, level.latitude, level.longitude, 400)
    np.testing.assert_allclose(found.reference, wanted, 1e-5)


def test_a_model_is_not_taken_for_the_truth(flown, cli):
    ran = cli("validate", "profiles", flown / "s.zarr", "--reference", flown / "layer.nc")
    assert ran.out.startswith("Differences from layer,") and "verdict" not in ran.out


def test_profiles_outside_a_model_are_counted(flown, caplog):
    options = {"profiles": "abel", "quality": "all", "by": ()}
    morning = model(hours=(0, 6, 12))
    table = ionodask.validate.profiles(flown / "s.zarr", reference=morning, **options)
    late = int((ionodask.open_profiles(flown / "s.zarr").time > DAY + 12 * HOUR).sum())
    assert table.set_index("quantity")["count"]["nmf2"] == 30 - late
    assert f"{late} profiles lie outside" in caplog.text


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        (lambda grid: grid.sel(latitude=slice(0, 50)), {}, "must cover the globe"),
        (lambda grid: grid, {"start": "2015-02-01"}, "choose --start and --days"),
        (lambda grid: grid, {"flux": 100}, "do not apply to a model"),
    ],
)
def test_a_model_that_cannot_be_flown_through(tmp_path, change, options, said):
    with pytest.raises(IonodaskError, match=said):
        ionodask.simulate(tmp_path, ionosphere=change(model()), occultations=2, **options)
    assert not list(tmp_path.iterdir())


def test_withheld_rays(flown, tmp_path):
    """The model that made the rays predicts them, and a fit does better than IRI."""
    store, pairs = shutil.copytree(flown / "s.zarr", tmp_path / "s.zarr"), []
    before = sorted(store.rglob("*"))
    table = ionodask.validate.rays(store, ionosphere=flown / "layer.nc", pairs=pairs.append)
    error = table.query("quantity == 'ln_tec'").set_index("profiles").mae
    assert error["layer"] < 0.02 and error["layer"] < error["joint"] < error["iri"]
    assert 0 < pd.concat(pairs).id.nunique() < 15 and sorted(store.rglob("*")) == before
