"""An ionosphere's vertical TEC as IONEX files, one a day."""

import gzip
import re
from collections import Counter
from dataclasses import replace
from os import PathLike

import numpy as np
import xarray as xr

from ionodask.analysis.sampling.grid_tiles import Grid
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.formats.ionex.ionex_names import short_name
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.formats.output import absolute, write_file
from ionodask.mapping.daily_maps import days_of
from ionodask.physics.time import DAY, to_datetime
from ionodask.pipeline.exporting.ionex_export import FILE_NAME


def write_days(grid: Grid, out: str | PathLike[str]) -> tuple[list[str], Counter[str]]:
    """`out` is a folder, or one day's file. Returns the paths, and how many values are missing."""
    target, files, missing = absolute(out), [], Counter[str]()
    product = re.sub("[^a-z0-9]", "", grid.of.name.lower())[:3].ljust(3, "x") + "g"
    midnights = days_of(grid.seconds)
    for midnight in midnights:
        seconds = grid.seconds[(grid.seconds >= midnight) & (grid.seconds <= midnight + DAY)]
        # A midnight that only closes or opens another day makes no file.
        if grid.of.covers(seconds[1:-1] if len(seconds) > 2 else seconds).any():
            date = to_datetime(midnight).astype("M8[D]").item().timetuple()
            files.append((seconds, f"{target}/{short_name(product, date.tm_year, date.tm_yday)}"))
    if not files:
        raise IonodaskError(f"{grid.of.name} has nothing then: it runs from {grid.of.period}")
    if FILE_NAME.search(target):
        if len(files) > 1:
            raise IonodaskError(
                f"there are {len(files)} days, and an IONEX file holds one: "
                "name a folder, or choose a day with --start and --end"
            )
        files = [(files[0][0], target)]
    if len(files) < len(midnights):
        log.warning("%d days lie outside it, and get no file", len(midnights) - len(files))
    timeless = replace(grid, seconds=np.zeros(0))
    missing["vtec"] = sum(run_tasks(_write_day, files, timeless, label="writing IONEX"))
    return [path for _, path in files], missing


def _write_day(file: tuple[Array, str], grid: Grid) -> int:
    seconds, path = file
    found = replace(grid, seconds=seconds).values()
    axes = {"time": to_datetime(seconds), "latitude": grid.latitude, "longitude": grid.longitude}
    tops = dict.fromkeys(f"{each(found['top']):g}" for each in (np.nanmin, np.nanmax))
    comments = [
        f"Vertical TEC of the ionosphere {grid.of.name}",
        f"It counts from {grid.of.heights[0]:g} km up to {' or '.join(tops)} km only.",
        "Maps from ground receivers also hold the TEC above that.",
    ]
    maps = xr.Dataset({"vtec": (list(axes), found["vtec"])}, axes)
    data = write_ionex(maps, exponent=-1, comments=comments)
    write_file(path, gzip.compress(data, mtime=0) if path.lower().endswith(".gz") else data)
    return int(np.isnan(found["vtec"]).sum())
