"""Maps as an IONEX 1.0 file."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.physics.constants import MEAN_RADIUS

_MISSING, _LOWEST, _HIGHEST = 9999, -9999, 99999


def write_ionex(
    maps: xr.Dataset, *, rms: bool = True, exponent: int | None = None, comments: Sequence[str] = ()
) -> bytes:
    """A file of `maps`, which are as `read_ionex` gives them; RMS maps too, if there are any.

    Values are rounded to 10**`exponent` TECU. By default that is 0.1 where nothing is lost by it.
    """
    layered = "layer_tec" in maps
    names = {"TEC": "layer_tec", "RMS": "layer_rms"} if layered else {"TEC": "vtec", "RMS": "rms"}
    if not (rms and names["RMS"] in maps and maps[names["RMS"]].notnull().any()):
        del names["RMS"]
    maps = maps[list(names.values())].sortby("time")
    if not layered:
        maps = maps.expand_dims(height=[maps.attrs.get("shell_height", 450.0)])
    maps = _orient(maps).transpose("time", "height", "latitude", "longitude")
    values = {kind: maps[name].to_numpy().astype(np.float64) for kind, name in names.items()}
    if exponent is None:
        exponent = _exponent(np.concatenate([each.ravel() for each in values.values()]))
    times = pd.DatetimeIndex(maps["time"].to_numpy()).round("s")
    parts = list(_header(maps, times, exponent, comments))
    row_headers = _row_headers(maps)
    for kind, stack in values.items():
        for number, (time, layers) in enumerate(zip(times, stack, strict=True), 1):
            parts += [
                _record(f"{number:6d}", f"START OF {kind} MAP"),
                _record(_epoch(time), "EPOCH OF CURRENT MAP"),
                np.hstack([row_headers, _rows(layers, exponent)]).tobytes(),
                _record(f"{number:6d}", f"END OF {kind} MAP"),
            ]
    return b"".join([*parts, _record("", "END OF FILE")])


def _orient(maps: xr.Dataset) -> xr.Dataset:
    """RTKLIB takes an axis that ends below zero to descend, and any other to ascend."""
    maps = maps.sortby("latitude", ascending=bool(maps["latitude"].min() >= 0))
    return maps.sortby("longitude", ascending=bool(maps["longitude"].max() >= 0))


def _exponent(values: Array) -> int:
    """The coarsest exponent that loses nothing; or else 0.01 TECU, or the finest that fits."""
    values = values[np.isfinite(values)]
    low, high = values.min(initial=0), values.max(initial=0)
    fitting = [e for e in (-1, -2, -3) if low >= _LOWEST * 10.0**e and high <= _HIGHEST * 10.0**e]
    for exponent in fitting:
        counts = values * 10.0**-exponent
        if np.abs(counts - np.round(counts)).max(initial=0) < 0.01:
            return exponent
    return -2 if -2 in fitting else -1


def _record(content: str, label: str) -> bytes:
    return f"{content:60.60}{label:20}\n".encode("ascii", errors="replace")


def _epoch(time: pd.Timestamp) -> str:
    return "".join(f"{part:6d}" for part in time.timetuple()[:6])


def _degrees(*values: float) -> str:
    """Fields of six characters, with more than one decimal only where that is needed."""
    fields = []
    for value in values:
        spellings = (f"{value:6.{decimals}f}" for decimals in (1, 2, 3))
        exact = [text for text in spellings if len(text) == 6 and abs(float(text) - value) < 1e-4]
        if not exact:
            raise IonodaskError(f"the grid's {value:g} does not fit IONEX's six characters")
        fields.append(exact[0])
    return "".join(fields)


def _span(axis: xr.DataArray) -> str:
    nodes = axis.to_numpy()
    step = (nodes[-1] - nodes[0]) / max(len(nodes) - 1, 1)
    if not np.allclose(np.diff(nodes), step, atol=1e-4):
        raise IonodaskError(f"IONEX needs an evenly spaced {axis.name}")
    return _degrees(nodes[0], nodes[-1], step)


def _header(
    maps: xr.Dataset, times: pd.DatetimeIndex, exponent: int, comments: Sequence[str]
) -> Iterator[bytes]:
    intervals = set((times[1:] - times[:-1]).total_seconds())
    yield _record(f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':20}GPS", "IONEX VERSION / TYPE")
    yield _record(f"ionodask {__version__}", "PGM / RUN BY / DATE")
    yield from (_record(comment, "COMMENT") for comment in comments)
    yield _record(_epoch(times[0]), "EPOCH OF FIRST MAP")
    yield _record(_epoch(times[-1]), "EPOCH OF LAST MAP")
    yield _record(f"{intervals.pop() if len(intervals) == 1 else 0:6.0f}", "INTERVAL")
    yield _record(f"{len(times):6d}", "# OF MAPS IN FILE")
    yield _record("  COSZ", "MAPPING FUNCTION")
    yield _record(f"{0.0:8.1f}", "ELEVATION CUTOFF")
    yield _record("", "OBSERVABLES USED")
    yield _record(f"{maps.attrs.get('base_radius', MEAN_RADIUS):8.1f}", "BASE RADIUS")
    yield _record(f"{2 if maps.sizes['height'] == 1 else 3:6d}", "MAP DIMENSION")
    yield _record(f"  {_span(maps['height'])}", "HGT1 / HGT2 / DHGT")
    yield _record(f"  {_span(maps['latitude'])}", "LAT1 / LAT2 / DLAT")
    yield _record(f"  {_span(maps['longitude'])}", "LON1 / LON2 / DLON")
    yield _record(f"{exponent:6d}", "EXPONENT")
    yield _record("", "END OF HEADER")


def _row_headers(maps: xr.Dataset) -> Array:
    span = _span(maps["longitude"])
    lines = [
        _record(f"  {_degrees(latitude)}{span}{_degrees(height)}", "LAT/LON1/LON2/DLON/H")
        for height in maps["height"].to_numpy()
        for latitude in maps["latitude"].to_numpy()
    ]
    return np.frombuffer(b"".join(lines), np.uint8).reshape(len(lines), -1)


@functools.cache
def _fields() -> Array:
    return np.array([b"%5d" % count for count in range(_LOWEST, _HIGHEST + 1)])


def _rows(layers: Array, exponent: int) -> Array:
    """The characters of each row: lines of 16 fields."""
    scaled = layers.reshape(-1, layers.shape[-1]) * 10.0**-exponent
    counts = np.round(scaled)
    counts[counts == _MISSING] += 1
    counts[~np.isfinite(scaled)] = _MISSING
    if counts.min() < _LOWEST or counts.max() > _HIGHEST:
        raise IonodaskError(f"{np.nanmax(np.abs(layers)):g} TECU does not fit an IONEX field")
    text = np.ascontiguousarray(_fields()[counts.astype(np.int64) - _LOWEST]).view(np.uint8)
    width = text.shape[1]
    return np.insert(text, [*range(80, width, 80), width], ord("\n"), axis=1)
