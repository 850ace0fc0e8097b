"""CDAAC's ionGrid: the classic NmF2 of the occultations themselves, a grid for each period."""

import numpy as np
import xarray as xr
import xxhash

from ionodask.core.codes import Quality, Status
from ionodask.core.progress import log
from ionodask.core.records import Array, Rays
from ionodask.methods.abel.classic_methods import classic_peaks
from ionodask.methods.aid import Aid, Fields, Fit, Summary, count_between
from ionodask.methods.aided.fan import Fan
from ionodask.methods.aided.grid_periods import period_bounds, periods_of
from ionodask.methods.aided.nmf2_cells import Cells, cell_means, smooth_and_fill
from ionodask.methods.settings import Settings
from ionodask.physics.time import DAY, local_time, row_times, to_datetime

#: With fewer profiles than this, a grid shows little more than day and night.
_FEW_PROFILES = 300


class Nmf2Grid(Aid):
    """Each occultation reads the grid of its own period."""

    label = "NmF2 grids"
    tables = frozenset({"source", "gmrion", "quality", "grid"})
    compact = True

    @property
    def shared_name(self) -> str:
        """`nmf2`, with a suffix for other settings than the defaults."""
        given, default = (
            each.model_dump_json(include=set(self.tables)) for each in (self.settings, Settings())
        )
        return "nmf2" if given == default else f"nmf2-{xxhash.xxh32_hexdigest(given.encode())}"

    def period_of(self, times: Array) -> Array:
        return period_bounds(times, self.settings.grid.period)[0]

    def plan(self, everything: Array, wanted: Array) -> list[Fit]:
        periods = periods_of(wanted, self.settings.grid.period)
        if sparse := sum(count_between(everything, *each) < _FEW_PROFILES for each in periods):
            log.warning(
                "%d of %d NmF2 grids rest on fewer than %d profiles, and will aid little",
                *(sparse, len(periods), _FEW_PROFILES),
            )
        return [Fit(*period, (period,)) for period in periods]

    def summarise(self, rays: Rays) -> Summary:
        """The cell and NmF2 of each classic profile whose peak is a plausible F2 peak."""
        peaks = classic_peaks(rays, self.settings)
        plausible = peaks["quality"] & (Quality.peak_height | Quality.peak_at_top).value == 0
        good = (peaks["status"] == 0) & plausible & (peaks["nmf2"] > 0)
        places = (peaks[name][good] for name in ("local_time", "peak_latitude", "peak_longitude"))
        return {
            "middle": row_times(rays.header)[good],
            "cell": Cells.of(self.settings.grid).index(*places).astype(np.int32),
            "nmf2": peaks["nmf2"][good],
        }

    def fit(self, fit: Fit, summary: Summary) -> list[xr.Dataset]:
        if not summary:
            return []
        cells = Cells.of(self.settings.grid)
        means, count = cell_means(cells, summary["cell"], summary["nmf2"])
        smoothed = smooth_and_fill(cells, means, count, 1970 + fit.start / (365.25 * DAY))
        dims = ("time", "local_time", "latitude", "longitude")
        grids = {"nmf2": smoothed, "cell_mean": means, "count": count}
        variables = {name: (dims, grid[None].astype(np.float32)) for name, grid in grids.items()}
        return [xr.Dataset(variables, {"time": to_datetime([fit.start]), **vars(cells)})]

    def unpack(self, field: xr.Dataset) -> Array:
        return field["nmf2"].to_numpy()

    def sample(self, fields: Fields, rays: Rays, fan: Fan) -> tuple[Array, Array]:
        """The grids as the field of an aided inversion."""
        cells = Cells.of(self.settings.grid)
        starts = self.period_of(row_times(rays.header))[fan.rows]
        values = np.full(fan.latitude.shape, np.nan)
        for start in np.unique(starts[np.isfinite(starts)]):
            if (grid := fields(start)) is not None:
                here = starts == start
                hours = local_time(fan.time[here, None], fan.longitude[here])
                values[here] = cells.read(grid, hours, fan.latitude[here], fan.longitude[here])
        return values, np.where(fan.touches(values), 0, Status.no_background.value)
