"""Names beside a product's own: a user's variables, the peak's place, and former missions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.store.reader import Store


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
@pytest.mark.parametrize("by_id", [False, True])
def test_an_added_variable_selects_and_is_binned(released, tmp_path, by_id):
    plain = xr.open_zarr(released, group="profiles/abel")
    source = ionodask.open_profiles(released) if by_id else plain
    mine = (2 * source.hmf2).rename("mine").reset_coords(drop=True)
    mine.compute().to_zarr(released, group="profiles/abel", mode="a")
    order = np.argsort(plain.hmf2.values)
    where, lowest = {"mine": (None, 2 * plain.hmf2.values[order[1]])}, plain.id.values[order[:2]]

    assert set(ionodask.open_profiles(released, where=where).id.values) == set(lowest)
    assert ionodask.coverage(released, where=where).total[0] == 2
    ionodask.export(released, "abel", tmp_path / "e.csv", where=where)
    assert set(pd.read_csv(tmp_path / "e.csv").id) == set(lowest)
    ionodask.export(released, "abel", tmp_path / "e.nc", where=where)
    for saved in pd.read_csv(tmp_path / "e.csv"), xr.load_dataset(tmp_path / "e.nc"):
        np.testing.assert_allclose(saved["mine"], 2 * saved["hmf2"], 1e-6)
    mean = ionodask.climatology(released, "mine", by="year")["mean"].item()
    assert mean == pytest.approx(2 * plain.hmf2.values.mean())


def test_a_bare_latitude_is_the_peaks(released):
    north = np.sort(xr.open_zarr(released, group="profiles/abel").peak_latitude.values)[-2:]
    found = ionodask.open_profiles(released, where={"latitude": (north[0], None)})
    assert sorted(found.peak_latitude.values) == list(north)


def test_a_mission_under_two_names_is_one(released):
    names = np.array(["kom", "kompsat5"] * 3, object)
    Store.open(released).array("profiles/abel", "mission").write_chunk(0, names)
    profiles = ionodask.open_profiles(released)
    assert set(profiles.mission.values) == {"kompsat5"}
    for source in released, profiles:
        assert ionodask.coverage(source, by="mission").period.values.tolist() == ["kompsat5"]
        counts = ionodask.climatology(source, by="mission")["count"]
        assert counts.to_series().to_dict() == {"kompsat5": 6}


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
def test_a_users_group_is_not_taken_for_a_slip_of_the_pen(released):
    xr.Dataset({"a": ("x", [1])}).to_zarr(released, group="profiles/abel2", mode="a")
    with pytest.raises(ionodask.IonodaskError, match="profiles/abel2 holds what you added"):
        ionodask.remove(released, "profiles/abel2")


@pytest.mark.parametrize("function", ["open_profiles", "open_rays", "retrieve"])
def test_a_dataset_is_no_path(function):
    with pytest.raises(ionodask.IonodaskError, match="not a Dataset"):
        getattr(ionodask, function)(xr.Dataset({"ne": 1}))
