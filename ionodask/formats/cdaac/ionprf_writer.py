"""Profiles as CDAAC's ionPrf files."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.formats.cdaac.export_notes import SIGMA
from ionodask.formats.cdaac.missions import mission_of
from ionodask.formats.containers.netcdf_classic import write_classic
from ionodask.physics.constants import PER_CM3
from ionodask.physics.f2_peak import LOWEST_PEAK, plasma_frequency
from ionodask.physics.ray_geometry import great_circle
from ionodask.physics.time import GPS_EPOCH, local_time, utc_to_gps

_FILL = -999.0
_MISSION_NAMES = {"cosmic1": "COSMIC", "cosmic2": "COSEQ"}


def _described(long_name: str, units: str, low: float, high: float) -> dict[str, Any]:
    limits = np.array([low, high], np.float32)
    fill = np.float32(_FILL)
    return {"units": units, "valid_range": limits, "_FillValue": fill, "long_name": long_name}


_VARIABLES = {
    "MSL_alt": _described("Altitude of the tangent point", "km", 0, 9999),
    "GEO_lat": _described("Latitude of the tangent point", "degrees_north", -90, 90),
    "GEO_lon": _described("Longitude of the tangent point", "degrees_east", -180, 180),
    "OCC_azi": _described("Azimuth of the ray, east of north", "deg", -180, 180),
    "TEC_cal": _described("Calibrated TEC below the orbit", "TECU", -1e8, 1e8),
    "ELEC_dens": _described("Electron density", "el/cm3", -1e8, 1e8),
}


def ionprf_name(stamp: str, version: str = "") -> str:
    """CDAAC's name for the file. Without a version it is 0000.0000, which any other outranks."""
    safe = re.sub(r"[^\w.-]", "-", f"{stamp}_{version or '0000.0000'}", flags=re.ASCII)
    return f"ionPrf_{safe}_nc"


def write_ionprf(
    stamp: str,
    *,
    altitude: Array,
    latitude: Array,
    longitude: Array,
    azimuth: Array,
    time: Array,
    tec: Array,
    ne: Array,
    orbit_altitude: float,
    calibration: int = 1,
    edorb: float = math.nan,
    tec0: float = math.nan,
    tec1: float = math.nan,
    scale_height: float = math.nan,
    attrs: Mapping[str, Any] | None = None,
    sigma: Array | None = None,
) -> bytes:
    """One file, from rising levels in the units of `Rays`: UTC seconds, and densities in m-3.

    The file has CDAAC's units and GPS times. `attrs` add to its attributes, or replace them.
    """
    count = len(altitude)
    peak = int(np.argmax(np.where(altitude > LOWEST_PEAK, ne, -np.inf)))
    chosen = [0, count - 1, peak]
    gps = utc_to_gps(time[chosen])
    hours = local_time(time[chosen], longitude[chosen])
    calendar = dt.datetime.fromtimestamp(round(gps[2] + GPS_EPOCH, 3), dt.UTC)
    mission = mission_of(stamp.partition(".")[0])
    transmitter = re.search(r"\.[A-Z](\d+)", stamp)
    head: dict[str, Any] = {
        "occ_id": 0,
        "fiducial_id": "    ",
        "reference_sat_id": int(_FILL),
        "occulting_sat_id": int(transmitter[1] if transmitter else _FILL),
        **{part: getattr(calendar, part) for part in ("year", "month", "day", "hour", "minute")},
        "second": calendar.second + calendar.microsecond / 1e6,
        "offset": 0,
        "shortlen": count,
        "setting": int(gps[1] < gps[0]),
        "icalib": int(calibration if calibration >= 0 else _FILL),
        "botnum": 1,
        "topnum": count,
    }
    places = {"alt": altitude, "lat": latitude, "lon": longitude, "az": azimuth}
    for index, prefix in enumerate(("bot", "top", "edmax")):
        head |= {f"{prefix}time": gps[index], f"{prefix}lct": hours[index]}
        head |= {prefix + key: float(values[chosen[index]]) for key, values in places.items()}
    numbers = {
        "smear": great_circle(head["botlat"], head["botlon"], head["toplat"], head["toplon"]),
        "edmax": ne[peak] / PER_CM3,
        "critfreq": float(plasma_frequency(np.maximum(ne[peak], 0))),
        "tec0": tec0,
        "tec1": tec1,
        "edorbtime": _orbit_time(altitude, time, orbit_altitude),
        "edorbalt": orbit_altitude,
        "edorb": edorb / PER_CM3,
        "hscale": scale_height,
        "topfit": _FILL,
    }
    head |= {key: float(value) if math.isfinite(value) else _FILL for key, value in numbers.items()}
    head |= {
        "nmax": count,
        "fileStamp": stamp,
        "inverter": "gmrion",
        "parmsfile": "parms8",
        "center": f"ionodask {__version__}",
        "mission": _MISSION_NAMES.get(mission, mission.upper()),
        "creation_time": dt.datetime.now(dt.UTC).strftime("%d-%b-%y %H:%M").upper(),
    }
    table = np.array([altitude, latitude, longitude, azimuth, tec, ne / PER_CM3], np.float32)
    table[~np.isfinite(table)] = _FILL
    variables = {
        name: (("MSL_alt",), values, described)
        for (name, described), values in zip(_VARIABLES.items(), table, strict=True)
    }
    if sigma is not None:
        errors = np.where(np.isfinite(sigma), sigma / PER_CM3, _FILL).astype(np.float32)
        about = _described("Standard error of the electron density", "el/cm3", 0, 1e8)
        variables[SIGMA] = (("MSL_alt",), errors, about)
    return write_classic({"MSL_alt": count}, variables, head | dict(attrs or {}))


def _orbit_time(altitude: Array, time: Array, orbit: float) -> float:
    """The GPS time at which the ray is level. Its elevation goes as sqrt(orbit - altitude)."""
    low = max(len(altitude) - 10, 0)
    if not orbit > altitude[-1] > altitude[low]:
        return math.nan
    near, far = math.sqrt(orbit - altitude[-1]), math.sqrt(orbit - altitude[low])
    return float(utc_to_gps(time[-1] + (time[-1] - time[low]) * near / (far - near)))
