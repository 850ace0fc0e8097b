"""The joint retrieval's errors, measured as `benchmarks/accuracy.py` does."""

import shutil

import pytest

import ionodask
from benchmarks.accuracy import against_neighbours, against_truth, product


@pytest.mark.parametrize(
    ("maps", "limits"),
    [("simg", {"90-700 km": 0.38, "90-150 km": 0.14, "NmF2": 0.47}), (None, {"90-700 km": 0.62})],
)
def test_the_simulated_day(simulated_store, data, tmp_path, maps, limits):
    store = shutil.copytree(simulated_store, tmp_path / "store.zarr")
    ionodask.retrieve(store, method="joint", maps=maps)
    profiles = product(store, "joint")
    assert (profiles["status"] == 0).all()
    assert (profiles["quality"] >= 128).mean() < 0.01
    scores = against_truth(profiles, data / "simulated" / "truth.nc")
    for name, limit in limits.items():
        assert scores[name] <= limit, name
    assert 0.60 <= scores["Ne in 1 sigma"] <= 0.78


def test_the_real_days(data, tmp_path):
    store = tmp_path / "store.zarr"
    ionodask.ingest(store, *(data / "cdaac").glob("*.tar.gz"))
    ionodask.retrieve(store, method="abel,joint")
    profiles = product(store, "joint")
    scores = against_neighbours(profiles, product(store, "abel"))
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
