"""IRI in the middle of each month, kept in the store so that it is computed once."""

import numpy as np
import xarray as xr

from ionodask.core.parallel import run_tasks
from ionodask.core.records import Array
from ionodask.formats.series import Series
from ionodask.methods.aided.grid_periods import GridCache, periods_of, read_grid, stored_grids
from ionodask.physics.iri import iri_density, typical_flux
from ionodask.physics.time import to_datetime, to_seconds
from ionodask.store.pieces import Piece, stage
from ionodask.store.reader import Store
from ionodask.store.series_merging import merge
from ionodask.store.writer import Writer

_AXES = {
    "hour": np.arange(24.0),
    "latitude": np.arange(-90, 90.1, 2.5),
    "longitude": np.arange(-180, 180, 15.0),
    "altitude": np.arange(60, 961, 15.0),
}
#: Ten bits of mantissa are plenty for a model, and compress to a third.
_KEPT_BITS = np.uint32(0xFFFFE000)


def _name(flux: float | None) -> str:
    return "iri" if flux is None else f"iri-{flux:g}"


def build_iri(writer: Writer, flux: float | None, times: Array) -> None:
    """Add the months that hold `times`, where they are not yet stored."""
    grids = stored_grids(writer.store, _name(flux))
    built = set() if grids is None else set(to_seconds(grids["time"].to_numpy()))
    if months := [start for start, _ in periods_of(times, "month") if start not in built]:
        merge(writer, list(run_tasks(_month, months, writer.store, flux, label="IRI")))


def _month(start: float, store: Store, flux: float | None) -> Piece:
    day = to_datetime(start).astype("datetime64[D]") + 14
    used = typical_flux(day) if flux is None else flux
    hours, latitudes, longitudes, altitudes = _AXES.values()
    ne = iri_density(day, hours, latitudes, longitudes, altitudes, used)
    ne = (ne.view(np.uint32) & _KEPT_BITS).view(np.float32)
    dataset = xr.Dataset(
        {"ne": (("time", *_AXES), ne[None]), "flux": ("time", [used])},
        {"time": to_datetime([start]), **_AXES},
    )
    return stage(store, Series(f"grids/{_name(flux)}", dataset))


class IriField:
    """The stored model's density, in m-3."""

    def __init__(self, store: Store, flux: float | None) -> None:
        self.grids = GridCache(store, _name(flux), "ne")

    def __call__(
        self, month: float, seconds: Array, latitude: Array, longitude: Array, altitude: Array
    ) -> Array:
        """From the month that starts at `month`. Beyond its altitudes the nearest one holds."""
        points = seconds / 3600 % 24, latitude, longitude, altitude
        hour, row, column, layer = (
            (values - axis[0]) / (axis[1] - axis[0])
            for values, axis in zip(points, _AXES.values(), strict=True)
        )
        grid = self.grids[month]
        return read_grid(grid, hour, row, column, layer.clip(0, grid.shape[-1] - 1))
