"""Rays that stop far below the orbit, with an unknown constant in their TEC."""

import numpy as np
import pytest

import ionodask
from benchmarks.real_days import changes, cut_short
from ionodask.core.codes import Quality, Status
from ionodask.methods.joint.truncated_rays import complete
from ionodask.methods.settings import Settings
from ionodask.rays.from_samples import rays_from_samples
from tests.samples import product
from tests.synthetic import batch, record, select, tangent


@pytest.fixture(scope="module")
def whole(fitted):
    return ionodask.open_rays(fitted).load()


@pytest.mark.parametrize(("every", "limit"), [(3, 0.03), (1, 0.08)])
def test_they_are_retrieved_with_wider_sigmas(fitted, whole, tmp_path, every, limit):
    rays, chosen = cut_short(whole, every)
    store = tmp_path / "cut.zarr"
    ionodask.ingest(store, rays)
    ionodask.retrieve(store, method="abel,joint")
    ids = rays["occultation"].values[chosen]
    cut, abel = (
        product(store, name).swap_dims(occultation="id").sel(id=ids) for name in ("joint", "abel")
    )
    assert (abel["status"] == Status.top_too_low).all()
    found = changes(cut, ionodask.invert(whole, "joint").swap_dims(occultation="id"))
    assert found["retrieved"] >= 0.95
    assert found["NmF2"] <= limit and found["hmF2, km"] <= 3
    assert found["NmF2's sigma, times"] > 1
    made = cut.isel(id=cut["status"].values == 0)
    assert (made["quality"] & Quality.truncated).all() and made["edorb"].isnull().all()
    assert made["ne"].sel(altitude=slice(505, None)).isnull().all()
    assert (product(store, "joint")["quality"] & Quality.truncated > 0).sum() == len(made["id"])


def test_the_constant_changes_nothing(whole):
    rays, _ = cut_short(whole.isel(occultation=slice(12)), 1)
    moved = rays.assign(tec=rays["tec"].copy(data=rays["tec"].values + 300))
    first, second = (ionodask.invert(each, "joint")["nmf2"] for each in (rays, moved))
    np.testing.assert_allclose(first, second, rtol=1e-3, equal_nan=False)


def test_rays_that_end_below_the_layer_are_refused(whole):
    rays, chosen = cut_short(whole.isel(occultation=slice(12)), 2, top=220)
    status = ionodask.invert(rays, "joint")["status"].values
    assert status.tolist() == np.where(chosen, Status.top_too_low, 0).tolist()


def test_a_raw_record_gets_its_constant_from_the_topside():
    columns = record()
    height, below = tangent(columns)
    cut = batch(select(columns, below & (height < 550)))
    assert rays_from_samples(cut, Settings()).status[0] == Status.top_too_low
    calibrated = rays_from_samples(batch(columns), Settings())
    rays, measured, constant = complete(rays_from_samples(cut, Settings(), truncated=True))
    error = rays.tec[measured] - np.interp(rays.radius[measured], calibrated.radius, calibrated.tec)
    # What is left is the TEC above the orbit, which changes a little from ray to ray.
    assert np.ptp(error) < 0.015 * calibrated.tec.max()
    # The constant is a first guess, well within the error that the fit allows it.
    assert abs(error.mean()) < 0.2 * constant[0] < 0.2 * calibrated.tec.max()
    assert rays.orbit_radius[0] - rays.radius[-1] == pytest.approx(1)
