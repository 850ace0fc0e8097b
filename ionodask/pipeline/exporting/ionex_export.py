"""A map product as IONEX files, one a day."""

import gzip
import os
import re
from dataclasses import dataclass

import fsspec
import numpy as np
import pandas as pd

from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.formats.ionex.ionex_names import short_name
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.formats.output import absolute
from ionodask.mapping.daily_maps import days_of, maps_of_day
from ionodask.mapping.vtec_field import epochs_of
from ionodask.physics.time import DAY, TimeLike, date_range, parse_range
from ionodask.store.reader import Store, StoreLike

#: A name that asks for one IONEX file, where any other is a folder.
FILE_NAME = re.compile(r"\.(\d\di|inx|ionex)(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class _Options:
    rms: bool
    global_grid: bool
    rtklib: bool


def export_ionex(
    store: StoreLike,
    group: str,
    out: str | os.PathLike[str],
    *,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    rms: bool = True,
    global_grid: bool = False,
    rtklib: bool = False,
) -> list[str]:
    """Write each day that `start` to `end` touches into the folder `out`; return the paths.

    `out` may name the file instead, if there is one day. Values are written as they are stored,
    unless `rtklib` asks for the changes of `maps_of_day`.
    """
    opened, product, target = Store.open(store), group.removeprefix("maps/"), absolute(out)
    epochs = epochs_of(opened, product)
    first, last = parse_range(start, end)
    days = days_of(epochs)
    days = days[(days + DAY > first) & (days < last)].tolist()
    if not days:
        raise IonodaskError(f"{group} has no maps on those days: it runs from {date_range(epochs)}")
    if not FILE_NAME.search(target):
        dates = pd.to_datetime(np.array(days), unit="s")
        paths = [f"{target}/{short_name(product, each.year, each.day_of_year)}" for each in dates]
    elif len(days) == 1:
        paths = [target]
    else:
        raise IonodaskError(
            f"{group} has {len(days)} days, and an IONEX file holds one: "
            "name a folder, or choose a day with --start and --end"
        )
    files, options = list(zip(days, paths, strict=True)), _Options(rms, global_grid, rtklib)
    return list(run_tasks(_write_day, files, opened, product, options, label="writing IONEX"))


def _write_day(file: tuple[float, str], store: Store, product: str, options: _Options) -> str:
    midnight, path = file
    maps = maps_of_day(
        store, product, midnight, global_grid=options.global_grid, rtklib=options.rtklib
    )
    data = write_ionex(maps, rms=options.rms, comments=[f"Product {product}"])
    filesystem, name = fsspec.core.url_to_fs(path)
    if "://" not in path:
        filesystem.makedirs(name.rpartition("/")[0] or "/", exist_ok=True)
    filesystem.pipe_file(
        name, gzip.compress(data, mtime=0) if path.lower().endswith(".gz") else data
    )
    return path
