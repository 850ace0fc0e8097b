"""A map product as IONEX files, one a day."""

import os
from dataclasses import dataclass

from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.formats.ionex.ionex_days import day_paths, save_day
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.formats.output import absolute
from ionodask.mapping.daily_maps import days_of, maps_of_day
from ionodask.mapping.vtec_field import epochs_of
from ionodask.physics.time import DAY, TimeLike, date_range, parse_range
from ionodask.store.reader import Store, StoreLike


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
    paths = day_paths(target, product, days, group)
    files, options = list(zip(days, paths, strict=True)), _Options(rms, global_grid, rtklib)
    return list(run_tasks(_write_day, files, opened, product, options, label="writing IONEX"))


def _write_day(file: tuple[float, str], store: Store, product: str, options: _Options) -> str:
    midnight, path = file
    maps = maps_of_day(
        store, product, midnight, global_grid=options.global_grid, rtklib=options.rtklib
    )
    data = write_ionex(maps, rms=options.rms, comments=[f"Product {product}"])
    save_day(path, data)
    return path
