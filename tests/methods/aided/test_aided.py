"""The aided inversions on rays, against dense NumPy."""

import dataclasses

import numpy as np
import pytest
from scipy.linalg import solve_triangular

from ionodask.core.codes import Status
from ionodask.methods.abel.classic_methods import invert_abel
from ionodask.methods.aided.aided_inversion import invert_aided
from ionodask.methods.aided.aided_settings import GridSettings
from ionodask.methods.aided.model_method import invert_with_model
from ionodask.methods.aided.nmf2_cells import Cells, cell_means, smooth_and_fill
from ionodask.methods.settings import Settings, load_settings
from ionodask.rays.from_samples import rays_from_samples
from tests.synthetic import EARTH, PEAK, START, batch, layer, profile_columns

PLACEMENTS = "sum", "tec", "density"


def make_rays(*records, latitude=(10, 18), azimuth=30.0):
    rays = rays_from_samples(batch(*records, start=START, end=START + 500), Settings())
    along = np.linspace(0, 1, len(rays.radius))
    return dataclasses.replace(
        rays, latitude=np.interp(along, (0, 1), latitude), azimuth=azimuth + 10 * along
    )


@pytest.fixture(scope="module")
def rays():
    return make_rays(profile_columns())


def crests(latitude, longitude):
    return 20 + 8 * np.sin(np.radians(latitude) * 9) + 6 * np.sin(np.radians(longitude) * 4)


def slope(latitude, longitude):
    return 100 + latitude + 0 * longitude


def as_field(function):
    return lambda rays, fan: (function(fan.latitude, fan.longitude), np.zeros(len(rays), int))


def along_rays(rays, distance):
    """Places at a distance along each ray (the first axis), by spherical trigonometry."""
    phi, alpha = np.radians(rays.latitude)[:, None], np.radians(rays.azimuth)[:, None]
    angle = np.arctan(distance / rays.radius[:, None])
    sine = np.sin(phi) * np.cos(angle) + np.cos(phi) * np.sin(angle) * np.cos(alpha)
    turn = np.arctan2(
        np.sin(alpha) * np.sin(angle) * np.cos(phi), np.cos(angle) - np.sin(phi) * sine
    )
    return np.degrees(np.arcsin(sine)), rays.longitude[:, None] + np.degrees(turn)


def dense(rays, functions, placement="sum"):
    """The inversion with a look-up for every pair of levels, and exact integrals as weights."""
    x, orbit = rays.radius**2, rays.orbit_radius[0] ** 2
    d = np.maximum(x[None] - x[:, None], 0)
    whole, moment = 2 * np.diff(d**0.5), 2 / 3 * np.diff(d**1.5)
    upper = (moment - d[:, :-1] * whole) / np.diff(x)
    weights = np.pad(whole - upper, ((0, 0), (0, 1))) + np.pad(upper, ((0, 0), (1, 0)))
    weights[:, -1] += 2 * (np.sqrt(orbit - x) - np.sqrt(d[:, -1]))

    def factor(function):
        tangent = function(rays.latitude, rays.longitude)
        s = np.sqrt(d if placement == "sum" else (orbit - x)[:, None])
        sides = (function(*along_rays(rays, s)) + function(*along_rays(rays, -s))) / 2
        return np.nan_to_num(sides / (tangent if placement == "sum" else tangent[:, None]), nan=1)

    factors, tec = np.mean([factor(each) for each in functions], axis=0), rays.tec * 1e13
    if placement == "sum":
        return solve_triangular(weights * factors, tec)
    if placement == "tec":
        return solve_triangular(weights, tec * factors[:, 0])
    return solve_triangular(weights, tec) * factors[:, 0]


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("functions", [[crests], [crests, slope]])
def test_coarse_sampling_is_close_to_a_lookup_for_every_pair(rays, functions, placement):
    expected = dense(rays, functions, placement)
    effect = np.std(expected - invert_abel(rays).ne)
    assert effect > 0.01 * PEAK
    for sampling, share in (150, 0.05), (20, 0.005):
        settings = load_settings({"placement": placement, "aided": {"sampling": sampling}})
        found = invert_aided(rays, list(map(as_field, functions)), settings).ne
        assert np.std(found - expected) < share * effect


def test_rays_over_the_pole():
    rays = make_rays(profile_columns(), latitude=(80, 89.9), azimuth=-5.0)

    def across_the_pole(latitude, longitude):
        return 10 + 30 * (np.cos(np.radians(latitude)) * np.cos(np.radians(longitude))) ** 2

    found = invert_aided(rays, [as_field(across_the_pole)], Settings()).ne
    np.testing.assert_allclose(found, dense(rays, [across_the_pole]), atol=0.003 * PEAK)


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("value", [7.0, np.nan])
def test_a_uniform_or_missing_field_gives_abel(rays, placement, value):
    field = as_field(lambda latitude, _: np.full(latitude.shape, value))
    found = invert_aided(rays, [field, field], load_settings({"placement": placement})).ne
    np.testing.assert_allclose(found, invert_abel(rays).ne, atol=1e-6 * PEAK)


def test_an_occultation_does_not_depend_on_its_batch():
    unfit = {name: values[:2] for name, values in profile_columns().items()}
    fields, settings = [as_field(crests)], Settings()
    alone, among, none = (
        rays_from_samples(batch(*records), settings)
        for records in ([profile_columns()], [unfit, profile_columns(), profile_columns()], [unfit])
    )
    assert among.status[0] != Status.retrieved
    expected = np.tile(invert_aided(alone, fields, settings).ne, 2)
    np.testing.assert_array_equal(invert_aided(among, fields, settings).ne, expected)
    assert len(invert_aided(none, fields, settings).ne) == 0
    assert len(invert_with_model(none, None).ne) == 0


def test_a_uniform_model_gives_abel(rays):
    found = invert_with_model(rays, lambda *place: layer()(EARTH + place[-1])).ne
    np.testing.assert_allclose(found, invert_abel(rays).ne, atol=1e-6 * PEAK)


def test_the_true_model_removes_the_error_of_asymmetry(rays):
    def model(month, seconds, latitude, longitude, altitude):
        return layer(300 + latitude)(EARTH + altitude) * crests(latitude, longitude) / 20

    nodes, weights = np.polynomial.legendre.leggauss(200)
    half = np.sqrt(rays.orbit_radius**2 - rays.radius**2)[:, None]
    altitude = np.hypot(rays.radius[:, None], half * nodes) - EARTH
    tec = (model(0, 0, *along_rays(rays, half * nodes), altitude) * half) @ weights / 1e13
    rays, truth = (
        dataclasses.replace(rays, tec=tec),
        model(0, 0, rays.latitude, rays.longitude, rays.altitude),
    )
    assert np.std(invert_with_model(rays, model).ne - truth) < 0.1 * np.std(
        invert_abel(rays).ne - truth
    )


def test_a_cell_leaves_out_values_beyond_one_deviation():
    cells = Cells.of(GridSettings())
    assert cells.shape == (48, 180, 18)
    places = np.array([[12.1, 0.5, 5]] * 4 + [[23.9, 90, 180]] * 2)
    means, count = cell_means(cells, cells.index(*places.T), np.array([1, 2, 3, 10, 0.1, 0.7]))
    assert (means[24, 90, 9], count[24, 90, 9]) == (2, 3)
    assert (means[47, 179, 0], count[47, 179, 0]) == (pytest.approx(0.4), 2)
    assert np.isfinite(means).sum() == 2


def test_sparse_cells_are_filled_with_the_field_that_they_sample():
    def truth(hour, latitude, longitude):
        return 1e12 * np.exp(np.cos((hour - 14) * np.pi / 12) * np.cos(np.radians(latitude)))

    cells, rng = Cells.of(GridSettings()), np.random.default_rng(0)
    seen, unseen = rng.uniform((0, -90, -180), (24, 90, 180), (2, 3000, 3)).transpose(0, 2, 1)
    index = cells.index(*seen)
    grid = smooth_and_fill(cells, *cell_means(cells, index, truth(*seen)), 2015.0)
    assert np.std(np.log(cells.read(grid, *unseen) / truth(*unseen))) < 0.06
    flat = smooth_and_fill(cells, *cell_means(cells, index, np.full(3000, 5e11)), 2015.0)
    np.testing.assert_allclose(flat, 5e11)
