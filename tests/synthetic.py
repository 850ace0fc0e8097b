"""Occultations through spherical ionospheres, built without any of the package's own geometry."""

import numpy as np

from ionodask.core.codes import Kind
from ionodask.core.records import HEADER, Samples
from ionodask.methods.abel.classic_methods import invert_abel
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.settings import load_settings
from ionodask.rays.from_samples import rays_from_samples

EARTH = 6378.137
START = 1_104_106_279.0  # GPS seconds: 2015-01-01 00:11:03 UTC
PEAK = 1e12


def layer(hmf2=300.0, scale=55.0, growth=0.08):
    """A Chapman layer whose scale height grows above its peak, as a function of radius."""

    def density(radius):
        above = radius - EARTH - hmf2
        z = np.maximum(above / (scale + growth * np.maximum(above, 0)), -6)
        return PEAK * np.exp(0.5 * (1 - z - np.exp(-z))) * np.exp(-((above / 4000) ** 2))

    return density


def record(
    orbit=800.0, density=None, kind=Kind.podTec, swing=0.0, rate=1.0, carriers=(1575.42e6, 1227.6e6)
):
    """The columns of a setting occultation in the equator's plane, its auxiliary arc first.

    The orbit's radius varies by `swing` km either way.
    """
    density = density or layer()
    radius, far = EARTH + orbit, 26560.0
    turn = np.sqrt(398600.44 / radius**3)
    span = np.arccos((EARTH + 40) / radius) / turn * 1.25
    time = np.arange(-int(span * rate), int(span * rate)) / rate
    angle = np.arccos(radius / far) + turn * (time + 0.3)
    radii = radius + swing * np.sin(turn * time + 0.5) - swing * np.sin(0.5)
    leo = radii * np.array([np.cos(angle), np.sin(angle), 0 * angle])
    gnss = np.array([far + 0 * time, 0 * time, 0 * time])
    along = (gnss - leo) / np.linalg.norm(gnss - leo, axis=0)
    start = (leo * along).sum(0)
    impact = np.sqrt(radii**2 - start**2)
    nodes, weights = np.polynomial.legendre.leggauss(400)
    half = (14000 - start[:, None]) / 2
    path = start[:, None] + half * (nodes + 1)
    tec = (density(np.hypot(impact[:, None], path)) * half) @ weights / 1e13
    columns = {"time": START + time - time[0]}
    columns |= {f"leo_{axis}": values for axis, values in zip("xyz", leo, strict=True)}
    columns |= {f"gnss_{axis}": values for axis, values in zip("xyz", gnss, strict=True)}
    if kind == Kind.podTec:
        columns["tec"] = tec + 12.0
    else:
        columns["l1"] = 830.0 - 40.3e16 * tec / carriers[0] ** 2
        columns["l2"] = -77.0 - 40.3e16 * tec / carriers[1] ** 2
    visible = (impact > EARTH + 50) | (start > 0)
    return {name: values[visible] for name, values in columns.items()}


def tangent(columns):
    """Each sample's tangent height, and whether it is below the horizon."""
    leo, gnss = (np.array([columns[f"{who}_{axis}"] for axis in "xyz"]) for who in ("leo", "gnss"))
    along = (gnss - leo) / np.linalg.norm(gnss - leo, axis=0)
    return np.linalg.norm(np.cross(leo, along, axis=0), axis=0) - EARTH, (leo * along).sum(0) < 0


def select(columns, which):
    return {name: values[which].copy() for name, values in columns.items()}


def profile_columns(orbit=800.0):
    """An ionPrf's columns on the equator, for density PEAK * 4 * u * (1 - u), u linear in r**2.

    u runs from 0 at the orbit to 1 at 60 km, and the TEC is in closed form.
    """
    radius = EARTH + orbit
    elevation = np.arange(np.arccos((EARTH + 60) / radius), 0.02, -8e-4)
    altitude = (radius * np.cos(elevation) - EARTH).astype("f4")
    d = radius**2 - (altitude.astype("f8") + EARTH) ** 2
    width = radius**2 - (EARTH + 60) ** 2
    tec = 8 * PEAK * (2 / 3 * d**1.5 / width - 8 / 15 * d**2.5 / width**2) / 1e13
    columns = {
        "altitude": altitude,
        "latitude": 0 * d,
        "longitude": (np.linspace(175, 187, len(d)) + 180) % 360 - 180,
        "azimuth": 0 * d + 90,
        "tec": tec,
        "ne": 4 * PEAK * d / width * (1 - d / width) / 1e6,
    }
    return {name: values.astype("f4") for name, values in columns.items()}


def batch(*records, transmitter="G06", **header_values):
    """Samples of the kind that the records' columns show."""
    first = records[0]
    kind = Kind.ionPhs if "l1" in first else Kind.ionPrf if "ne" in first else Kind.podTec
    sizes = np.array([len(next(iter(each.values()))) for each in records])
    header = np.zeros(len(records), HEADER)
    values = {
        "id": f"C001.2015.001.00.11.{transmitter}",
        "transmitter": transmitter,
        "orbit_altitude": 800.0,
        "bottom_time": START,
        "top_time": START + sizes - 1,
        "peak_time": np.nan,
        "calibration": 1,
    }
    for name, value in (values | header_values).items():
        header[name] = value
    columns = {name: np.concatenate([each[name] for each in records]) for name in first}
    return Samples(kind, header, np.r_[0, np.cumsum(sizes)], columns)


def retrieve(samples, **gmrion):
    """The classic chain's variables."""
    settings = load_settings(gmrion)
    rays = rays_from_samples(samples, settings)
    return derive_profiles(rays, invert_abel(rays), settings)
