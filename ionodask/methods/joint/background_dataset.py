"""A background as a row of `backgrounds/<name>`, and back."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import tomography
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.background_fit import Background
from ionodask.methods.joint.background_tec import LOG_RANGE, Vtec
from ionodask.methods.joint.coarse_levels import HEIGHTS, LEVELS, UNIT
from ionodask.methods.joint.tomography import LIFT, MODES
from ionodask.physics.time import DAY, to_datetime, to_seconds

#: Each mode's variable, and what one unit of the mode is in it.
_MODES = {
    "weather_density": 1.0,
    "weather_height": LIFT,
    "weather_thickness": 0.5,
    "weather_bottomside": 1.0,
    "weather_topside": 1.0,
}
_HOURS = np.linspace(0, 24, weather.EPOCHS)
_LONGITUDE = np.arange(-180.0, 180, 15)
_AXES = {
    "hour": _HOURS,
    "altitude": HEIGHTS,
    "latitude": weather.LATITUDE,
    "longitude": _LONGITUDE,
    "modip": tables.MODIP,
    "local_time": tables.LOCAL_TIME,
    "cos_zenith": tables.COS_ZENITH,
    "vtec": np.exp(tables.LOG_VTEC) - tables.VTEC_OFFSET,
    "climate_latitude": tables.LATITUDE,
    "weather_longitude": weather.LONGITUDE,
}


def _table_names(mapped: bool) -> dict[str, tuple[str, str]]:
    name, axis = ("vtec", "vtec") if mapped else ("latitude", "climate_latitude")
    return {
        "climate_by_local_time": ("modip", "local_time"),
        f"climate_by_{name}": ("cos_zenith", axis),
    }


def to_dataset(whole: Background, day: int, vtec: Vtec | None) -> xr.Dataset:
    """The row for one day, counted from 1970, of a window's background."""
    background = _one_day(whole, day)
    parts = np.split(background.climate.reshape(-1, tomography.WIDTH, LEVELS), tables.ROWS[1:-1])
    row: dict[str, tuple[tuple[str, ...], Array]] = {
        "ne": (
            ("hour", "altitude", "latitude", "longitude"),
            _rounded(on_grid(background, vtec), 7),
        ),
        "window_start": ((), to_datetime(whole.start)),
        "window_days": ((), np.array(round(whole.duration / DAY))),
        "local_variance": (("part",), background.local),
        "unknown_variance": (("part",), background.unknown),
    }
    for (name, dims), table in zip(_table_names(vtec is not None).items(), parts, strict=True):
        row[name] = ("altitude", *dims), _rounded(np.moveaxis(table, 2, 0), 11)
    for (name, unit), field in zip(_MODES.items(), background.weather.T, strict=True):
        row[name] = ("hour", "latitude", "weather_longitude"), _rounded(unit * field, 7)
    dataset = xr.Dataset({k: (("time", *dims), values[None]) for k, (dims, values) in row.items()})
    axes = {name: axis for name, axis in _AXES.items() if name in dataset.dims}
    part = np.arange(len(background.local))
    return dataset.assign_coords(axes | {"time": to_datetime([day * DAY]), "part": part})


def from_dataset(day: xr.Dataset) -> Background:
    """The inverse of `to_dataset`, from one time of it."""
    names = _table_names("vtec" in day.dims)
    climate = np.concatenate([np.moveaxis(day[name].to_numpy(), 0, 2) for name in names])
    field = np.stack([day[name].to_numpy().T / unit for name, unit in _MODES.items()], axis=-1)
    return Background(
        start=float(to_seconds(day["time"].to_numpy())),
        duration=DAY,
        year=tables.year_of(float(to_seconds(day["window_start"].to_numpy()))),
        climate=np.ascontiguousarray(climate).reshape(-1, LEVELS),
        weather=np.ascontiguousarray(field),
        local=day["local_variance"].to_numpy().astype(np.float64),
        unknown=day["unknown_variance"].to_numpy().astype(np.float64),
    )


def on_grid(background: Background, vtec: Vtec | None) -> Array:
    """A day's density in m-3, on (hour, altitude, latitude, longitude); NaN beyond the maps."""
    grid = np.meshgrid(_HOURS, weather.LATITUDE, _LONGITUDE, indexing="ij")
    hour, latitude, longitude = (each.reshape(-1, 1) for each in grid)
    time = background.start + 3600 * hour
    content = None if vtec is None else vtec(time, latitude, longitude)
    places = tables.locate(time, latitude, longitude, content, background.year)
    peak = np.empty(time.shape, np.float32)
    tomography.peak_heights(background.climate, places, HEIGHTS, peak)
    reader = weather.interpolation(longitude, latitude, hour / 24)
    modes = (reader @ background.weather.reshape(-1, MODES))[:, None, :, None]

    # Each column is one upright ray, with a point at each level.
    logarithm = np.empty((len(time), LEVELS), np.float32)
    tomography.disturb(
        background.climate,
        places.repeat(LEVELS, axis=3),
        HEIGHTS,
        np.tile(HEIGHTS, (len(time), 1)),
        peak.repeat(LEVELS, axis=1),
        modes.repeat(2, axis=3),
        np.zeros_like(logarithm),
        np.zeros(LEVELS, np.uint8),
        logarithm,
        np.empty((*logarithm.shape, MODES), np.float32),
    )
    density = UNIT * np.exp(logarithm.clip(*LOG_RANGE))
    if content is not None:
        density[np.isnan(content[:, 0])] = np.nan
    return np.moveaxis(density.reshape(*grid[0].shape, LEVELS), 3, 1)


def _one_day(whole: Background, day: int) -> Background:
    """Nothing is lost: a longer window's epochs are among its days' epochs."""
    epochs = np.linspace(whole.start, whole.start + whole.duration, weather.EPOCHS)
    apart = (day * DAY + 3600 * _HOURS[:, None] - epochs) / (epochs[1] - epochs[0])
    blend = np.maximum(1 - np.abs(apart), 0).astype(np.float32)
    return replace(whole, start=day * DAY, duration=DAY, weather=blend @ whole.weather)


def _rounded(values: Array, bits: int) -> Array:
    """To so many bits after the first, so that the rest compress away."""
    mantissa, exponent = np.frexp(values.astype(np.float32))
    return np.ldexp(np.round(np.ldexp(mantissa, bits + 1)), exponent - bits - 1)
