"""Geometry against textbook formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodask.physics import ray_geometry as geometry

A, B = 6378.137, 6356.752314245
LATITUDES, ANGLES = st.floats(-89, 89), st.floats(-179, 179)


def cartesian(latitude, longitude, height):
    lat, lon = np.radians([latitude, longitude])
    normal = A**2 / np.hypot(A * np.cos(lat), B * np.sin(lat))
    axial = (normal + height) * np.cos(lat)
    return axial * np.cos(lon), axial * np.sin(lon), (normal * B**2 / A**2 + height) * np.sin(lat)


@given(st.floats(-90, 90))
def test_earth_radius(latitude):
    expected = np.linalg.norm(cartesian(latitude, 0, 0))
    assert geometry.earth_radius(latitude) == pytest.approx(expected, abs=1e-6)


@given(LATITUDES, ANGLES, st.floats(0, 900), ANGLES)
def test_place_height_and_azimuth_are_geodetic(latitude, longitude, height, azimuth):
    point = np.array(cartesian(latitude, longitude, height))
    north = np.array(cartesian(latitude + 1e-5, longitude, height)) - point
    east = np.array([-point[1], point[0], 0])
    turn = np.radians(azimuth)
    ray = np.cos(turn) * north / np.linalg.norm(north) + np.sin(turn) * east / np.linalg.norm(east)
    found = geometry.place_and_azimuth(*point, *ray)
    assert found == pytest.approx((latitude, longitude, azimuth), abs=1e-3)
    radius = np.linalg.norm(point)
    assert geometry.height_above_earth(point[2], radius) == pytest.approx(height, abs=0.01)


def test_sidereal_angle():
    # 2000-01-01 00:00 UTC: 6 h 39 min 52.27 s.
    assert geometry.sidereal_angle(946_684_800.0) == pytest.approx(99.96779, abs=1e-4)


def test_great_circle_crosses_the_date_line_and_the_pole():
    assert geometry.great_circle(0.0, 179.0, 0.0, -179.0) == pytest.approx(np.radians(2) * 6370)
    assert geometry.great_circle(80.0, 0.0, 80.0, 180.0) == pytest.approx(np.radians(20) * 6370)
