"""What every ionosonde reader ends with: a station and its soundings, checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ionodask.core.errors import FormatError
from ionodask.formats.series import ReadOptions, Series
from ionodask.physics.time import to_datetime

MANUAL, UNSCORED = 999.0, -1.0

# Values outside these ranges are fill (0, 99.9, 9999) or mistakes.
_POSSIBLE = {"fof2": (0.0, 40.0), "hmf2": (50.0, 999.0)}
_FILL = (0.0, -1.0, 99.9, 999.0, 999.9, -999.0, 9999.0, -9999.0)

#: Latitude and longitude, for formats that give only a station's code.
_PLACES = {
    "BVJ03": (2.8, -60.7),
    "CAJ2M": (-22.7, -45.0),
    "FZA0M": (-3.9, -38.4),
    "SAA0K": (-2.6, -44.2),
    "SMK29": (-29.69, -52.19),
    "JI91J": (-12.0, -76.8),
    "EG931": (30.5, -86.5),
    "MHJ45": (42.6, -71.5),
    "BC840": (40.0, -105.0),
    "GR13L": (-33.3, 26.5),
}
_URSI_CODE = re.compile(r"[A-Z]{2}[A-Z\d]\d[A-Z\d](?![A-Z\d])")


@dataclass(frozen=True)
class Station:
    """An ionosonde."""

    code: str
    latitude: float
    longitude: float
    name: str = ""


def code_in_name(file_name: str) -> str | None:
    """The URSI code that a name such as `SAA0K_20130316(075).TXT` starts with."""
    found = _URSI_CODE.match(PurePath(file_name).name.upper())
    return found[0] if found else None


def locate(code: str, options: ReadOptions) -> Station:
    """A station whose file does not say where it is."""
    if options.latitude is not None and options.longitude is not None:
        return Station(code, options.latitude, options.longitude)
    if options.latitude is None and options.longitude is None and code in _PLACES:
        return Station(code, *_PLACES[code])
    raise FormatError(f"the file does not say where {code} is: give --latitude and --longitude")


def sounding_series(
    file_name: str,
    station: Station,
    seconds: ArrayLike,
    scaled: Mapping[str, ArrayLike],
    *,
    notices: Sequence[str] = (),
    fault: str | None = None,
) -> Series:
    """Soundings at UTC `seconds`, from any of `fof2` (MHz), `hmf2` (km) and `confidence`.

    Fill and impossible values become NaN.
    """
    if not (abs(station.latitude) <= 90 and -180 <= station.longitude <= 360):
        raise FormatError(
            f"latitude {station.latitude:g}, longitude {station.longitude:g} is not a place"
        )
    time = to_datetime(seconds)
    said = list(notices)
    columns = {}
    for name, (low, high) in _POSSIBLE.items():
        values = np.broadcast_to(scaled.get(name, np.nan), time.shape).astype(np.float64)
        possible = (values > low) & (values < high)
        wrong = ~possible & ~np.isnan(values) & ~np.isin(values, _FILL)
        if wrong.any():
            cause = (
                f"values of {name} are outside {low:g} to {high:g}, such as {values[wrong][0]:g}"
            )
            if wrong.sum() > max(possible.sum(), 1):
                raise FormatError(f"most {cause}: frequencies must be in MHz and heights in km")
            said.append(f"{wrong.sum()} {cause}, and are stored as missing")
        columns[name] = np.where(possible, values, np.nan)

    score = np.broadcast_to(scaled.get("confidence", UNSCORED), time.shape)
    score = np.where(((score >= 0) & (score <= 100)) | (score == MANUAL), score, UNSCORED)
    columns["confidence"] = score.astype(np.float32)
    # Of two rows for one ionogram, one with foF2 wins; then a manual one; then one with hmF2.
    ranks = np.isfinite(columns["fof2"]), score == MANUAL, np.isfinite(columns["hmf2"])
    columns["precedence"] = 4 * ranks[0] + 2 * ranks[1] + ranks[2]
    longitude = station.longitude - 360 if station.longitude > 180 else station.longitude
    dataset = xr.Dataset(
        {name: ("time", values) for name, values in columns.items()},
        {
            "time": time,
            "latitude": float(station.latitude),
            "longitude": round(float(longitude), 9),
        },
        {"station_name": station.name} if station.name else {},
    )
    return Series(
        f"ionosondes/{station.code}", dataset, tuple(f"{file_name}: {each}" for each in said), fault
    )
