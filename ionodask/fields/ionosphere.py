"""What an ionosphere is."""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.fields.column_peaks import column_peaks
from ionodask.fields.line_nodes import line_nodes
from ionodask.mapping.given_points import as_array, as_times
from ionodask.physics.constants import POLAR_RADIUS, TECU_PER_KM
from ionodask.physics.f2_peak import plasma_frequency
from ionodask.physics.time import date_range, to_seconds
from ionodask.store.schema.ionosphere_variables import FAMILY

#: Kernels are given about so many points at a time.
_BATCH = 1_000_000


class Ionosphere:
    """Electron density at any place and time: `density`, `peak` and `tec`.

    Times are UTC, as `datetime64`, `datetime` or text. Latitudes are geodetic degrees, longitudes
    degrees east in any range, and altitudes km above the WGS84 ellipsoid. Arguments broadcast:
    by name if any is a `DataArray`, and lazily if any is a dask array. Outside its times, places
    and heights the result is NaN.
    """

    # A subclass sets these and writes `density_at`. It may replace the other kernels by faster
    # ones. All take flat float64 arrays of UTC seconds, degrees and km: finite, within `spans`
    # and the heights, with longitudes from -180 to 180. It must pickle.

    #: What tables and figures call it.
    name: str
    #: km, rising. It is known from the first to the last, and nearly linear between neighbours.
    heights: Array
    #: The times that it covers: rising (start, end) pairs of UTC seconds, ends included.
    spans: Array = np.array([[-np.inf, np.inf]])
    #: Whether `peak_at` also gives `nmf2_sigma` and `hmf2_sigma`.
    uncertain: bool = False

    def density(self, time: Any, latitude: Any, longitude: Any, altitude: Any) -> Any:
        """Electron density in m-3."""
        (result,) = self._map(_density, ["ne"], time, latitude, longitude, altitude)
        return result

    def peak(self, time: Any, latitude: Any, longitude: Any) -> xr.Dataset:
        """The F2 peak's `nmf2`, `hmf2` and `fof2`, with any sigmas, and `vtec` up to its top."""
        names = self.peak_names
        results = self._map(_peak, names, time, latitude, longitude)
        arrays = (_described(xr.DataArray(x), name) for name, x in zip(names, results, strict=True))
        return xr.Dataset(dict(zip(names, arrays, strict=True)), attrs={"ionosphere": self.name})

    def tec(self, time: Any, start: Any, end: Any) -> Any:
        """TECU along straight lines between Earth-fixed points: km, with x, y, z on the last axis.

        Only the part of a line between its lowest and highest heights counts. A line that has no
        such part is NaN.
        """
        first, last = _xyz("start", start), _xyz("end", end)
        _warn_if_underground("start", first)
        _warn_if_underground("end", last)
        (result,) = self._map(_tec, ["tec"], time, *first, *last)
        return result

    @property
    def peak_names(self) -> list[str]:
        """The variables of `peak`."""
        sigmas = ["nmf2_sigma", "hmf2_sigma", "fof2_sigma"] if self.uncertain else []
        return ["nmf2", "hmf2", "fof2", "vtec", *sigmas]

    def covers(self, seconds: Array) -> Array:
        """Whether each of some UTC seconds is among its times."""
        span = np.searchsorted(self.spans[:, 0], seconds, side="right") - 1
        return (span >= 0) & (seconds <= self.spans[span, 1]) & np.isfinite(seconds)

    def announce(self, seconds: Array) -> None:
        """Warn of anything that its user must know about these times. Tasks do not call this."""

    @property
    def period(self) -> str:
        """Its times, for a message."""
        if not np.isfinite(self.spans).all():
            return "any time"
        return date_range(self.spans) + (" with gaps" if len(self.spans) > 1 else "")

    def __repr__(self) -> str:
        return f"<ionosphere {self.name}: {self.period}, {self.heights[0]:g} to {self.top:g} km>"

    @property
    def top(self) -> float:
        """km: the greatest height that it ever reaches."""
        return float(self.heights[-1])

    def top_at(self, seconds: Array) -> Array:
        """km: the height up to which it is known at each time."""
        return np.full(len(seconds), self.heights[-1], np.float64)

    def density_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitude: Array
    ) -> Array:
        """m-3 at each point."""
        raise NotImplementedError

    def columns_at(
        self, seconds: Array, latitude: Array, longitude: Array, altitudes: Array
    ) -> Array:
        """m-3 on (place, altitude). The altitudes rise, and may go beyond `top_at`: NaN there."""
        out = np.full((len(seconds), len(altitudes)), np.nan)
        place, level = known = np.nonzero(altitudes <= self.top_at(seconds)[:, None])
        where = seconds[place], latitude[place], longitude[place]
        out[known] = self.density_at(*where, altitudes[level])
        return out

    def peak_at(self, seconds: Array, latitude: Array, longitude: Array) -> dict[str, Array]:
        """`nmf2`, `hmf2` and `vtec` at each place."""
        heights = np.asarray(self.heights, np.float64)
        columns = self.columns_at(seconds, latitude, longitude, heights)
        nmf2, hmf2, content = column_peaks(columns, heights, self.top_at(seconds))
        return {"nmf2": nmf2, "hmf2": hmf2, "vtec": TECU_PER_KM * content}

    def tec_along(self, seconds: Array, starts: Array, ends: Array) -> Array:
        """TECU along each line, whose ends are on (line, 3)."""
        heights = np.asarray(self.heights, np.float64)
        line, weight, *place = line_nodes(starts, ends, heights, self.top_at(seconds))
        content = np.bincount(line, weight * self.density_at(seconds[line], *place), len(seconds))
        return np.where(np.bincount(line, minlength=len(seconds)), TECU_PER_KM * content, np.nan)

    def columns(self, seconds: Array, latitude: Array, longitude: Array, altitudes: Array) -> Array:
        """`columns_at` for flat arrays that may lie outside it."""
        altitudes = np.asarray(altitudes, np.float64)
        out = np.full((len(seconds), len(altitudes)), np.nan, np.float32)
        levels = np.flatnonzero((altitudes >= self.heights[0]) & (altitudes <= self.top))
        inside = self.covers(seconds) & _on_earth(latitude, longitude)
        for rows in _batches(inside, len(altitudes)) if len(levels) else ():
            place = _place(seconds[rows], latitude[rows], longitude[rows])
            out[rows, levels[0] : levels[-1] + 1] = self.columns_at(*place, altitudes[levels])
        return out

    def _map(self, kernel: Callable[..., None], names: list[str], time: Any, *rest: Any) -> Any:
        points = [as_times(time), *map(_as_numbers, rest)]
        times = points[0].data if isinstance(points[0], xr.DataArray) else points[0]
        if isinstance(times, np.ndarray):
            self.announce(to_seconds(times).ravel())

        def apply(*arrays: Any) -> Any:
            stacked = _broadcast(self, kernel, len(names), arrays)
            parts = tuple(stacked[index] for index in range(len(names)))
            return parts if len(names) > 1 else parts[0]

        labelled = any(isinstance(each, xr.DataArray) for each in points)
        try:
            if labelled:
                outputs: Any = [[]] * len(names)
                made = xr.apply_ufunc(
                    apply, *points, dask="allowed", output_core_dims=outputs, keep_attrs=False
                )
            else:
                made = apply(*points)
        except _ShapesDiffer:
            shapes = ", ".join(str(each.shape) for each in points)
            raise IonodaskError(f"times and places of shapes {shapes} do not broadcast") from None
        results = made if len(names) > 1 else [made]
        return list(map(_described, results, names)) if labelled else results


class _ShapesDiffer(Exception):
    pass


def _described(array: xr.DataArray, name: str) -> xr.DataArray:
    return array.rename(name).assign_attrs(FAMILY.variables[name].cf_attrs())


def _as_numbers(values: Any) -> Any:
    array = as_array(values)
    try:
        return array if array.dtype.kind in "fiu" else array.astype(np.float64)
    except (TypeError, ValueError):
        raise IonodaskError(f"places must be numbers, not {values!r}") from None


def _xyz(what: str, points: Any) -> list[Any]:
    array = _as_numbers(points)
    if isinstance(array, xr.DataArray) and 3 in array.shape:
        axis = [name for name, size in array.sizes.items() if size == 3][-1]
        return [array.isel({axis: index}, drop=True) for index in range(3)]
    if array.shape[-1:] != (3,):
        raise IonodaskError(f"{what} must have x, y and z on its last axis, not {array.shape}")
    return [array[..., index] for index in range(3)]


def _warn_if_underground(what: str, xyz: list[Any]) -> None:
    """Latitude, longitude and altitude, taken for x, y and z, would give a likely TEC."""
    if any(dask.is_dask_collection(each) for each in xyz):
        return
    radius = np.sqrt(sum(np.square(np.asarray(each), dtype=np.float64) for each in xyz))
    if deep := np.count_nonzero(radius < POLAR_RADIUS - 100):
        log.warning(
            "tec: %s lies deep in the Earth at %d points: it takes Earth-fixed x, y and z in km",
            what,
            deep,
        )


def _broadcast(
    ionosphere: Ionosphere, kernel: Callable[..., None], count: int, points: Sequence[Any]
) -> Any:
    """A kernel's `count` results, along a first axis."""
    try:
        np.broadcast_shapes(*(each.shape for each in points))
    except ValueError:
        raise _ShapesDiffer from None
    if not any(isinstance(each, da.Array) for each in points):
        return _block(ionosphere, *points, kernel=kernel, count=count)
    blocks = da.broadcast_arrays(*points)
    # One task holds the ionosphere for all the others, and nothing hashes its data.
    held = dask.delayed(ionosphere, name=f"ionosphere-{uuid.uuid4().hex}", traverse=False)
    layout: dict[str, Any] = {"new_axis": 0, "chunks": ((count,), *blocks[0].chunks)}
    meta = np.empty((0,) * (blocks[0].ndim + 1))
    return da.map_blocks(_block, held, *blocks, kernel=kernel, count=count, meta=meta, **layout)


def _block(
    ionosphere: Ionosphere, time: Array, *rest: Array, kernel: Callable[..., None], count: int
) -> Array:
    points = np.broadcast_arrays(to_seconds(time), *rest)
    flat = [np.array(each, np.float64, order="C").ravel() for each in points]
    out = np.full((count, points[0].size), np.nan)
    kernel(ionosphere, out, *flat)
    return out.reshape(count, *points[0].shape)


def _on_earth(latitude: Array, longitude: Array) -> Array:
    return (np.abs(latitude) <= 90) & np.isfinite(longitude)


def _place(seconds: Array, latitude: Array, longitude: Array) -> tuple[Array, Array, Array]:
    east = np.asarray(longitude, np.float64)
    return seconds, np.asarray(latitude, np.float64), east - 360 * np.rint(east / 360)


def _batches(kept: Array, points_each: int, seconds: Array | None = None) -> list[Array]:
    """The positions that are kept; with `seconds` in order of time, so that no day loads twice."""
    rows, size = np.flatnonzero(kept), max(_BATCH // points_each, 1)
    if seconds is not None and len(rows) > size:
        rows = rows[np.argsort(seconds[rows], kind="stable")]
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _density(of: Ionosphere, out: Array, *points: Array) -> None:
    seconds, latitude, longitude, altitude = points
    inside = of.covers(seconds) & _on_earth(latitude, longitude) & (altitude >= of.heights[0])
    for rows in _batches(inside, 1, seconds):
        rows = rows[altitude[rows] <= of.top_at(seconds[rows])]
        if len(rows):
            place = _place(seconds[rows], latitude[rows], longitude[rows])
            out[0, rows] = of.density_at(*place, altitude[rows])


def _peak(of: Ionosphere, out: Array, seconds: Array, latitude: Array, longitude: Array) -> None:
    inside = of.covers(seconds) & _on_earth(latitude, longitude)
    for rows in _batches(inside, len(of.heights), seconds):
        found = of.peak_at(*_place(seconds[rows], latitude[rows], longitude[rows]))
        found["fof2"] = plasma_frequency(found["nmf2"])
        if of.uncertain:
            found["fof2_sigma"] = found["fof2"] * found["nmf2_sigma"] / found["nmf2"] / 2
        out[:, rows] = [found[name] for name in of.peak_names]


def _tec(of: Ionosphere, out: Array, seconds: Array, *parts: Array) -> None:
    ends = np.stack(parts, axis=1)
    inside = of.covers(seconds) & np.isfinite(ends).all(axis=1)
    for rows in _batches(inside, 4 * len(of.heights) + 200, seconds):
        starts, stops = (np.ascontiguousarray(each) for each in np.hsplit(ends[rows], 2))
        out[0, rows] = of.tec_along(seconds[rows], starts, stops)
