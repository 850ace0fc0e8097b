"""Which variable and axes of a user's model are which, and in what units."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.physics.constants import PER_CM3
from ionodask.physics.time import parse_time, to_seconds

#: Names are compared in lower case, without spaces, hyphens or underscores.
_DENSITIES = (
    "ne electrondensity electronnumberdensity electronconcentration numberdensityofelectrons "
    "edens eden edensity elecdens elecden nel dene dene0 edp e"
)
_NAMES = {
    "time": "time times t epoch epochs date datetime validtime utc ut",
    "latitude": "latitude latitudes lat lats glat gdlat geolat xlat geodeticlatitude",
    "longitude": "longitude longitudes lon lons long glon gdlon geolon xlon geodeticlongitude",
    "altitude": "altitude altitudes alt alts height heights hgt ht h z zg zalt galt gdalt mslalt "
    "altkm altitudekm heightkm geometricheight heightabovereferenceellipsoid "
    "heightabovemeansealevel",
}
_DEGREES = {"latitude": "degreenorth", "longitude": "degreeeast"}
_WANTED = {
    "time": "UTC dates",
    **dict.fromkeys(_DEGREES, "geographic degrees"),
    "altitude": "km of geometric height",
}
#: Words that show an axis of a usual name to be something else.
_IMPOSTORS = {
    "time": r"\blocal\b",
    **dict.fromkeys(_DEGREES, r"magnetic|dipole|apex|aacgm|modip|\b(dip|qd)\b|rotated|sun.fixed"),
    "altitude": "geopotential",
}
_KM = {
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1e-3),
    **dict.fromkeys(("cm", "centimeter", "centimeters", "centimetre", "centimetres"), 1e-5),
}
_PRESSURE_UNITS = {"pa", "hpa", "kpa", "mb", "mbar", "bar", "millibar", "millibars", "pascal"}
_PRESSURE_NAMES = {"p", "plev", "pres", "press", "pressure", "isobaric", "zp"}
_DENSITY_UNIT = re.compile(
    r"(?:x?10\^?(?P<power>[1-9]\d?)|(?P<factor>\d[\d.]*(?:e\+?\d+)?))?[*x.]?"
    r"(?:electrons?|elec|el|e-?|particles|number|n|#)?[*.]?"
    r"(?:(?P<times>c?m)\^?-3|(?:/|per)(?:(?P<over>c?m)\^?3|cc|cubic(?P<word>centi)?met(?:er|re)))"
)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹\u2212\u00d7", "-0123456789-x", " {}()[]$_")
#: m-3: the greatest density of any ionosphere lies between these.
_PLAUSIBLE = (1e9, 1e14)
_FILL_VALUES = (-999, -999.9, -9999, -99999, -999999)


@dataclass(frozen=True)
class Axis:
    """A dimension, the values along it in our units, rising, and where each is in the model."""

    dimension: str
    values: Array
    order: Array


@dataclass(frozen=True)
class ModelLayout:
    """A model's density as it stands, perhaps lazy, and how to read it."""

    density: xr.DataArray
    #: m-3 for each of its units.
    scale: float
    time: Axis
    latitude: Axis
    longitude: Axis
    altitude: Axis

    @classmethod
    def of(cls, model: xr.Dataset, variable: str | None, label: str) -> "ModelLayout":
        """`label` names the model in warnings. Errors say what to do, and not to which file."""
        density = _find_density(model, variable)
        found = {kind: _find_axis(model, density, kind) for kind in _NAMES}
        _check_axes(model, density, found)
        coordinates = {kind: each for kind, each in found.items() if each is not None}
        if not coordinates["time"].dims:
            density = density.drop_vars(list(density.coords)).expand_dims("epoch")
            coordinates["time"] = coordinates["time"].expand_dims("epoch")
        used = [each.dims[0] for each in coordinates.values()]
        density = density.isel({name: 0 for name in density.dims if name not in used})
        readers = _seconds, _latitudes, _longitudes, _kilometres
        axes = [_axis(x, read(x)) for x, read in zip(coordinates.values(), readers, strict=True)]
        for kind, axis in zip(coordinates, axes, strict=True):
            # Only a meridian is there twice by custom.
            if len(axis.values) + (kind == "longitude") < density.sizes[axis.dimension]:
                raise FormatError(
                    f"its {kind} axis ({axis.dimension}) holds a value twice: keep one of each, "
                    "as xarray's drop_duplicates does"
                )
        if single := [axis.dimension for axis in axes[1:] if len(axis.values) < 2]:
            raise FormatError(f"its axis {single[0]} has one value: it needs at least two")
        _check_degrees(coordinates["latitude"], coordinates["longitude"])
        axes[2] = _from_widest_gap(axes[2])
        return cls(density, _scale(density, axes[0].dimension, label), *axes)

    def read(self, epochs: slice) -> Array:
        """m-3 on (epoch, latitude, longitude, altitude), with NaN for fill values."""
        axes = self.time, self.latitude, self.longitude, self.altitude
        part = self.density.variable.isel({self.time.dimension: self.time.order[epochs]})
        part = part.compute(scheduler="synchronous").transpose(*(each.dimension for each in axes))
        values = _without_fill(part.to_numpy())
        for position, axis in enumerate(axes[1:], 1):
            if not np.array_equal(axis.order, np.arange(values.shape[position])):
                values = values.take(axis.order, position)
        values *= self.scale
        return values


def _plain(name: object) -> str:
    return re.sub(r"[-_ ]", "", str(name).lower())


def _units(variable: xr.DataArray) -> str:
    found = (value for key, value in variable.attrs.items() if key.lower() in ("units", "unit"))
    return str(next(found, "")).strip()


def _find_density(model: xr.Dataset, variable: str | None) -> xr.DataArray:
    fields = [name for name in model.data_vars if model[name].ndim >= 3]
    listed = ", ".join(map(str, model.data_vars)) or "none"
    if variable is not None:
        if variable not in model.data_vars:
            raise FormatError(f"it has no variable {variable!r} (it has: {listed})")
        return model[variable]

    def says(name: object) -> bool:
        words = (model[name].attrs.get(key, "") for key in ("standard_name", "long_name"))
        return any(re.match("electron(number)?density", _plain(each)) for each in words)

    for chosen in (
        [name for name in fields if _plain(name) == "ne"],
        [name for name in fields if _plain(name) in _DENSITIES.split()],
        [name for name in fields if says(name)],
        [name for name in fields if _plain(name) in ("density", "dens", "den", "n", "unnamed")],
    ):
        if len(chosen) == 1:
            return model[chosen[0]]
    raise FormatError(
        f"cannot tell which variable is the electron density (it has: {listed}): "
        "name it, or call it ne, on time, altitude, latitude and longitude"
    )


def _find_axis(model: xr.Dataset, density: xr.DataArray, kind: str) -> xr.DataArray | None:
    """By its name, or else by its attributes. It may be a data variable beside a bare dimension."""
    ranks = (0, 1) if kind == "time" else (1,)
    options = [model[name] for name, x in model.variables.items() if x.ndim in ranks]
    options = [each for each in options if set(each.dims) <= set(density.dims)]
    options.sort(key=lambda each: (-each.ndim, each.name not in density.dims))
    names = _NAMES[kind].split()

    def marked(each: xr.DataArray) -> bool:
        units = _plain(_units(each))
        if _plain(each.attrs.get("standard_name", "")) in names:
            return True
        if kind == "time":
            return each.dtype.kind == "M" or "since" in units
        if kind == "altitude":
            return units in _KM and each.name in density.coords
        magnetic = re.search("mag|^m|^qd|apex", _plain(each.name))
        return units.replace("degrees", "degree") == _DEGREES[kind] and not magnetic

    if kind == "time":  # Hours called `time` may stand beside the dates.
        options.sort(key=lambda each: (-each.ndim, each.dtype.kind != "M"))
    named = [each for each in options if _plain(each.name) in names]
    return next(iter(named or filter(marked, options)), None)


def _meaning(each: xr.DataArray) -> str:
    """What its attributes call it, in lower case."""
    words = " ".join(str(each.attrs.get(key, "")) for key in ("standard_name", "long_name"))
    return words.lower().replace("_", " ").strip()


def _is_pressure(each: xr.DataArray) -> bool:
    named = _plain(each.name) in _PRESSURE_NAMES or "pressure" in _meaning(each)
    return _units(each).lower() in _PRESSURE_UNITS or (named and _units(each).lower() not in _KM)


def _check_axes(
    model: xr.Dataset, density: xr.DataArray, found: dict[str, xr.DataArray | None]
) -> None:
    used = [each.dims[0] for each in found.values() if each is not None and each.dims]
    spare = [name for name in density.dims if name not in used]
    level = found["altitude"]
    for each in [model[name] for name in spare] if level is None else [level]:
        if _is_pressure(each):
            raise FormatError(
                f"its levels ({each.name}) are pressures: interpolate {density.name} to fixed "
                "altitudes, with the model's geometric height, and call that axis altitude"
            )
    on = f"{density.name} is on {', '.join(map(str, density.dims))}"
    for kind, axis in found.items():
        if axis is None:
            varying = [n for n in model.variables if _plain(n) in _NAMES[kind].split()]
            if varying and model[varying[0]].ndim > 1:
                raise FormatError(
                    f"its {kind} ({varying[0]}) varies along several dimensions: interpolate "
                    f"{density.name} to a grid with one {kind} axis"
                )
            raise FormatError(
                f"cannot tell which axis is {kind} ({on}): give it a coordinate called {kind}, "
                f"in {_WANTED[kind]}"
            )
        if re.search(_IMPOSTORS[kind], _meaning(axis)):
            raise FormatError(
                f"its axis {axis.name} is described as {_meaning(axis)!r}: put {density.name} on "
                f"{_WANTED[kind]}, or mend that description"
            )
    if len(set(used)) < len(used):
        raise FormatError(f"it is not a grid ({on}): each of its four axes needs a dimension")
    if extra := [name for name in spare if density.sizes[name] > 1]:
        raise FormatError(f"{on}: choose one {extra[0]}, or average over it")


def _axis(coordinate: xr.DataArray, values: Array) -> Axis:
    if not len(values) or not np.isfinite(values).all():
        raise FormatError(f"its axis {coordinate.name} has missing values: drop them")
    rising, order = np.unique(values, return_index=True)
    return Axis(str(coordinate.dims[0]), rising, order)


def _numbers(coordinate: xr.DataArray) -> Array:
    if coordinate.dtype.kind not in "fiu":
        raise FormatError(f"its axis {coordinate.name} does not hold numbers")
    return coordinate.to_numpy().astype(np.float64)


def _seconds(time: xr.DataArray) -> Array:
    values = time.to_numpy()
    try:
        if values.dtype.kind in "fiu":
            attrs = {"units": _units(time), "calendar": time.attrs.get("calendar", "standard")}
            values = xr.decode_cf(xr.Dataset({"t": ("n", values, attrs)}))["t"].to_numpy()
        if values.dtype.kind in "OUS":  # Text, or the dates of a calendar without leap years.
            values = np.array([parse_time(str(each)) for each in values.astype(str)], "M8[us]")
        if values.dtype.kind == "M":
            return to_seconds(values)
    except (ValueError, OverflowError, IonodaskError):
        pass
    raise FormatError(
        f"its times ({time.name}) are not dates: give them units such as 'hours since 2015-01-01'"
    )


def _degrees(coordinate: xr.DataArray) -> Array:
    values, units = _numbers(coordinate), _units(coordinate).lower()
    if units.startswith("rad"):
        return np.degrees(values).round(5)
    if "west" in units or "south" in units:
        return -values
    if units and not units.startswith(("deg", "°")):
        raise FormatError(f"its axis {coordinate.name} is in {units!r}: give it in degrees")
    return values


def _check_degrees(latitude: xr.DataArray, longitude: xr.DataArray) -> None:
    """A globe in radians would pass for a patch of the Gulf of Guinea."""
    north, east = _numbers(latitude), _numbers(longitude)
    within = np.abs(north).max() < np.pi / 2 + 1e-3 and np.abs(east).max() < 2 * np.pi + 1e-3
    if within and np.ptp(east) > 5 and not (_units(latitude) and _units(longitude)):
        raise FormatError(
            f"its axes {latitude.name} and {longitude.name} may be in radians: "
            "set their units to 'radians' or 'degrees'"
        )


def _latitudes(coordinate: xr.DataArray) -> Array:
    values = _degrees(coordinate)
    if (np.abs(values) > 90.001).any():
        raise FormatError(
            f"its latitudes ({coordinate.name}) run from {values.min():g} to {values.max():g}: "
            "give degrees north, from -90 to 90"
        )
    return values.clip(-90, 90)


def _longitudes(coordinate: xr.DataArray) -> Array:
    """From 0 to 360, so that a meridian that is there twice is seen to be."""
    return _degrees(coordinate).round(9) % 360


def _from_widest_gap(axis: Axis) -> Axis:
    """A region may lie across any meridian."""
    first = (np.diff(axis.values, prepend=axis.values[-1] - 360).round(3)).argmax()
    values = np.roll(axis.values, -first)
    return Axis(axis.dimension, values + 360 * (values < values[0]), np.roll(axis.order, -first))


def _kilometres(coordinate: xr.DataArray) -> Array:
    values, units = _numbers(coordinate), _units(coordinate)
    span = f"its altitudes ({coordinate.name}) run from {values.min():g} to {values.max():g}"
    word = re.split(r"[\s_]", units.lower())[0]
    if units and word not in _KM:
        raise FormatError(f"{span} {units!r}, which is no unit known: set units to 'km' or 'm'")
    # Levels that reach into the ionosphere can do so in only one unit.
    for factor in [_KM[word]] if units else [1.0, 1e-3]:
        if values.min() * factor < 2000 and 100 <= values.max() * factor < 1e5:
            return (values * factor).round(6)
    if units:
        raise FormatError(
            f"{span} {units}, which is not the ionosphere: mend their units, and if they are "
            "radii take the Earth's off"
        )
    raise FormatError(f"{span}, in a unit that cannot be told: set units to 'km' or 'm'")


def _without_fill(values: Array) -> Array:
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    single[~(np.abs(single) < 1e20) | np.isin(single, np.array(_FILL_VALUES, np.float32))] = np.nan
    return single


def _scale(density: xr.DataArray, time: str, label: str) -> float:
    """From its units, which its greatest value must bear out; without units, from that value."""
    if density.dtype.kind not in "fiu":
        raise FormatError(f"{density.name} does not hold numbers")
    greatest, units = np.nan, _units(density)
    for epoch in range(density.sizes[time]):
        values = density.variable.isel({time: epoch}).compute(scheduler="synchronous").to_numpy()
        if (greatest := np.fmax.reduce(_without_fill(values), axis=None)) > 0:
            break
    advice = "set its units to 'm-3' or 'cm-3'"
    if not units:
        if _PLAUSIBLE[0] <= greatest <= _PLAUSIBLE[1]:
            return 1.0
        if not 1e4 <= greatest <= 2e7:
            raise FormatError(
                f"{density.name} has no units, and its values (up to {greatest:.3g}) do not tell "
                f"them: {advice}"
            )
        log.warning("%s: %s has no units; its values are taken as cm-3", label, density.name)
        return PER_CM3
    unit = _DENSITY_UNIT.fullmatch(units.lower().replace("**", "^").translate(_SUPERSCRIPTS))
    if unit is None:
        raise FormatError(f"{density.name} is in {units!r}, which is no density known: {advice}")
    metres = "m" in (unit["times"], unit["over"]) or ("cubic" in unit[0] and not unit["word"])
    scale = float(unit["factor"] or 10 ** int(unit["power"] or 0)) * (1.0 if metres else PER_CM3)
    if greatest > 0 and not _PLAUSIBLE[0] / 10 <= greatest * scale <= _PLAUSIBLE[1] * 10:
        raise FormatError(
            f"{density.name} reaches {greatest:.3g} {units}, which no ionosphere does: {advice}, "
            "whichever is true"
        )
    return scale
