"""Slips and frozen runs are mended or flagged, and the ionosphere's own structure is left alone."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ionodask
from ionodask.core.codes import Kind, Quality
from ionodask.methods.settings import Settings
from ionodask.rays.from_samples import rays_from_samples
from ionodask.rays.slips import SLIP_FLAGS, mend_tec
from tests.synthetic import (
    EARTH,
    PEAK,
    batch,
    layer,
    profile_columns,
    record,
    retrieve,
    select,
    tangent,
)

SLIP, UNMENDED = Quality.cycle_slip, Quality.unmended_jump
RECORD = record()
HEIGHT, BELOW = tangent(RECORD)
SAMPLES = np.arange(len(HEIGHT))
NOISY = RECORD["tec"] + np.random.default_rng(0).normal(0, 0.02, len(HEIGHT))
SIZES = st.builds(float.__mul__, st.floats(1.8, 200), st.sampled_from([-1.0, 1.0]))


def near(height, below=True):
    return int(np.argmin(np.where(below == BELOW, abs(HEIGHT - height), np.inf)))


def rays_with(tec, rising=False):
    columns = RECORD | {"tec": tec}
    if rising:
        columns = select(columns, slice(None, None, -1)) | {"time": RECORD["time"]}
    return rays_from_samples(batch(columns), Settings())


@given(SIZES, st.floats(160, 800), st.booleans(), st.booleans())
def test_a_slip_in_either_arc_is_mended_and_flagged(size, height, below, rising):
    rays = rays_with(NOISY + size * (near(height, below) < SAMPLES), rising)
    assert rays.quality[0] == SLIP
    assert rays.slip_height[0] == pytest.approx(height, abs=6)
    assert rays.slip_tec[0] == pytest.approx(-size, abs=0.12)
    np.testing.assert_allclose(rays.tec, rays_with(NOISY).tec, atol=0.12)


@pytest.mark.parametrize("apart", [1, 2, 3, 4, 5, 6, 20])
@pytest.mark.parametrize("second", [-5.0, 2.3])
def test_wild_samples_and_pairs_of_slips(apart, second):
    at = near(320)
    rays = rays_with(NOISY + 5 * (at < SAMPLES) + second * (at + apart < SAMPLES))
    assert rays.quality[0] == SLIP
    np.testing.assert_allclose(rays.tec, rays_with(NOISY).tec, atol=0.25)


@pytest.mark.parametrize("cycles", [(1, 0), (0, 1), (1, 1), (-7, 3)])
@pytest.mark.parametrize("icalib", [0, 1])
def test_whole_cycles_of_the_phases(cycles, icalib):
    clean, later = record(kind=Kind.ionPhs), near(300) < SAMPLES
    slipped = clean | {
        "l1": clean["l1"] + 0.19029 * cycles[0] * later,
        "l2": clean["l2"] + 0.24421 * cycles[1] * later,
    }
    profiles = retrieve(batch(clean, slipped), icalib=icalib)
    assert profiles["quality"].tolist() == [0, SLIP]
    assert profiles["nmf2"][1] == pytest.approx(profiles["nmf2"][0], rel=1e-4)


@given(st.integers(10, 40), st.floats(250, 700), st.booleans())
def test_a_frozen_run_is_filled_and_flagged_as_a_guess(length, height, rising):
    tec, at = RECORD["tec"].copy(), near(height)
    tec[at : at + length] = tec[at - 1]
    rays, clean = rays_with(tec, rising), rays_with(RECORD["tec"])
    assert rays.quality[0] == SLIP | UNMENDED
    # Where the TEC turns, below the peak, its two ends say less about a run.
    share = 0.5 if HEIGHT[at] > 250 > HEIGHT[at + length] else 0.2
    assert abs(rays.tec - clean.tec).max() < share * abs(tec - RECORD["tec"]).max()


def test_a_run_that_never_thaws_is_flagged():
    tec = RECORD["tec"].copy()
    tec[near(200) :] = tec[near(200)]
    assert rays_with(tec).quality[0] == SLIP | UNMENDED


@pytest.mark.parametrize(("noise", "digits"), [(0, 2), (0.1, 9), (0.5, 9)])
def test_noise_and_rounding_are_no_fault(noise, digits):
    generator = np.random.default_rng(1)
    noisy = (RECORD["tec"] + generator.normal(0, noise, len(HEIGHT)) for _ in range(50))
    samples = batch(*(RECORD | {"tec": tec.round(digits)} for tec in noisy))
    assert np.count_nonzero(rays_from_samples(samples, Settings()).quality) <= 1


@given(st.floats(90, 125), st.floats(0.3, 4), st.floats(1e10, 2e12))
def test_sporadic_e_keeps_its_amplitude(height, thickness, density):
    def chord(altitude):
        return 2 * np.sqrt(np.maximum((EARTH + altitude) ** 2 - (EARTH + HEIGHT) ** 2, 0))

    added = BELOW * density / 1e13 * (chord(height + thickness) - chord(height))
    rays, clean = rays_with(RECORD["tec"] + added), rays_with(RECORD["tec"])
    assert rays.quality[0] == 0
    assert (rays.tec - clean.tec).max() == pytest.approx(added.max())


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize("fault", ["slip", "frozen"])
def test_an_ionprf_file_keeps_its_values_and_gets_the_flags(published, fault):
    clean, faulty = profile_columns(), profile_columns()
    faulty["tec"][:150] += 1.8 * (fault == "slip")
    faulty["tec"][200 : 200 + 12 * (fault == "frozen")] = faulty["tec"][199]
    rays = rays_from_samples(batch(clean, faulty), Settings(), published=published)
    assert rays.quality.tolist() == [0, SLIP | UNMENDED]
    np.testing.assert_array_equal(rays.tec[rays.offsets[1] :], faulty["tec"])


@given(st.lists(st.floats(-1e3, 1e3) | st.just(0.0), max_size=60))
def test_any_values_stay_finite_and_change_only_with_a_flag(values):
    tec, clock = np.array(values, float), np.arange(float(len(values)))
    flags = mend_tec(clock, 70 + 5 * clock, tec, np.empty(2 * len(tec)))[0]
    assert np.isfinite(tec).all() and (flags & SLIP or tec.tolist() == values)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    out = tmp_path_factory.mktemp("faults")
    options = {"ionosphere": "analytic", "occultations": 40, "kinds": "ionPhs,ionPrf", "seed": 3}
    ionodask.simulate(out / "sim", **options, features="bubbles,sporadic-e,slips,frozen")
    ionodask.ingest(out / "store.zarr", out / "sim")
    return out


@pytest.mark.parametrize("settings", [{}, {"source": "ionPrf"}, {"levels": 300}])
def test_flags_follow_what_was_planted_by_every_route(day, tmp_path, settings):
    store, name = day / "store.zarr", "p" + "".join(settings)
    ionodask.retrieve(store, name=name, settings=settings)
    stored = ionodask.open_profiles(store, name).load()
    truth = (
        xr.load_dataset(day / "sim/truth.nc")
        .set_index(occultation="id")
        .sel(occultation=stored.occultation)
    )
    flagged, slipped = (stored.quality.values & SLIP) > 0, truth.slip_height.values > 150
    # An auxiliary arc that is too short is not used, and its slip does no harm.
    slipped &= (truth.slip_auxiliary.values == 0) | (stored.calibration.values == 1)
    assert slipped.sum() >= 3 and flagged[slipped].all()
    assert not flagged[(truth.slip_tec == 0) & (truth.frozen_seconds == 0)].any()

    rays = ionodask.open_rays(store, settings=settings)
    ionodask.ingest(tmp_path / "own.zarr", rays)
    ionodask.retrieve(tmp_path / "own.zarr")
    for other in (ionodask.invert(rays), ionodask.open_profiles(tmp_path / "own.zarr")):
        same = other.quality.sel(occultation=stored.occultation)
        np.testing.assert_array_equal(same, stored.quality)


def test_a_slip_in_a_user_s_rays_is_flagged(day):
    rays = ionodask.open_rays(day / "store.zarr").load()
    rays = rays.isel(occultation=(rays.quality == 0).values)
    edited = rays.assign(tec=rays.tec + 3 * (rays.altitude < 350))
    assert ((ionodask.invert(edited).quality & SLIP_FLAGS) == SLIP | UNMENDED).all()


@pytest.mark.parametrize("swing", [-250, 80, 250])
@pytest.mark.parametrize(("icalib", "tolerance"), [(1, 0.003), (0, 0.01)])
def test_eccentric_orbits(swing, icalib, tolerance):
    profile = retrieve(batch(record(500, swing=swing)), icalib=icalib)
    assert (profile["status"][0], profile["quality"][0], profile["calibration"][0]) == (
        0,
        0,
        icalib,
    )
    altitude = np.arange(60, 491, 2)
    np.testing.assert_allclose(
        profile["ne"][0, : len(altitude)], layer()(EARTH + altitude), atol=tolerance * PEAK
    )
