"""What becomes of fine structure, and of faults, that are added to simulated rays."""

from dataclasses import replace

import numpy as np
import pytest

from ionodask.core.codes import Quality, Status
from ionodask.mapping.vtec_field import VtecField
from ionodask.methods.joint.background_fit import fit_background
from ionodask.methods.joint.coarse_rays import observe
from ionodask.methods.joint.joint_inversion import invert_rays
from ionodask.physics.peeling import peel
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.store.reader import Store

CORRUPT = Quality.corrupt_rays | Quality.corrupt_occultation


@pytest.fixture(scope="module")
def invert(fitted):
    store = Store.open(fitted)
    vtec = VtecField(store, "simg")
    fields = StoredMethod.of(store, "joint").fields()
    return lambda rays: invert_rays(rays, lambda day: fields(day * 86400.0), vtec)


@pytest.fixture(scope="module")
def plain(rays, invert):
    return invert(rays)


def each(rays):
    return [slice(a, b) for a, b in zip(rays.offsets[:-1], rays.offsets[1:], strict=True)]


def with_shells(rays, density, half_length=np.inf):
    """Add `density(levels, altitude)`, integrated along each ray for `half_length` either way."""
    tec = rays.tec.copy()
    for own, orbit in zip(each(rays), rays.orbit_radius, strict=True):
        radius = rays.radius[own, None]
        half = np.minimum(np.sqrt(orbit**2 - radius**2), half_length)
        along = half * (np.arange(500) + 0.5) / 500
        altitude = np.interp(np.hypot(radius, along), rays.radius[own], rays.altitude[own])
        tec[own] += 2 * half[:, 0] * density(own, altitude).mean(axis=1) / 1e13
    return replace(rays, tec=tec)


def classic(rays):
    return peel(rays.offsets, rays.radius, rays.tec, rays.orbit_radius)


@pytest.mark.parametrize(
    ("peak", "width", "half_length"), [(5e10, 1.5, np.inf), (5e11, 1.0, np.inf), (2e11, 1.0, 200)]
)
def test_a_sporadic_e_layer_is_as_sharp_as_in_the_classic_profile(
    rays, invert, plain, peak, width, half_length
):
    layered = with_shells(
        rays, lambda _, h: peak * np.exp(-0.5 * ((h - 107) / width) ** 2), half_length
    )
    result = invert(layered)
    added, resolved = result.ne - plain.ne, classic(layered) - classic(rays)
    kept = []
    for own in each(rays):
        if rays.altitude[own][0] > 95:
            continue
        level = resolved[own].argmax()
        kept.append(added[own][level] / resolved[own][level])
        assert abs(rays.altitude[own][added[own].argmax()] - 107) < 3
    assert np.percentile(kept, [5, 95]) == pytest.approx(1, abs=0.15)
    above = rays.altitude > 130
    assert np.sqrt(np.mean(added[above] ** 2)) < 0.05 * peak
    assert not result.quality[rays.altitude[rays.offsets[:-1]] <= 95].any()


@pytest.mark.parametrize(("wavelength", "size"), [(20, 0.3), (60, 0.1), (120, 0.1)])
def test_a_wave_in_the_f_layer_keeps_its_amplitude(rays, invert, plain, wavelength, size):
    def wave(own, altitude):
        density = np.interp(altitude, rays.altitude[own], plain.ne[own])
        return size * density * np.sin(2 * np.pi * altitude / wavelength) * (altitude > 180)

    result = invert(with_shells(rays, wave))
    kept = []
    for own in each(rays):
        true = wave(own, rays.altitude[own])
        kept.append((result.ne - plain.ne)[own] @ true / (true @ true))
    assert np.percentile(kept, [5, 95]) == pytest.approx(1, abs=0.15)
    assert not (result.quality & CORRUPT).any()


def test_a_wave_keeps_most_of_its_amplitude_in_a_rough_region(fitted, rays):
    """There the update allows for ripples, which one occultation cannot tell from such a wave."""
    store = Store.open(fitted)
    vtec, fields = VtecField(store, "simg"), StoredMethod.of(store, "joint").fields()

    def rough(day):
        background = fields(day * 86400.0)
        return replace(background, ripples=np.full_like(background.ripples, 0.012**2))

    plain = invert_rays(rays, rough, vtec).ne
    wave = 0.1 * plain * np.sin(2 * np.pi * rays.altitude / 90) * (rays.altitude > 180)
    waved = with_shells(rays, lambda own, h: np.interp(h, rays.altitude[own], wave[own]))
    change = invert_rays(waved, rough, vtec).ne - plain
    kept = [change[own] @ wave[own] / (wave[own] @ wave[own]) for own in each(rays)]
    assert np.median(kept) > 0.87 and np.percentile(kept, 5) > 0.8


@pytest.mark.parametrize("height", [70, 110, 200, 330, 600])
@pytest.mark.parametrize(("size", "slip"), [(40, False), (-300, False), (25, True), (-25, True)])
def test_a_wild_ray_or_a_slip_is_flagged_and_bends_nothing(rays, invert, plain, height, size, slip):
    tec = rays.tec.copy()
    for own in each(rays):
        level = np.searchsorted(rays.altitude[own], height)
        tec[own][0 if slip else level : level + 1] += size
    result = invert(replace(rays, tec=tec))
    assert (result.quality & Quality.corrupt_rays).all()
    assert np.median(result.extras["slip_height"]) == pytest.approx(height, abs=5)
    assert np.median(np.abs(result.extras["slip_tec"])) == pytest.approx(abs(size), rel=0.05)
    moved = [np.abs(result.ne - plain.ne)[own].max() / plain.ne[own].max() for own in each(rays)]
    assert np.percentile(moved, 95) < 0.03


FAULTS = {
    "too smooth for a slip": lambda tec, h: tec + tec.max() * np.sin(h / 30) * (h[-1] - h) / 350,
    "noise": lambda tec, h: tec + np.random.default_rng(0).normal(0, 30, len(h)),
    "scale": lambda tec, h: 10 * tec,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_corrupt_occultations_are_flagged_and_do_not_bend_the_others(rays, fault):
    def retrieve(rays):
        observed = observe(rays)[0]
        start = rays.time.mean() // 86400 * 86400
        background = fit_background(observed.take(observed.usable), None, start, 86400)
        return invert_rays(rays, lambda _: background, None)

    tec, good = rays.tec.copy(), np.ones(len(rays.tec), bool)
    for own in each(rays)[::20]:
        tec[own] = FAULTS[fault](tec[own], rays.altitude[own])
        good[own] = False
    clean, result = retrieve(rays), retrieve(replace(rays, tec=tec))
    flagged = (result.quality & CORRUPT != 0) | (result.status != Status.retrieved)
    assert np.flatnonzero(flagged).tolist() == list(range(0, len(rays), 20))
    assert np.sqrt(np.nanmean(((result.ne - clean.ne) / clean.sigma)[good] ** 2)) < 0.5


@pytest.mark.parametrize("factor", [0, -1, 1e-6, 0.2, 3, 1e12, 1e200])
def test_absurd_tec_is_never_passed_as_good(rays, invert, plain, factor):
    tec, first = rays.tec.copy(), each(rays)[0]
    tec[first] *= factor
    result = invert(replace(rays, tec=tec))
    assert result.status[0] or result.quality[0]
    np.testing.assert_array_equal(result.ne[first.stop :], plain.ne[first.stop :])


def test_the_sigma_is_unknown_where_the_density_is_a_floor(rays, plain):
    np.testing.assert_array_equal(np.isnan(plain.sigma), rays.altitude <= 80)


def test_two_peaks_of_one_height_are_ambiguous(rays, invert, plain):
    def twin(own, altitude):
        heights, ne = rays.altitude[own], plain.ne[own]
        centre = heights[ne.argmax()] + 130
        lacking = ne.max() - np.interp(centre, heights, ne)
        return 0.97 * lacking * np.exp(-0.5 * ((altitude - centre) / 20) ** 2)

    result = invert(with_shells(rays, twin))
    assert np.mean(result.quality & Quality.ambiguous_peak > 0) > 0.9
    assert np.mean(plain.quality & Quality.ambiguous_peak > 0) < 0.03
    assert np.median(result.extras["hmf2_sigma"] / plain.extras["hmf2_sigma"]) > 2


def test_the_walls_of_bubbles_are_irregular_and_not_corrupt(rays, invert, plain):
    random = np.random.default_rng(0)
    tec = rays.tec.copy()
    for own in each(rays):
        within = np.exp(-(((rays.altitude[own] - 380) / 120) ** 4))
        walls = np.convolve(random.normal(size=len(within)), np.hanning(9), "same")
        tec[own] *= 1 + 0.02 * walls * within
    result = invert(replace(rays, tec=tec))
    assert np.mean(result.quality & Quality.irregularities > 0) > 0.9
    assert np.mean(result.quality & CORRUPT > 0) < 0.1
    assert np.mean(plain.quality & Quality.irregularities > 0) < 0.05
