from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from ionodask.methods.joint import fine_structure, priors, ripples, tomography
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.coarse_levels import HEIGHTS, LEVEL, LEVELS, RAY, SIDE, chords
from ionodask.methods.joint.tomography import MODES, WIDTH
from ionodask.methods.joint.weather_kernels import add_to_field, lines_to_rays, rays_to_lines
from ionodask.methods.joint.weathered_columns import disturb

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


@given(seeds)
def test_gather_is_bilinear_and_scatter_is_its_adjoint(random):
    table = random.normal(size=(5, WIDTH, 4)).astype("f4")
    places = (random.random((3, 2, 2, 7)) * [[3.999], [WIDTH - 1.001]]).astype("f4")
    level = random.integers(0, 4, 7).astype("u1")
    out = np.empty((3, 7), "f4")
    tomography.gather(table.reshape(-1, 4), places, level, out)
    where = np.broadcast_arrays(places[:, :, 0], places[:, :, 1], level)
    np.testing.assert_allclose(out, map_coordinates(table, where, order=1).sum(axis=1), atol=1e-4)
    values, back = random.normal(size=out.shape).astype("f4"), np.zeros((5 * WIDTH, 4), "f4")
    tomography.scatter(values, places, level, back)
    assert np.vdot(back, table) == pytest.approx(np.vdot(values, out), abs=1e-4)


def gaussian_layer(weather, height):
    """The logarithm, and its derivatives, of a layer at 300 km that is 70 km wide."""
    table = np.tile(-0.5 * ((HEIGHTS - 300) / 70) ** 2, (2 * WIDTH, 1))
    shape = 1, len(height)
    places, peak = np.zeros((1, 1, 2, len(height)), "f4"), np.empty(shape, "f4")
    tomography.peak_heights(table, places, HEIGHTS, peak)
    nodes = np.repeat(np.float32(weather), 2).reshape(1, 1, MODES, 2)
    out, modes = np.empty(shape, "f4"), np.empty((1, MODES, len(height)), "f4")
    along, ray = np.zeros(shape, "f4"), np.zeros(len(height), "u1")
    disturb(table, places, HEIGHTS, height[None], peak, nodes, along, ray, out, modes)
    return out[0], modes[0].T


def test_weather_lifts_and_scales_a_layer():
    height = np.arange(240, 340, 7, dtype="f4")
    expected = 0.2 - 0.5 * ((height - 330) / 70) ** 2
    np.testing.assert_allclose(gaussian_layer([0.2, 1.5, 0, 0, 0], height)[0], expected, atol=1e-3)


@given(seeds, st.integers(0, MODES - 1))
def test_the_modes_are_the_derivatives(random, mode):
    weather, step = random.uniform(-0.5, 0.5, MODES), 0.01 * np.eye(MODES)[mode]
    height = random.uniform(170, 450, 20).astype("f4")
    above, below = (gaussian_layer(weather + each, height)[0] for each in (step, -step))
    found = gaussian_layer(weather, height)[1][:, mode]
    np.testing.assert_allclose(found, (above - below) / 0.02, atol=5e-3)


@given(seeds)
def test_whiten_inverts_the_rows_in_use(random):
    factor, used = random.normal(size=(9, 9)), random.random(9) < 0.7
    covariance = (factor @ factor.T + np.eye(9)).astype("f4")
    whitener = tomography.whiten(covariance[None], used[None])[0]
    expected = np.zeros((9, 9))
    expected[np.ix_(used, used)] = np.linalg.inv(covariance[np.ix_(used, used)])
    np.testing.assert_allclose(whitener.T @ whitener, expected, atol=1e-5)


def test_chords_give_the_closed_form_of_a_ramp():
    radius = 6371 + np.array([100.0, 150, 300, 420, 800, 800])
    depth = radius[-1] ** 2 - radius**2
    expected = 1e-3 * (4 / 3 * depth**1.5 + 2e6 * np.sqrt(depth))
    np.testing.assert_allclose(chords(radius[None])[0] @ (depth + 1e6), expected)


def test_unstretched_weather_has_its_variance_and_the_same_scale_everywhere():
    prior, variances = weather.Prior(13, 1, np.array([30.0])), np.zeros((3, MODES, 4))
    variances[1, 0, 0] = 4
    for row in 0, 7, 22:
        point = np.zeros((13, len(weather.LONGITUDE), len(weather.LATITUDE), MODES), "f4")
        point[6, 5, row, 0] = 1
        field = prior.synthesise(prior.analyse(point) * prior.variances(variances))
        distance = 6700 * np.radians(4 * np.arange(6))
        factor = np.interp(np.abs(weather.LATITUDE[row : row + 6]), *priors.WEATHER_BY_LATITUDE)
        factor /= np.interp(30, *priors.WEATHER_BY_LATITUDE)
        found = field[6, 5, row : row + 6, 0] / (factor[0] * factor)
        # The lifetimes share one set of patterns in time, so their variances are approximate.
        assert found[0] == pytest.approx(4, rel=0.07)
        expected = np.exp(-0.5 * (distance / 1000) ** 2)
        np.testing.assert_allclose(found / found[0], expected, atol=0.007)


@pytest.mark.parametrize("stretch", [1.0, 2.0, 3.0])
def test_the_stretch_of_a_random_field_is_found(stretch):
    """Were every coefficient measured, its square over its variance would be 1 at the truth."""
    truth, prior = weather.Prior(13, stretch), weather.Prior(13)
    coefficients = np.random.default_rng(0).normal(size=truth.shape).astype("f4")
    field = truth.synthesise(coefficients)
    exists = np.abs(np.arange(-24, 25)) <= np.c_[:25]
    coefficients *= truth._sizes[..., None] / prior._sizes[..., None]
    for _ in range(6):
        resolved = np.broadcast_to(exists[..., None], truth.shape).astype("f4")
        coefficients *= prior.learn_stretch(coefficients**2 * resolved, resolved)
    assert prior._stretch == pytest.approx(stretch, rel=0.03)
    np.testing.assert_allclose(prior.synthesise(coefficients), field, atol=1e-3)


def test_ripples_on_a_ray_equal_a_direct_sum():
    """With the density of a Chapman layer, and rays in one plane."""
    ray, depths = 11, np.array(priors.RIPPLE_DEPTHS)

    def layer(height):
        return np.exp(0.5 * (1 - (height - 320) / 50 - np.exp((320 - height) / 50)))

    lengths = chords(6371.0 + HEIGHTS[None])[0]
    shares = (lengths[RAY, LEVEL] / (1 + np.abs(SIDE)) * layer(HEIGHTS[LEVEL])).astype("f4")
    scene = mock.MagicMock(across=np.zeros((1, LEVELS)), **{"__len__.return_value": 1})
    tec, tangents = ripples.covariances(scene, shares[None])

    along = np.arange(-2900.0, 2901, 10)
    height = np.hypot(6371 + HEIGHTS[ray], along) - 6371
    apart = (height[:, None] - height)[..., None] / depths
    correlation = np.exp(-0.5 * apart**2) @ priors.RIPPLE_SHARES
    correlation *= np.exp(-0.5 * ((along[:, None] - along) / priors.RIPPLE_WIDTH) ** 2)
    tecu = 10 * 1e-3 * layer(height)
    assert tec[0, ray, ray] == pytest.approx(tecu @ correlation @ tecu, rel=0.05)
    assert tangents[0, ray, ray] == pytest.approx(tecu @ correlation[len(along) // 2], rel=0.1)


@given(seeds)
def test_the_weather_is_trilinear_and_adding_to_it_is_the_adjoint(random):
    field = random.normal(size=(3, 6, 4, MODES)).astype("f4")
    epoch, places = 1.999 * random.random(5), (random.random((5, 2, 7)) * [[5.999], [2.999]])
    found = weather.read(field, epoch, places.astype("f4"))
    where = np.broadcast_arrays(
        epoch[:, None, None], places[:, :1], places[:, 1:], np.arange(MODES)[:, None]
    )
    expected = map_coordinates(field, where, order=1, mode="grid-wrap")
    np.testing.assert_allclose(found, expected, atol=1e-4)
    values, back = random.normal(size=found.shape).astype("f4"), np.zeros_like(field)
    add_to_field(values, epoch, places.astype("f4"), back)
    assert np.vdot(back, field) == pytest.approx(np.vdot(values, found), abs=1e-3)


@given(seeds)
def test_rays_read_between_the_lines_and_the_adjoint_agrees(random):
    by_node, lines = (random.normal(size=(2, count, 11)).astype("f4") for count in (6, 4))
    across, dual = random.uniform(0, 2.999, (2, 2, 6)).astype("f4")
    where = np.broadcast_arrays(np.arange(2)[:, None, None], across[..., None], np.arange(11))
    expected = (by_node * map_coordinates(lines, where, order=1)).sum(axis=2)
    np.testing.assert_allclose(lines_to_rays(by_node, lines, across), expected, atol=1e-4)
    back = rays_to_lines(by_node, dual, across, 4)
    assert np.vdot(back, lines) == pytest.approx(np.vdot(dual, expected), abs=1e-3)


@given(seeds)
def test_sums_along_rays_equal_numpys(random):
    (left, right), first = random.normal(size=(2, 3, 40)).astype("f4"), np.array([0, 1, 19, 37])
    sums = tomography.sum_products(left, right, first)
    np.testing.assert_allclose(sums, np.add.reduceat(left * right, first, axis=1), atol=1e-4)
    expected = left * sums.repeat(np.diff(first, append=40), axis=1)
    np.testing.assert_allclose(tomography.scale_rays(left, sums, first), expected, rtol=1e-6)


def test_a_column_ends_at_its_own_values_and_not_at_its_neighbours():
    table = np.full((2 * WIDTH, LEVELS), 1e3, "f4")
    table[1] = 2.0
    height = np.tile(np.float32([60, 66, 300, 850, 900]), (1, 50))  # over two of the kernel's runs
    places = np.zeros((1, 1, 2, height.size), "f4")
    places[:, :, 1] = 1
    out, modes = np.empty_like(height), np.empty((1, MODES, height.size), "f4")
    calm, ray = np.zeros((1, 1, MODES, 2), "f4"), np.zeros(height.size, "u1")
    disturb(table, places, HEIGHTS, height, 0 * height + 300, calm, 0 * height, ray, out, modes)
    np.testing.assert_allclose(out, 2.0, atol=1e-6)


@given(st.integers(0, 280), st.floats(10, 1e4), st.sampled_from([-1, 1]), st.booleans())
def test_jumps_are_removed_from_smooth_tec(level, size, sign, slip):
    altitude, offsets = np.linspace(140, 790, 300), np.array([0, 300])
    tec = 150 * np.exp(-(((altitude - 280) / 200) ** 2))
    assert not fine_structure.remove_jumps(offsets, altitude, tec)[1].any()
    faulty = tec.copy()
    faulty[0 if slip else level : level + 1] += sign * size
    mended, jumped = fine_structure.remove_jumps(offsets, altitude, faulty)
    assert jumped[level]
    np.testing.assert_allclose(mended, tec, atol=0.5)


@given(seeds)
def test_a_straight_profile_passes_through_the_coarse_levels(random):
    altitude, offsets = np.linspace(40, 900, 600), np.array([0, 600])
    ne = random.normal() + random.normal() * altitude / 100
    levels = HEIGHTS[None].astype(float), np.array([len(HEIGHTS) - 1])
    coarse = fine_structure.to_levels(offsets, altitude, ne, np.zeros(600, bool), *levels)[0]
    for cubic in False, True:
        fine = fine_structure.from_levels(offsets, altitude, coarse, *levels, cubic)
        np.testing.assert_allclose(fine[altitude > 75], ne[altitude > 75], atol=0.03)


@given(seeds)
def test_noise_is_damped_without_the_bias_of_clipping(random):
    altitude, offsets = np.linspace(140, 800, 660), np.array([0, 660])
    noise = random.normal(0, 3, 660)  # Clipped at zero, 1 + noise would have a mean of 1.76.
    kept = noise * fine_structure.filter_detail(offsets, altitude, np.ones(660), noise)
    assert abs(kept.mean()) < 0.05
    assert kept.std() < 0.3
    assert fine_structure.filter_detail(offsets, altitude, np.full(660, 30.0), noise).min() > 0.95
