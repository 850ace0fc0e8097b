"""A background as a row of `backgrounds/<name>`, and back."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import tomography
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.background_density import density_of
from ionodask.methods.joint.background_fit import Background
from ionodask.methods.joint.background_tec import Vtec
from ionodask.methods.joint.coarse_levels import HEIGHTS, LEVELS
from ionodask.methods.joint.coarse_rays import Observations
from ionodask.methods.joint.peak_uncertainty import peak_sigmas
from ionodask.methods.joint.priors import LIFT
from ionodask.physics.time import DAY, to_datetime, to_seconds

#: Each mode's variable, and what one unit of the mode is in it.
_MODES = {
    "weather_density": 1.0,
    "weather_height": LIFT,
    "weather_thickness": 0.5,
    "weather_bottomside": 1.0,
    "weather_topside": 1.0,
}
#: The standard errors of ln(NmF2), and of hmF2.
SIGMAS = "relative_nmf2_sigma", "hmf2_sigma"
_HOURS = np.arange(0, DAY + 1, weather.STEP) / 3600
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


def to_dataset(
    whole: Background, day: int, vtec: Vtec | None, observed: Observations
) -> xr.Dataset:
    """The row for one day, counted from 1970, of the background of some occultations."""
    background = _one_day(whole, day)
    parts = np.split(background.climate.reshape(-1, tomography.WIDTH, LEVELS), tables.ROWS[1:-1])
    row: dict[str, tuple[tuple[str, ...], Array]] = {
        "ne": (
            ("hour", "altitude", "latitude", "longitude"),
            _rounded(on_grid(background, vtec), 7),
        ),
        "climate_layering": (("modip", "local_time"), _rounded(whole.layering, 7)),
        "climate_ripples": (("modip", "cos_zenith"), _rounded(np.sqrt(whole.ripples), 7)),
        "rounds": ((), np.array(whole.rounds)),
        "converged": ((), np.array(int(whole.converged))),
        "local_variance": (("part",), background.local),
        "unknown_variance": (("part",), background.unknown),
    }
    for (name, dims), table in zip(_table_names(vtec is not None).items(), parts, strict=True):
        row[name] = ("altitude", *dims), _rounded(np.moveaxis(table, 2, 0), 11)
    for (name, unit), field in zip(
        _MODES.items(), background.weather.transpose(3, 0, 2, 1), strict=True
    ):
        row[name] = ("hour", "latitude", "weather_longitude"), _rounded(unit * field, 7)
    sigmas = peak_sigmas(whole, observed, day * DAY + 3600 * _HOURS, weather.LATITUDE, _LONGITUDE)
    for name, field in zip(SIGMAS, sigmas, strict=True):
        row[name] = ("hour", "latitude", "longitude"), _rounded(field, 9)
    dataset = xr.Dataset({k: (("time", *dims), values[None]) for k, (dims, values) in row.items()})
    axes = {name: axis for name, axis in _AXES.items() if name in dataset.dims}
    part = np.arange(len(background.local))
    return dataset.assign_coords(axes | {"time": to_datetime([day * DAY]), "part": part})


def from_dataset(day: xr.Dataset) -> Background:
    """The inverse of `to_dataset`, from one time of it."""
    names = _table_names("vtec" in day.dims)
    climate = np.concatenate([np.moveaxis(day[name].to_numpy(), 0, 2) for name in names])
    field = np.stack(
        [day[name].to_numpy().swapaxes(1, 2) / unit for name, unit in _MODES.items()], axis=-1
    )

    def table(name: str, columns: Array) -> Array:
        """An earlier revision's days have no such table."""
        values = day[name].to_numpy() if name in day else np.nan
        return np.nan_to_num(np.broadcast_to(values, (len(tables.MODIP), len(columns))))

    return Background(
        layering=table("climate_layering", tables.LOCAL_TIME),
        ripples=table("climate_ripples", tables.COS_ZENITH) ** 2,
        start=float(to_seconds(day["time"].to_numpy())),
        year=tables.year_of(float(to_seconds(day["window_start"].to_numpy()))),
        climate=np.ascontiguousarray(climate).reshape(-1, LEVELS),
        weather=np.ascontiguousarray(field),
        local=day["local_variance"].to_numpy().astype(np.float64),
        unknown=day["unknown_variance"].to_numpy().astype(np.float64),
    )


def on_grid(background: Background, vtec: Vtec | None) -> Array:
    """A day's density in m-3, on (hour, altitude, latitude, longitude); NaN beyond the maps."""
    grid = np.meshgrid(_HOURS, weather.LATITUDE, _LONGITUDE, indexing="ij")
    hour, latitude, longitude = (each.ravel() for each in grid)
    time = background.start + 3600 * hour
    altitude = np.broadcast_to(HEIGHTS, (len(time), LEVELS))
    density = density_of(background, vtec, time, latitude, longitude, altitude)
    return np.moveaxis(density.reshape(*grid[0].shape, LEVELS), 3, 1)


def _one_day(whole: Background, day: int) -> Background:
    """Beyond the days that had occultations, there is no weather."""
    epochs = round((day * DAY - whole.start) / weather.STEP) + np.arange(len(_HOURS))
    inside = (epochs >= 0) & (epochs < len(whole.weather))
    field = whole.weather.take(epochs, axis=0, mode="clip") * inside[:, None, None, None]
    return replace(whole, start=day * DAY, weather=field)


def _rounded(values: Array, bits: int) -> Array:
    """To so many bits after the first, so that the rest compress away."""
    mantissa, exponent = np.frexp(values.astype(np.float32))
    return np.ldexp(np.round(np.ldexp(mantissa, bits + 1)), exponent - bits - 1)
