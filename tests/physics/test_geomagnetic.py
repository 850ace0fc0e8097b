import datetime as dt
from pathlib import Path

import numpy as np
import ppigrf
from scipy.special import factorial, lpmv

from ionodask.physics.geomagnetic import (
    dip_latitude,
    iri_dip_latitude,
    magnetic_local_time,
    quasi_dipole_latitude,
)
from ionodask.physics.iri import import_pyiri


def test_the_methods_coordinate_follows_pyiri():
    pyiri, generator = import_pyiri(), np.random.default_rng(0)
    latitude, longitude = generator.uniform(-89.9, 89.9, 500), generator.uniform(-180, 180, 500)
    dip = pyiri.igrf_library.inclination(pyiri.coeff_dir, 2015.5, longitude, latitude, 300.0)
    expected = np.degrees(np.arctan(np.tan(np.radians(dip)) / 2))
    np.testing.assert_allclose(iri_dip_latitude(latitude, longitude, 2015), expected, atol=0.1)


def test_the_dip_is_that_of_the_gradient_of_igrf_s_potential():
    """From PyIRI's copy of the coefficients, SciPy's Legendre functions and finite differences."""
    table = np.loadtxt(Path(import_pyiri().coeff_dir, "IGRF/IGRF13.shc"), skiprows=5)
    generator = np.random.default_rng(1)
    latitude, longitude = generator.uniform(-89, 89, 300), generator.uniform(-180, 180, 300)

    def potential(north, east, height):
        across = 6378.137 / np.sqrt(1 - 0.00669438 * np.sin(north) ** 2)
        x, z = (across + height) * np.cos(north), (across * 0.99330562 + height) * np.sin(north)
        radius, total = np.hypot(x, z), 0
        for row in table:
            n, m, coefficient = int(row[0]), abs(int(row[1])), row[22:24].mean()  # 2002.5
            schmidt = (-1) ** m * np.sqrt((1 + (m > 0)) * factorial(n - m) / factorial(n + m))
            wave = np.sin(m * east) if row[1] < 0 else np.cos(m * east)
            total += (
                coefficient * (6371.2 / radius) ** (n + 1) * schmidt * lpmv(m, n, z / radius) * wave
            )
        return total, np.array([x * np.cos(east), x * np.sin(east), z])

    here, slopes = (*np.radians([latitude, longitude]), 300), []
    for step in np.diag([1e-6, 1e-6, 1e-2]):
        (v0, p0), (v1, p1) = potential(*here), potential(*map(np.add, here, step))
        slopes.append((v1 - v0) / np.linalg.norm(p1 - p0, axis=0))
    expected = np.degrees(np.arctan2(slopes[2], 2 * np.hypot(*slopes[:2])))
    np.testing.assert_allclose(dip_latitude(latitude, longitude, 2002), expected, atol=0.1)


def traced(latitude, longitude, when):
    """Quasi-dipole latitude, and dipole longitude, from the apex of a line of ppigrf's field."""

    def axes(north, east):
        up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        along = np.array([-np.sin(east), np.cos(east), 0 * east])
        return up, np.cross(along, up, axis=0), along

    def direction(point):
        radius, east = np.linalg.norm(point, axis=0), np.arctan2(point[1], point[0])
        north = np.arcsin(point[2] / radius)
        parts = ppigrf.igrf_gc(radius, 90 - np.degrees(north), np.degrees(east), when)
        field = sum(part[0] * axis for part, axis in zip(parts, axes(north, east), strict=True))
        return field / np.linalg.norm(field, axis=0)

    def height(point):
        radius = np.linalg.norm(point, axis=0)
        return radius - 6378.137 + 21.385 * (point[2] / radius) ** 2

    north, east = np.radians([latitude, longitude])
    point = axes(np.arctan(0.993306 * np.tan(north)), east)[0]
    point *= 1 - height(point)
    upward = np.sign((direction(point) * point).sum(axis=0))
    for _ in range(18):  # The steps shrink to nothing where the line is level.
        first = direction(point)
        step = 0.4 * (first * point).sum(axis=0)
        second = direction(point + step / 2 * first)
        third = direction(point + step / 2 * second)
        point = (
            point + step * (first + 2 * second + 2 * third + direction(point + step * third)) / 6
        )
    pole = axes(*np.radians([80.37, -72.61]))  # IGRF's, in 2015
    across = (np.tensordot(axis, point, 1) for axis in (pole[2], pole[1]))
    size = np.degrees(np.arccos(np.sqrt(6371 / (6371 + np.maximum(height(point), 0)))))
    return -upward * size, np.degrees(np.arctan2(*across))


def test_quasi_dipole_coordinates_agree_with_traced_field_lines():
    generator, noon = np.random.default_rng(2), dt.datetime(2015, 6, 21, 12, tzinfo=dt.UTC)
    # The last is where the Sun is overhead.
    latitude = np.append(generator.uniform(-60, 60, 60), 23.44)
    longitude = np.append(generator.uniform(-180, 180, 60), 0.43)
    expected, east = traced(latitude, longitude, dt.datetime(2015, 7, 1))
    assert abs(quasi_dipole_latitude(latitude, longitude, 2015) - expected).max() < 0.5
    hours = magnetic_local_time(noon.timestamp(), latitude, longitude, 2015)
    assert abs((hours - (east - east[-1]) / 15) % 24 - 12).max() < 0.05


def test_jicamarca_is_on_the_dip_equator():
    assert abs(dip_latitude(-11.95, -76.87, 2015)) < 1


def test_any_longitude_any_year_and_missing_places():
    values = dip_latitude([[10], [90], [np.nan]], [-180, 180, 540, np.nan], 2100)
    assert values[0, 0] == values[0, 1] == values[0, 2]
    assert np.isfinite(values[:2, :3]).all()
    assert np.isnan(values[2]).all() and np.isnan(values[:, 3]).all()
