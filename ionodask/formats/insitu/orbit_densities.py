"""What every in-situ reader ends with: densities along an orbit, in the store's units."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.series import ReadOptions, Series
from ionodask.physics.constants import EQUATORIAL_RADIUS, PER_CM3, POLAR_RADIUS
from ionodask.physics.time import to_datetime

_FACTORS = {"cm-3": PER_CM3, "m-3": 1.0}
# In m-3: what the median of a file of ionospheric densities can be, and what it usually is.
_POSSIBLE, _USUAL = (1e6, 1e14), (5e8, 5e12)
_ALTITUDES = (50.0, 50_000.0)  # km
#: Swarm's samples are poor from this flag up.
POOR_FLAGS = 30
# 1e5; 1000; and 10^5, whose raised digits may have come down.
_SCALE = re.compile(
    r"(?<![\d.f])(?:(\d(?:\.\d+)?e[-+]?\d\d?|10+(?![\d^*+-]| *[\d^*]))"
    r"|10\s*(?:\^|\*\*)?[\s{(]*([-+]?\d\d?))"
)


def unit_factor(text: str) -> float | None:
    """The m-3 in a unit such as `cm-3`, `el/m³` or `1e11 m^-3`; None if it names neither."""
    spelt = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    scale = float(found[1] or f"1e{found[2]}") if (found := _SCALE.search(spelt)) else 1.0
    if re.search(r"cm[\W_]*3|(?<![a-z])(per)?cc\b", spelt):
        return scale * PER_CM3
    return scale if re.search(r"m[\W_]*3", spelt) else None


def in_m3(values: Array, stated: float | None, options: ReadOptions, notices: list[str]) -> Array:
    """Densities in m-3, with NaN for fill and for values that are not above zero.

    The unit is the `stated` one where the values bear it out, else `--density-unit`, else the only
    one that suits their size.
    """
    values = np.where((values > 0) & (values < 1e20), values, np.nan)
    if np.isnan(values).all():
        return values
    median = float(np.nanmedian(values))
    if stated is not None and _USUAL[0] <= median * stated <= _USUAL[1]:
        return values * stated
    if options.density_unit is not None:
        factor = _FACTORS[options.density_unit]
        if not _POSSIBLE[0] <= median * factor <= _POSSIBLE[1]:
            raise FormatError(
                f"densities of about {median:.3g} {options.density_unit} are not ionospheric: "
                "check --density-unit"
            )
        return values * factor
    suited = [unit for unit, each in _FACTORS.items() if _USUAL[0] <= median * each <= _USUAL[1]]
    # Nobody writes a scale such as 1e4 by mistake.
    if suited and stated in (None, *_FACTORS.values()):
        why = (
            "no unit is given" if stated is None else "the unit that the file gives cannot be right"
        )
        notices.append(
            f"{why}: densities of about {median:.3g} are read as {suited[0]} (see --density-unit)"
        )
        return values * _FACTORS[suited[0]]
    if stated is not None and _POSSIBLE[0] <= median * stated <= _POSSIBLE[1]:
        return values * stated
    raise FormatError(
        f"the unit of densities of about {median:.3g} is ambiguous: "
        "give --density-unit cm-3 or --density-unit m-3"
    )


def altitude_of(radius: Array, latitude: Array) -> Array:
    """Km above the WGS84 ellipsoid along the radius, as for tangent points. Takes km or m."""
    sine = np.sin(np.radians(latitude))
    surface = EQUATORIAL_RADIUS / np.sqrt(
        1 + ((EQUATORIAL_RADIUS / POLAR_RADIUS) ** 2 - 1) * sine**2
    )
    return np.where(radius > 1e6, radius / 1e3, radius) - surface


def density_series(
    file_name: str,
    satellite: str,
    seconds: Array,
    latitude: Array,
    longitude: Array,
    altitude: Array,
    ne: Array,
    notices: Sequence[str] = (),
    fault: str | None = None,
) -> Series:
    """Samples at UTC `seconds`, in degrees, km and m-3. Those without a place are left out."""
    placed = (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
    placed &= (altitude >= _ALTITUDES[0]) & (altitude <= _ALTITUDES[1])
    said = list(notices)
    if not placed.all():
        at = int(np.argmin(placed))
        cause = (
            f"{(~placed).sum()} of {len(placed)} samples are not in orbit, such as latitude "
            f"{latitude[at]:g}, longitude {longitude[at]:g}, altitude {altitude[at]:g} km"
        )
        if placed.sum() < math.ceil(len(placed) / 2):
            raise FormatError(cause)
        said.append(f"{cause}, and are left out")
    if np.isnan(ne[placed]).all():
        said.append("it holds no valid density")
    kept = slice(None) if placed.all() else placed
    columns = {
        "ne": ne,
        "latitude": latitude,
        "longitude": np.where(longitude > 180, longitude - 360, longitude),
        "altitude": altitude,
        # A gap never replaces a value.
        "precedence": np.isfinite(ne).astype(np.int8),
    }
    dataset = xr.Dataset(
        {name: ("time", values[kept]) for name, values in columns.items()},
        {"time": to_datetime(seconds[kept])},
    )
    return Series(
        f"insitu/{satellite}", dataset, tuple(f"{file_name}: {each}" for each in said), fault
    )
