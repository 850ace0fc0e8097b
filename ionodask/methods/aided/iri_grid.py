"""IRI in the middle of each month, tabulated once for all of that month's occultations."""

import numpy as np
import xarray as xr

from ionodask.core.records import Array
from ionodask.fields.density_grid import DensityGrid
from ionodask.methods.aid import Aid, Fields, Fit, Summary
from ionodask.methods.aided.grid_periods import period_bounds, periods_of
from ionodask.physics.iri import iri_density
from ionodask.physics.time import DAY, to_datetime

_AXES = {
    "hour": np.arange(24.0),
    "latitude": np.arange(-90, 90.1, 2.5),
    "longitude": np.arange(-180, 180, 15.0),
    "altitude": np.arange(60, 961, 15.0),
}
#: Ten bits of mantissa are plenty for a model, and compress to a third.
_KEPT_BITS = np.uint32(0xFFFFE000)


class IriGrid(Aid):
    """It takes no occultations."""

    label = "IRI"
    pools = False
    tables = frozenset({"model"})

    @property
    def shared_name(self) -> str:
        flux = self.settings.model.flux
        return "iri" if flux is None else f"iri-{flux:g}"

    def period_of(self, times: Array) -> Array:
        return period_bounds(times, "month")[0]

    def plan(self, everything: Array, wanted: Array) -> list[Fit]:
        if self.settings.model.flux is None:
            self.flux.warn_if_typical(to_datetime(wanted), monthly=True)
        return [Fit(start, start, ((start, end),)) for start, end in periods_of(wanted, "month")]

    def flux_of(self, fit: Fit) -> float:
        return self.settings.model.flux or self.flux.of_month(np.datetime64(int(fit.start), "s"))

    def fit(self, fit: Fit, summary: Summary) -> list[xr.Dataset]:
        day = to_datetime(fit.start).astype("datetime64[D]") + 14
        flux = self.flux_of(fit)
        hours, latitudes, longitudes, altitudes = _AXES.values()
        ne = iri_density(day, hours, latitudes, longitudes, altitudes, flux)
        ne = (ne.view(np.uint32) & _KEPT_BITS).view(np.float32)
        variables = {"ne": (("time", *_AXES), ne[None]), "flux": ("time", [flux])}
        return [xr.Dataset(variables, {"time": to_datetime([fit.start]), **_AXES})]

    def unpack(self, field: xr.Dataset) -> DensityGrid:
        """One day, from 0 to 24 hours of 1970, which stands for each day of the month."""
        ne, (hours, north, east, up) = field["ne"].to_numpy(), _AXES.values()
        return DensityGrid(
            np.concatenate([ne, ne[:1]]), np.append(3600 * hours, DAY), north, east, up
        )


def read_iri(
    fields: Fields, month: float, seconds: Array, latitude: Array, longitude: Array, altitude: Array
) -> Array:
    """m-3, in the month that starts at `month`. Beyond its altitudes the nearest one holds."""
    if (grid := fields(month)) is None:
        return np.full(np.shape(latitude), np.nan)
    points = seconds % DAY, latitude, longitude, altitude.clip(grid.heights[0], grid.top)
    return grid.density_at(*(np.ascontiguousarray(each, np.float64) for each in points))
