"""A fitted ionosphere read through the plain grid that is kept for each of its days."""

import numpy as np
import xarray as xr

from ionodask.fields.density_grid import DensityGrid
from ionodask.fields.piecewise_ionosphere import PiecewiseIonosphere, spans_of
from ionodask.physics.time import DAY, to_seconds


class DailyGrids(PiecewiseIonosphere):
    """From `ne` on (time, hour, altitude, latitude, longitude), NaN above each day's top."""

    def __init__(self, days: xr.Dataset, name: str) -> None:
        self.name, self.ne = name, days["ne"]
        self.heights = days["altitude"].to_numpy().astype(np.float64)
        self.starts = to_seconds(days["time"].to_numpy())
        self.spans = spans_of(self.starts, self.starts + DAY)

    def load(self, period: int) -> DensityGrid:
        day = self.ne.isel(time=period).compute(scheduler="synchronous")
        values = day.transpose("hour", "latitude", "longitude", "altitude").to_numpy()
        levels = 1 + np.flatnonzero(np.isfinite(values).any(axis=(0, 1, 2))).max(initial=1)
        epochs = self.starts[period] + 3600 * day["hour"].to_numpy()
        places = day["latitude"].to_numpy(), day["longitude"].to_numpy()
        return DensityGrid(values[..., :levels], epochs, *places, self.heights[:levels])
