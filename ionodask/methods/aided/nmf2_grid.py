"""CDAAC's ionGrid: the classic NmF2 of a store's own occultations, a grid for each period."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import xarray as xr
import xxhash

from ionodask.core.codes import Quality, Status
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array, Rays
from ionodask.core.version import __version__
from ionodask.formats.series import Series
from ionodask.methods.abel.abel_method import invert_abel
from ionodask.methods.aided.fan import Fan
from ionodask.methods.aided.grid_periods import GridCache, period_bounds, periods_of, stored_grids
from ionodask.methods.aided.nmf2_cells import Cells, cell_means, smooth_and_fill
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.settings import AltitudeSettings, Settings
from ionodask.physics.time import DAY, local_time, to_datetime, to_seconds
from ionodask.pipeline.retrieval.loading import load_rays
from ionodask.store import catalogue
from ionodask.store.occultations import fingerprint, row_times
from ionodask.store.pieces import Piece, stage
from ionodask.store.reader import Store
from ionodask.store.series_merging import merge
from ionodask.store.spans import Span
from ionodask.store.writer import Writer

_ROWS_A_TASK = 2048
#: Grids are committed in waves. The driver holds eight bytes for each occultation of one wave.
_ROWS_A_WAVE, _PERIODS_A_WAVE = 1_000_000, 500
#: With fewer profiles than this, a grid shows little more than day and night.
_FEW_PROFILES = 300
#: The settings that change a grid.
_TABLES = {"source", "gmrion", "quality", "grid"}
_PEAK = np.dtype([("cell", "i4"), ("nmf2", "f4")])


@dataclass(frozen=True)
class _Period:
    start: float
    rows: Array
    fingerprint: float


def grid_name(settings: Settings) -> str:
    """`nmf2`, with a suffix for other settings than the defaults. Products share a grid."""
    given, default = (each.model_dump_json(include=_TABLES) for each in (settings, Settings()))
    return "nmf2" if given == default else f"nmf2-{xxhash.xxh32_hexdigest(given.encode())}"


def build_grids(writer: Writer, settings: Settings, times: Array) -> list[Span]:
    """Bring the grids of the periods that hold `times` up to date."""
    periods = periods_of(times, settings.grid.period)
    for wave in _waves(_outdated(writer.store, settings, periods)):
        parts = [
            np.split(each.rows, range(_ROWS_A_TASK, len(each.rows), _ROWS_A_TASK)) for each in wave
        ]
        tasks = [rows for part in parts for rows in part]
        found = iter(list(run_tasks(_peaks, tasks, writer.store, settings, label="classic peaks")))
        items = [
            (period.start, period.fingerprint, np.concatenate(list(islice(found, len(part)))))
            for period, part in zip(wave, parts, strict=True)
        ]
        if sparse := sum(len(peaks) < _FEW_PROFILES for *_, peaks in items):
            log.warning(
                "%d of %d NmF2 grids rest on fewer than %d profiles, and will aid little",
                *(sparse, len(items), _FEW_PROFILES),
            )
        merge(writer, list(run_tasks(_grid, items, writer.store, settings, label="NmF2 grids")))
    return [Span(start, end, start, end) for start, end in periods]


def _outdated(
    store: Store, settings: Settings, periods: list[tuple[float, float]]
) -> Iterator[_Period]:
    built = {}
    if (grids := stored_grids(store, grid_name(settings))) is not None:
        starts = to_seconds(grids["time"].to_numpy())
        built = dict(zip(starts, grids["fingerprint"].to_numpy(), strict=True))
    times = row_times(store)
    order = np.argsort(times)
    times = times[order]
    for start, end in periods:
        rows = np.sort(order[slice(*np.searchsorted(times, [start, end]))])
        inputs = f"{__version__} {fingerprint(store, rows, settings.source)}"
        digest = xxhash.xxh64_intdigest(inputs.encode()) >> 12  # A float64 holds 52 bits exactly.
        if built.get(start) != digest:
            yield _Period(start, rows, float(digest))


def _waves(periods: Iterator[_Period]) -> Iterator[list[_Period]]:
    wave: list[_Period] = []
    for period in periods:
        rows = len(period.rows) + sum(len(each.rows) for each in wave)
        if wave and (rows > _ROWS_A_WAVE or len(wave) == _PERIODS_A_WAVE):
            yield wave
            wave = []
        wave.append(period)
    if wave:
        yield wave


def _peaks(rows: Array, store: Store, settings: Settings) -> Array:
    """The cell and NmF2 of each classic profile whose peak is a plausible F2 peak."""
    cells, found = Cells.of(settings.grid), [np.empty(0, _PEAK)]
    peaks_only = settings.model_copy(update={"altitude": AltitudeSettings(step=840.0)})
    for _, rays in load_rays(store, rows, settings):
        profiles = derive_profiles(rays, invert_abel(rays), peaks_only)
        plausible = profiles["quality"] & (Quality.peak_height | Quality.peak_at_top).value == 0
        good = (profiles["status"] == 0) & plausible & (profiles["nmf2"] > 0)
        peaks = np.empty(good.sum(), _PEAK)
        places = (
            profiles[name][good] for name in ("local_time", "peak_latitude", "peak_longitude")
        )
        peaks["cell"], peaks["nmf2"] = cells.index(*places), profiles["nmf2"][good]
        found.append(peaks)
    return np.concatenate(found)


def _grid(item: tuple[float, float, Array], store: Store, settings: Settings) -> Piece:
    start, digest, peaks = item
    cells = Cells.of(settings.grid)
    means, count = cell_means(cells, peaks["cell"], peaks["nmf2"])
    smoothed = smooth_and_fill(cells, means, count, 1970 + start / (365.25 * DAY))
    dims = ("time", "local_time", "latitude", "longitude")
    grids = {"nmf2": smoothed, "cell_mean": means, "count": count}
    dataset = xr.Dataset(
        {name: (dims, grid[None].astype(np.float32)) for name, grid in grids.items()},
        {"time": to_datetime([start]), **vars(cells)},
        {"settings": settings.model_dump_json(include=_TABLES)},
    ).assign(fingerprint=("time", [digest]))
    return stage(store, Series(f"grids/{grid_name(settings)}", dataset))


class Nmf2Field:
    """The stored grids as a field: each occultation reads that of its own period."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.period, self.cells = settings.grid.period, Cells.of(settings.grid)
        self.grids = GridCache(store, grid_name(settings), "nmf2")

    def __call__(self, rays: Rays, fan: Fan) -> tuple[Array, Array]:
        starts = period_bounds(catalogue.row_times(rays.header), self.period)[0][fan.rows]
        values = np.full(fan.latitude.shape, np.nan)
        for start in np.unique(starts[np.isfinite(starts)]):
            here = starts == start
            hours = local_time(fan.time[here, None], fan.longitude[here])
            grid = self.grids[start]
            values[here] = self.cells.read(grid, hours, fan.latitude[here], fan.longitude[here])
        return values, np.where(fan.touches(values), 0, Status.no_background.value)
