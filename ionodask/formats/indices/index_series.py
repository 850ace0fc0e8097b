"""Indices as the series of a store: each row is an interval that starts at its `time`."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.series import Series
from ionodask.formats.tables.text_rows import Rows, calendar_seconds
from ionodask.physics.time import DAY, to_datetime

#: The precedence of a definitive value. That of a provisional one is from 0 up to this.
DEFINITIVE = 1.0
#: Seconds for which a value is taken as provisional, in a file that does not say.
_SETTLING = 60 * DAY
_THREE_HOURS = np.arange(8) * 10_800.0
_LIMITS = {"Kp": (0, 9), "ap": (0, 400), "Dst": (-2500, 500), "F10.7": (40, 2000)}


def row_days(rows: Rows) -> Array:
    """The midnight of each row, whose first fields are the year, month and day."""
    seconds = calendar_seconds(rows.numbers(0), rows.numbers(1), rows.numbers(2), 0, 0, 0)
    return rows.times(seconds, rows.text(0, 1, 2))


def index_column(
    rows: Rows, column: int, index: str, missing: Sequence[float] = (), scale: float = 1
) -> Array:
    """A column, with NaN where it is `missing`. An impossible value damages its row."""
    values = rows.numbers(column)
    values = np.where(np.isin(values, missing), np.nan, values) * scale
    low, high = _LIMITS[index]
    rows.refuse((values < low) | (values > high), f"cannot be {index}", rows.text(column))
    # Files write the thirds of Kp as 2.3 or as 2.333.
    return (np.rint(values * 3) / 3).round(3) if index == "Kp" else values


def precedence_of(times: Array, definitive: Array | None = None) -> Array:
    """Definitive values replace provisional ones, and those of a file that ends later the rest."""
    last = times.max(initial=0)
    definitive = times < last - _SETTLING if definitive is None else definitive
    return np.where(definitive, DEFINITIVE, last / 1e10)


def daily_series(days: Array, kp: Array, ap: Array, flux: Array, rank: Array) -> list[Series]:
    """From rows of a day each, with `kp` and `ap` on (day, 8)."""
    starts = (days[:, None] + _THREE_HOURS).ravel()
    return [
        index_series("kp", starts, np.repeat(rank, 8), kp=kp.ravel(), ap=ap.ravel()),
        index_series("f107", days, rank, f107=flux),
    ]


def index_series(name: str, starts: Array, precedence: ArrayLike, **columns: Array) -> Series:
    """Without the missing values, which so never replace measured ones."""
    known = np.isfinite(columns[name])
    columns["precedence"] = np.broadcast_to(precedence, starts.shape)
    variables = {key: ("time", values[known]) for key, values in columns.items()}
    return Series(f"indices/{name}", xr.Dataset(variables, {"time": to_datetime(starts[known])}))


def measured(found: list[Series], fault: str | None) -> list[Series]:
    """Those that have rows; an error if none has."""
    kept = [Series(each.group, each.dataset, (), fault) for each in found if each.dataset.time.size]
    if not kept:
        raise FormatError("it holds no measured index: every value is missing")
    return kept
