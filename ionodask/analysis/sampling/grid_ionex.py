"""An ionosphere's vertical TEC as IONEX files, one a day."""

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
from ionodask.formats.ionex.ionex_days import day_paths, save_day
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.formats.output import absolute
from ionodask.mapping.daily_maps import days_of
from ionodask.physics.time import DAY, to_datetime


def write_days(grid: Grid, out: str | PathLike[str]) -> tuple[list[str], Counter[str]]:
    """`out` is a folder, or one day's file. Returns the paths, and how many values are missing."""
    days, missing = dict[float, Array](), Counter[str]()
    product = re.sub("[^a-z0-9]", "", grid.of.name.lower())[:3].ljust(3, "x") + "g"
    midnights = days_of(grid.seconds)
    for midnight in midnights:
        seconds = grid.seconds[(grid.seconds >= midnight) & (grid.seconds <= midnight + DAY)]
        # A midnight that only closes or opens another day makes no file.
        if grid.of.covers(seconds[1:-1] if len(seconds) > 2 else seconds).any():
            days[midnight] = seconds
    if not days:
        raise IonodaskError(f"{grid.of.name} has nothing then: it runs from {grid.of.period}")
    paths = day_paths(absolute(out), product, list(days), "the grid")
    files = list(zip(days.values(), paths, strict=True))
    if len(files) < len(midnights):
        log.warning("%d days lie outside it, and get no file", len(midnights) - len(files))
    timeless = replace(grid, seconds=np.zeros(0))
    missing["vtec"] = sum(run_tasks(_write_day, files, timeless, label="writing IONEX"))
    return paths, missing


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
    save_day(path, write_ionex(maps, exponent=-1, comments=comments))
    return int(np.isnan(found["vtec"]).sum())
