"""Where and when profiles were retrieved."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from ionodask.analysis.coverage_result import Counts, coverage_dataset, daily_table, write_coverage
from ionodask.analysis.grouping import Grouping, group_keys, parse_groupings
from ionodask.analysis.regions import Region, parse_regions
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_list, choose, positive
from ionodask.core.parallel import cluster
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.context import CONTEXT
from ionodask.datasets.product_names import main_product
from ionodask.datasets.profile_sources import ProfilesLike, open_source
from ionodask.datasets.selected_peaks import Block, Funnel, SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike, warn_of_unindexed
from ionodask.formats.output import check_out
from ionodask.formats.tables.table_writer import write_csv
from ionodask.physics import time as clock
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import DAY, TimeLike

BLOCK_ROWS = 2**18

_UNITS = {"day": "D", "month": "M", "year": "Y"}
_MAX_CELLS = 2**27


@dataclass(frozen=True)
class _Job:
    by: str
    #: The first edge, the last edge and the cell size of each axis.
    axes: dict[str, tuple[float, float, float]]
    regions: list[Region]
    #: The bins, if it goes by context.
    context: Grouping | None


@with_shared_options
def coverage(
    store: ProfilesLike,
    *,
    profiles: str | xr.Dataset | None = None,
    by: str = "month",
    cell: float = 1.0,
    local_time: float | None = None,
    region: Names = (),
    quality: str = "all",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: str | PathLike[str] | None = None,
    daily: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Count a product's profiles by the place of their F2 peak.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles.
        profiles (NAME): The product; by default `abel`, or else the first that holds a profile.
        by (PERIOD): `day`, `month`, `year`, `mission`, or bins of the context, such as `kp:0,3,9`.
        cell (DEGREES): The size of a cell.
        local_time (HOURS): Also count by local time, in bins this wide.
        region (NAME=S,N,W,E): A box in degrees, beside the built-in `global` and `brazil`.
        out (FILE.nc): Save all the counts as netCDF.
        daily (FILE.csv): Save each region's daily count and share.

    Returns:
        A lazy `count` on (period, latitude, longitude) for the periods that hold a profile;
        `daily_count` and `daily_share` on (day, region); and `total` and `share` on region.
    """
    name, _, bins = by.partition(":")
    name = choose("period", name, (*_UNITS, "mission", *CONTEXT))
    if bins and name not in CONTEXT:
        raise IonodaskError(f"--by {name} takes no bins")
    context = parse_groupings([by], altitude=False)[0] if name in CONTEXT else None
    by = name
    (size,) = positive("cell", [cell])
    axes = {"latitude": (-90.0, 90.0, size), "longitude": (-180.0, 180.0, size)}
    if local_time is not None:
        axes["local_time"] = (0.0, 24.0, positive("local-time", [local_time])[0])
    if math.prod((last - first) / step for first, last, step in axes.values()) > _MAX_CELLS:
        raise IonodaskError(f"that is over {_MAX_CELLS} cells for each period: raise --cell")
    check_out(out, ".nc")
    check_out(daily, ".csv")
    source, named = open_source(store, profiles)
    selection = SelectedProfiles.of(
        source,
        [main_product(source, named)],
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        near=near,
        where=where,
    )
    regions = parse_regions(["global", "brazil", *as_list(region)])
    job = _Job(by, axes, regions, context)

    funnel, texts = Funnel(), ["mission"] * (by == "mission")
    periods: dict[Any, list[Counts]] = defaultdict(list)
    days: list[Counter[int]] = [Counter() for _ in regions]
    with cluster(workers, scheduler):
        for part in selection.map(_count, job, rows=BLOCK_ROWS, label="counting", of_first=texts):
            funnel.add(part[0])
            for period, counts in part[1].items():
                periods[period].append(counts)
            for total, more in zip(days, part[2], strict=True):
                total.update(more)
    selection.warn_of_pending(funnel)
    warn_of_unindexed(funnel.counts)

    labels = np.array(sorted(periods), object if by == "mission" else np.int64)
    result = coverage_dataset(
        labels.astype(f"M8[{_UNITS[by]}]").astype("M8[ns]") if by in _UNITS else labels,
        [periods[label] for label in labels],
        {name: _edges(*axis) for name, axis in axes.items()},
        dict(zip(regions, days, strict=True)),
    )
    if context is not None:
        about = {"long_name": f"middle of the bin of {by}"}
        for key, values in context.columns(labels).items():
            result.coords[key.replace(by, "period")] = "period", values, about if key == by else {}
    result.attrs.update(profiles=selection.products[0], by=by, cell=size, quality=quality)
    unbinned = None if periods else "no profile is in any of the bins"
    if cause := selection.why_none(funnel) or unbinned:
        result.attrs["message"] = f"nothing to count: {cause}"
        log.warning("%s", result.attrs["message"])
    if out is not None:
        write_coverage(result, out)
    if daily is not None:
        write_csv(daily_table(result), daily)
    return result


def _cells(first: float, last: float, step: float) -> int:
    return max(math.ceil((last - first) / step - 1e-9), 1)


def _edges(first: float, last: float, step: float) -> Array:
    """The last cell is narrower if `step` does not divide the axis."""
    return np.append(first + step * np.arange(_cells(first, last, step)), last)


def _count(block: Block, job: _Job) -> tuple[Funnel, dict[Any, Counts], list[dict[int, int]]]:
    """A block's counts in each period's occupied cells, and in each region on each day."""
    peaks = block.peaks()
    if job.context is not None and len(peaks.rows):
        place = {name: column[0] for name, column in peaks.values.items()}
        bins, inside = group_keys((job.context,), place.__getitem__, block.url, peaks.funnel.counts)
        peaks = peaks.only(inside)
    if not len(peaks.rows):
        return peaks.funnel, {}, [{} for _ in job.regions]
    time, latitude = peaks["time"][0], peaks["peak_latitude"][0]
    longitude = wrap_longitude(peaks["peak_longitude"][0])
    values = {"latitude": latitude, "longitude": longitude}
    if "local_time" in job.axes:
        values["local_time"] = clock.local_time(time, longitude)

    day = np.floor(time / DAY).astype(np.int64)
    calendar = np.arange(day.min(), day.max() + 1)
    day -= calendar[0]
    if job.by == "mission":
        missions = block.text("mission", peaks.rows).astype(str)
        labels, key = np.unique(missions, return_inverse=True)
    elif job.context is not None:
        labels, key = np.unique(bins[job.by][inside], return_inverse=True)
    else:
        period = calendar.astype("M8[D]").astype(f"M8[{_UNITS[job.by]}]").astype(np.int64)
        labels, period = np.unique(period, return_inverse=True)
        key = period[day]
    size = 1
    for name, (first, last, step) in job.axes.items():
        cells = _cells(first, last, step)
        key = key * cells + np.clip(((values[name] - first) / step).astype(np.int64), 0, cells - 1)
        size *= cells
    keys, counts = np.unique(key, return_counts=True)
    cuts = np.searchsorted(keys, np.arange(len(labels) + 1) * size)
    occupied, counts = (keys % size).astype(np.int32), counts.astype(np.int32)
    periods = {
        label: Counts(occupied[first:stop], counts[first:stop])
        for label, first, stop in zip(labels.tolist(), cuts, cuts[1:], strict=False)
        if stop > first
    }

    days = []
    for region in job.regions:
        inside = np.bincount(day[region.contains(latitude, longitude)], minlength=len(calendar))
        days.append(
            dict(zip(calendar[inside > 0].tolist(), inside[inside > 0].tolist(), strict=True))
        )
    return peaks.funnel, periods, days
