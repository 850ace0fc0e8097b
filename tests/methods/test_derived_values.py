"""Derived values and quality flags, on densities given by hand."""

import numpy as np
import pytest

from ionodask.core.codes import Quality, Status
from ionodask.core.records import Densities
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.quality_checks import CHECKS
from ionodask.methods.settings import Settings, altitude_axis, load_settings
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store.schema.profile_variables import DERIVED, LEVELS
from tests.synthetic import EARTH, PEAK, batch, layer, record

RAYS = rays_from_samples(batch(record()), Settings())
Z = RAYS.altitude
SOUND = layer()(EARTH + Z)
ZIGZAG = (-1.0) ** np.arange(len(Z))


def derive(ne, settings=None, vtec_at=None, **more):
    return derive_profiles(RAYS, Densities(ne, **more), load_settings(settings), vtec_at)


def test_it_gives_the_schemas_variables():
    extras = dict.fromkeys(("nmf2_sigma", "hmf2_sigma", "slip_height", "slip_tec"), np.ones(1))
    derived = derive(SOUND, sigma=SOUND / 10, extras=extras)
    assert set(derived) == {"status", *LEVELS, *DERIVED}
    np.testing.assert_allclose(derived["ne_sigma"], derived["ne"] / 10, rtol=1e-6, atol=1e-30)


@pytest.mark.parametrize(
    "axis", [{}, {"bottom": 200, "top": 400, "step": 0.7}, {"bottom": 0, "top": 2000, "step": 50}]
)
def test_the_common_axis_is_linear_interpolation(axis):
    settings = load_settings({"altitude": axis})
    ne = SOUND * (1 + 0.1 * ZIGZAG)
    expected = np.interp(altitude_axis(settings), Z, ne, np.nan, np.nan)
    np.testing.assert_allclose(derive(ne, settings)["ne"][0], expected, rtol=1e-6, atol=1e-30)


def test_integrals_of_an_exponential_layer():
    ne = np.where(Z < 120, -1e11, PEAK * np.exp(-abs(Z - 300) / 100))
    derived = derive(ne)
    above = 10 * np.exp(-(Z[-1] - 300) / 100)
    assert derived["tec1"][0] == pytest.approx(above, rel=1e-5)
    assert derived["tec0"][0] == pytest.approx(20 - 10 * np.exp(-1.8) - above, rel=2e-3)
    assert np.isnan(derive(np.where(Z > 600, Z * 1e8, ne))["tec1"][0])


@pytest.mark.parametrize(
    "ne",
    [
        np.where(Z > 500, 1e11 * np.exp(-Z / 1500), SOUND),
        np.where(Z > 500, 1e11 * np.exp(-Z / 400) * (1 + 0.3 * ZIGZAG), SOUND),
        layer(715)(EARTH + Z),
    ],
    ids=["flat", "noise", "peak in the fit"],
)
def test_a_topside_that_tells_nothing_is_not_extrapolated(ne):
    derived = derive(ne)
    assert np.isnan(derived["tec1"][0]) and derived["tec0"][0] > 0


def test_a_stronger_e_layer_is_not_the_peak():
    assert derive(SOUND + 3e12 * (abs(Z - 110) < 5))["hmf2"][0] == pytest.approx(300, abs=2)


FAILING = {
    Quality.peak_height: (layer(165, 20)(EARTH + Z), {"hmf2_min": 155}),
    Quality.peak_at_top: (Z * 1e9, {"peak_at_top": -1}),
    Quality.mean_deviation: (SOUND * (1 + 0.2 * ZIGZAG * (Z > 600)), {"mean_deviation": 1}),
    Quality.topside_noise: (SOUND * (1 + 0.1 * ZIGZAG * (Z < 400)), {"topside_noise": 1}),
    Quality.no_decay: (SOUND + 4e11 * np.exp(-(((Z - 490) / 30) ** 2)), {"no_decay": 1e12}),
    Quality.negative_density: (SOUND - 4e11 * (Z < 130), {"negative_density": 0.5}),
    Quality.slab_thickness: (SOUND / 20, {"slab_thickness_max": 1e5}),
}


@pytest.mark.parametrize("flag", CHECKS, ids=lambda flag: flag.name)
def test_each_check_flags_at_its_threshold_and_keeps_the_values(flag):
    def vtec_at(seconds, latitude, longitude):
        return np.full(len(seconds), 25.0)

    ne, relaxed = FAILING[flag]
    assert derive(SOUND, None, vtec_at)["quality"][0] == 0
    derived = derive(ne, None, vtec_at)
    assert derived["quality"][0] & flag
    assert derived["nmf2"][0] == pytest.approx(ne.max())
    assert not derive(ne, {"quality": relaxed}, vtec_at)["quality"][0] & flag


def test_failures_and_a_methods_own_verdicts():
    assert derive(-SOUND)["status"][0] == Status.no_peak
    assert derive(np.where(Z > 700, np.nan, SOUND))["status"][0] == Status.inversion_failed
    refused = derive(SOUND * np.nan, status=np.array([Status.no_maps]))
    assert refused["status"][0] == Status.no_maps
    assert derive(SOUND, quality=np.array([Quality.corrupt_rays]))["quality"][0] == 128
