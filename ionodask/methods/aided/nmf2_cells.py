"""Peak densities averaged in cells of local time, latitude and longitude, smoothed and filled."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from ionodask.core.records import Array
from ionodask.methods.aided.aided_settings import GridSettings
from ionodask.methods.aided.grid_periods import read_grid
from ionodask.physics.geomagnetic import iri_dip_latitude

#: Gaussian widths, from coarse to fine, in hours and degrees of dip latitude.
_MAGNETIC_SCALES = ((3.0, 20.0), (1.5, 8.0), (1.0, 3.0))
#: The same in hours, degrees of latitude and degrees of longitude.
_GEOGRAPHIC_SCALES = ((4.0, 15.0, 40.0), (1.5, 4.0, 20.0))
#: A scale takes half of the misfit around a cell when this many profiles are within its reach.
_HALF_TRUST = 5.0
#: The most that one cell pulls on the logarithm, so that a wild profile makes no hill.
_MAX_MISFIT = 1.0


@dataclass(frozen=True)
class Cells:
    """The cells' centres."""

    local_time: Array
    latitude: Array
    longitude: Array

    @classmethod
    def of(cls, settings: GridSettings) -> "Cells":
        """From the steps."""

        def centres(first: float, whole: float, step: float) -> Array:
            count = round(whole / step)
            return first + (np.arange(count) + 0.5) * whole / count

        return cls(
            centres(0, 24, settings.local_time_step),
            centres(-90, 180, settings.latitude_step),
            centres(-180, 360, settings.longitude_step),
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of a grid."""
        return len(self.local_time), len(self.latitude), len(self.longitude)

    def _position(self, local_time: Array, latitude: Array, longitude: Array) -> list[Array]:
        """In cells from the grid's corner."""
        shares = local_time / 24, (latitude + 90) / 180, (longitude + 180) / 360
        return [share * size for share, size in zip(shares, self.shape, strict=True)]

    def index(self, local_time: Array, latitude: Array, longitude: Array) -> Array:
        """The flat index of each point's cell."""
        points = (np.asarray(each, np.float64) for each in (local_time, latitude, longitude))
        cell = tuple(np.floor(each).astype(np.int64) for each in self._position(*points))
        return np.ravel_multi_index(cell, self.shape, mode=("wrap", "clip", "wrap"))

    def read(self, grid: Array, local_time: Array, latitude: Array, longitude: Array) -> Array:
        """A filled grid's value at each point."""
        hour, row, column = (each - 0.5 for each in self._position(local_time, latitude, longitude))
        return read_grid(grid, hour, row.clip(0, self.shape[1] - 1), column)


def cell_means(cells: Cells, index: Array, nmf2: Array) -> tuple[Array, Array]:
    """Each cell's mean and count, without values over one standard deviation from its mean."""
    order = np.lexsort((nmf2, index))  # So that the sums do not depend on the order of ingestion.
    index, nmf2 = index[order], nmf2[order].astype(np.float64)

    def mean(index: Array, values: Array) -> tuple[Array, Array]:
        count = np.bincount(index, minlength=np.prod(cells.shape))
        return np.bincount(index, values, len(count)) / np.where(count, count, np.nan), count

    square = (nmf2 - mean(index, nmf2)[0][index]) ** 2
    kept = square <= mean(index, square)[0][index] * (1 + 1e-9)  # A pair lies exactly on the limit.
    means, count = mean(index[kept], nmf2[kept])
    return means.reshape(cells.shape), count.reshape(cells.shape)


def smooth_and_fill(cells: Cells, means: Array, count: Array, year: float) -> Array:
    """A value for every cell, by successive corrections to the logarithm (Barnes 1964).

    The first corrections pool all longitudes by dip latitude, which the equatorial crests follow.
    Detail is kept only where there are profiles enough to show it.
    """
    if not count.any():
        return np.full(cells.shape, np.nan)
    hours, rows, columns = cells.shape
    observed = np.log(np.where(count > 0, means, 1.0))
    field = np.full(cells.shape, np.average(observed, weights=count))

    def misfit() -> Array:
        return count * (observed - field).clip(-_MAX_MISFIT, _MAX_MISFIT)

    dip = iri_dip_latitude(cells.latitude[:, None], cells.longitude[None, :], year) + 90
    hour = np.arange(hours)[:, None, None]
    band = (hour * 181 + np.rint(dip).astype(np.int64)).ravel()

    def pooled(values: Array) -> Array:
        return np.bincount(band, values.ravel(), hours * 181).reshape(hours, 181)

    for time, degrees in _MAGNETIC_SCALES:
        correction = _correction(pooled(misfit()), pooled(count), (time * hours / 24, degrees))
        field += read_grid(correction, hour, dip)
    for time, north, east in _GEOGRAPHIC_SCALES:
        widths = time * hours / 24, north * rows / 180, east * columns / 360
        field += _correction(misfit(), count, widths)
    return np.exp(field)


def _correction(misfit: Array, count: Array, widths: tuple[float, ...]) -> Array:
    """The local mean of the misfit, shrunk toward zero where few profiles are near."""
    modes = ("wrap", "reflect", "wrap")[: len(widths)]
    # One profile has a weight of one in its own cell.
    reach = np.prod([max(np.sqrt(2 * np.pi) * width, 1.0) for width in widths])
    total, weight = (gaussian_filter(each * reach, widths, mode=modes) for each in (misfit, count))
    return total / (weight + _HALF_TRUST)
