"""What every ionosonde reader ends with: a station and its soundings, checked."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.ionosondes.stations import PLACES, Station, is_misplaced
from ionodask.formats.series import Series
from ionodask.physics.time import to_datetime

MANUAL, UNSCORED = 999.0, -1.0

# Values outside these ranges are fill or mistakes.
_POSSIBLE = {"fof2": (0.0, 40.0), "hmf2": (50.0, 999.0), "foe": (0.0, 20.0), "foes": (0.0, 40.0)}
SCALED = tuple(_POSSIBLE)
#: So is any value that is not above zero, or is huge.
_FILL = (99.0, 99.9, 99.99, 99.999, 999.0, 999.9, 999.99, 999.999, 9999.0, 9999.9, 9999.99, 99999.0)
# No station's foF2 is this high, in MHz, half of the time: whole numbers above it are tenths.
_HIGHEST_MEDIAN = 20.0


def check_quantities(names: Sequence[str]) -> None:
    """Refuse a table whose columns, in lower case, are of nothing that is compared with."""
    if not {"fof2", "hmf2", "foes"} & set(names):
        raise FormatError(f"the table has neither foF2 nor hmF2 (it has: {', '.join(names)})")


def sounding_series(
    file_name: str,
    station: Station,
    seconds: ArrayLike,
    scaled: Mapping[str, ArrayLike],
    *,
    notices: Sequence[str] = (),
    fault: str | None = None,
) -> Series:
    """Soundings at UTC `seconds`, from any of `SCALED` (MHz and km) and `confidence`.

    Fill and impossible values become NaN.
    """
    if not (abs(station.latitude) <= 90 and -180 <= station.longitude <= 360):
        raise FormatError(
            f"latitude {station.latitude:g}, longitude {station.longitude:g} is not a place"
        )
    time = to_datetime(seconds)
    said = list(notices)
    columns = {}
    for name in SCALED:
        if name in scaled or name in ("fof2", "hmf2"):
            values = np.broadcast_to(np.asarray(scaled.get(name, np.nan), np.float64), time.shape)
            columns[name] = _checked(name, values, said)
    if not {"fof2", "hmf2"} & set(scaled):
        said.append("it has no F2 peak, and gives way to any sounding of the same time that has")
    if is_misplaced(station):
        listed = PLACES[station.code]
        said.append(
            f"{station.code} is put at {station.latitude:g}, {station.longitude:g}, but station "
            f"lists have it at {listed[0]:g}, {listed[1]:g} (see --latitude and --longitude)"
        )

    score = np.broadcast_to(scaled.get("confidence", UNSCORED), time.shape)
    score = np.where(((score >= 0) & (score <= 100)) | (score == MANUAL), score, UNSCORED)
    columns["confidence"] = score.astype(np.float32)
    # Of two rows for one ionogram, one with foF2 wins; then a manual one; then one with hmF2;
    # then a scored one. Stores keep these ranks, so their scale stays.
    ranks = np.isfinite(columns["fof2"]), score == MANUAL, np.isfinite(columns["hmf2"]), score >= 0
    columns["precedence"] = np.zeros(time.shape, np.float32)
    for weight, rank in zip((4, 2, 1, 0.5), ranks, strict=True):
        columns["precedence"][rank] += weight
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


def _checked(name: str, values: Array, notices: list[str]) -> Array:
    low, high = _POSSIBLE[name]
    given = (values > 0) & (values < 1e9) & ~np.isin(values, _FILL)
    possible = given & (values > low) & (values < high)
    advice = "frequencies must be in MHz and heights in km, or a heading say 'foF2 (0.1 MHz)'"
    if (wrong := given & ~possible).any():
        cause = f"values of {name} are outside {low:g} to {high:g}, such as {values[wrong][0]:g}"
        # The E layer's values are an extra, and never cost a file its F2 peak.
        if wrong.sum() > max(possible.sum(), 1):
            if name in ("fof2", "hmf2"):
                raise FormatError(f"most {cause}: {advice}")
            possible[:] = False
        notices.append(f"{(given & ~possible).sum()} {cause}, and are stored as missing")
    if name == "fof2" and possible.any() and not (values[given] % 1).any():
        median = np.median(values[given])
        if median > _HIGHEST_MEDIAN:
            raise FormatError(f"the unit of foF2 of about {median:g} is ambiguous: {advice}")
    return np.where(possible, values, np.nan)
