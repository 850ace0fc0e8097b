"""The times and places that users ask for, as arrays."""

from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.physics.time import parse_time


def as_array(values: Any) -> Any:
    """An array, unless it is xarray's or dask's already."""
    return values if isinstance(values, xr.DataArray | da.Array) else np.asarray(values)


def as_times(time: Any) -> Any:
    """Likewise, of `datetime64` in UTC."""
    if isinstance(getattr(time, "dtype", None), pd.DatetimeTZDtype):
        time = pd.DatetimeIndex(time).tz_convert(None)
    time = as_array(time)
    if time.dtype.kind == "M":
        return time
    if time.dtype.kind not in "OU" and time.size:
        raise IonodaskError(f"times must be datetime64, datetime or text, not {time.dtype}")
    parsed = [None if pd.isna(each) else parse_time(each) for each in np.ravel(time)]
    values = np.array(parsed, "datetime64[us]").reshape(time.shape)
    return time.copy(data=values) if isinstance(time, xr.DataArray) else values
