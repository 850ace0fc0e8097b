"""The joint retrieval's errors, measured as `benchmarks/accuracy.py` does."""

import pytest

import ionodask
from benchmarks import real_days
from benchmarks.accuracy import against_neighbours, against_truth, product
from ionodask.core.codes import Quality


@pytest.mark.parametrize(
    ("day", "maps", "limit"),
    [
        ("simulated", "simg", 0.25),
        ("simulated", None, 0.274),
        ("days/physics", "simg", 0.158),
        ("days/equatorial", "simg", 0.366),
        ("days/waves", "simg", 0.39),
        ("days/rough", "simg", 0.48),
    ],
)
def test_the_errors_and_their_sigmas(data, tmp_path, day, maps, limit):
    folder, store = data / day, tmp_path / "store.zarr"
    ionodask.ingest(store, *folder.glob("ionPrf_*"), *folder.glob("simg*"))
    ionodask.retrieve(store, method="joint", maps=maps)
    profiles = product(store, "joint")
    assert (profiles["status"] == 0).all()
    if day == "simulated":
        assert (profiles["quality"] >= 128).mean() < 0.01
    scores = against_truth(profiles, folder / "truth.nc")
    assert scores["90-700 km"] <= limit
    assert 0.60 <= scores["Ne in 1 sigma"] <= 0.78 and scores["Ne in 2 sigma"] >= 0.88
    for name in "NmF2", "hmF2":
        assert 0.55 <= scores[f"{name} in 1 sigma"] <= 0.82, name
        assert scores[f"{name} in 2 sigma"] >= 0.85, name


def test_the_real_days(data, tmp_path):
    store = real_days.prepare(data, tmp_path / "store.zarr")
    assert real_days.e_layer(store, data)["joint"] <= 0.1
    athens = real_days.athens(store, data)
    assert athens["background foF2, RMS"] <= 0.58 and athens["background hmF2, RMS"] <= 23
    assert athens["joint foF2, mean error"] <= 0.83
    profiles = product(store, "joint")
    scores = against_neighbours(profiles, product(store, "abel"))
    quality = profiles["quality"].to_series().set_axis(profiles["id"].values)
    assert quality["C004.2015.001.20.14.G28"] & Quality.large_correction
    assert scores["retrieved"] >= 0.99
    assert scores["below -1e10"] <= 0.03
    assert scores["pairs, 100-240 km"] <= 0.75
    assert scores["pairs, NmF2"] <= 1
    # Clipping would leave flat stretches, and would only ever raise the lowest densities.
    ours, classic = (
        p["ne"].sel(altitude=slice(90, 150)) for p in (profiles, product(store, "abel"))
    )
    assert (ours.diff("altitude") == 0).mean() < 1e-3
    assert 0.3 < (ours < classic).sum() / ours.count() < 0.7


def test_sparse_days_are_better_than_with_gim(fitted, days):
    joint, gim = (against_truth(product(fitted, n), days / "truth.nc") for n in ("joint", "gim"))
    for name, value in gim.items():
        assert joint[name] < value, name


def test_a_low_orbit_is_better_than_with_gim(tmp_path):
    folder, store = tmp_path / "champ", tmp_path / "champ.zarr"
    options = {"constellation": "champ", "ionosphere": "analytic", "kinds": "ionPrf,maps"}
    ionodask.simulate(folder, start="2004-07-04", seed=5, **options)
    ionodask.ingest(store, *folder.glob("ionPrf*"), *folder.glob("simg*"))
    ionodask.retrieve(store, method="gim,joint", maps="simg")
    joint, gim = (against_truth(product(store, n), folder / "truth.nc") for n in ("joint", "gim"))
    assert joint["90-700 km"] < gim["90-700 km"]
    assert joint["NmF2"] < gim["NmF2"]
