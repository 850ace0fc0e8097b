"""A table of map values at one place."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.formats.output import check_out
from ionodask.formats.tables.table_writer import write_csv
from ionodask.mapping.map_stack import MapStack
from ionodask.mapping.vtec_field import epochs_of, map_products
from ionodask.physics.time import (
    DAY,
    TimeLike,
    date_range,
    parse_range,
    parse_time,
    to_datetime,
    to_seconds,
)
from ionodask.store.reader import Store, StoreLike

_DAYS_A_TASK = 8
_MAX_TIMES = 20_000_000


def sample(
    store: StoreLike,
    *,
    latitude: float,
    longitude: float,
    maps: Names | None = None,
    time: TimeLike | Iterable[TimeLike] | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    step: float | None = None,
    rotate: bool = True,
    weighted: bool = False,
    rms_offset: float = 0.0,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Vertical TEC and its RMS at a place, by the rules of `interpolate_vtec`.

    Args:
        store: The store that holds the maps.
        latitude (DEGREES): Degrees north.
        longitude (DEGREES): Degrees east.
        maps (PRODUCT): One product or several; by default all.
        time (TIME): One time or several, UTC, such as `2015-01-31T12:00`. Otherwise the times run
            from `start` to `end`.
        start: The first day or time; by default the product's first epoch.
        end: The last day, included, or time; by default the product's last epoch.
        step (MINUTES): Minutes between the times; by default the product's own epochs are taken.
        rotate: Turn each map with the Sun.
        weighted: Weight the nodes by their RMS.
        rms_offset (TECU): TECU to take off the RMS for the weights.
        out (FILE.csv): A CSV file to write.
        workers: Start so many local processes.
        scheduler: Use the dask scheduler at this address.

    Returns:
        A row for each `maps` and `time`: `latitude`, `longitude`, and `vtec` and `rms` in TECU.
    """
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise IonodaskError(f"latitude {latitude:g}, longitude {longitude:g} is no place on Earth")
    if time is not None and (start, end, step) != (None, None, None):
        raise IonodaskError("give either --time, or --start, --end and --step")
    if step is not None and not 0 < step < 1e9:
        raise IonodaskError(f"--step must be a positive number of minutes, not {step:g}")
    if not np.isfinite(rms_offset):
        raise IonodaskError(f"--rms-offset must be a number of TECU, not {rms_offset}")
    check_out(out, ".csv")
    opened = Store.open(store)
    epochs = {product: epochs_of(opened, product) for product in map_products(opened, maps or None)}
    given = None if time is None else _given(time)
    options = {"rotate": rotate, "rms_offset": rms_offset}

    tables = []
    with cluster(workers, scheduler):
        for product, own in epochs.items():
            seconds = _between(own, start, end, step) if given is None else given
            order = np.argsort(seconds, kind="stable")
            runs = np.split(
                order, np.flatnonzero(np.diff(seconds[order] // (_DAYS_A_TASK * DAY))) + 1
            )
            arguments = opened, product, (latitude, longitude), weighted, options
            items = [seconds[run] for run in runs if len(run)]
            values = np.full((len(seconds), 2), np.nan)
            found = run_tasks(_sample, items, *arguments, label=f"sampling {product}")
            values[order] = np.concatenate([values[:0], *found])
            place = {"maps": product, "time": to_datetime(seconds), "latitude": latitude}
            columns = {"longitude": longitude, "vtec": values[:, 0], "rms": values[:, 1]}
            tables.append(pd.DataFrame(place | columns))
            _warn_of_gaps(opened, product, own, values[:, 0])
    table = pd.concat(tables, ignore_index=True)
    if out is not None:
        write_csv(table, out)
    return table


def _given(time: TimeLike | Iterable[TimeLike]) -> Array:
    several = [time] if isinstance(time, str) or not isinstance(time, Iterable) else time
    return to_seconds(np.array([parse_time(each) for each in several], "datetime64[us]"))


def _between(
    epochs: Array, start: TimeLike | None, end: TimeLike | None, step: float | None
) -> Array:
    first, last = parse_range(start, end)
    if end is not None and last == to_seconds(parse_time(end)):
        last += 1e-3  # A time, unlike the midnight after a day, is included.
    if step is None:
        return epochs[(first <= epochs) & (epochs < last)]
    first, last = epochs[0] if start is None else first, epochs[-1] + 1e-3 if end is None else last
    if last - first > _MAX_TIMES * 60 * step:
        raise IonodaskError(f"that is more than {_MAX_TIMES:,} times: choose a longer --step")
    return first + 60 * step * np.arange(np.ceil((last - first) / (60 * step)))


def _sample(
    seconds: Array,
    store: Store,
    product: str,
    place: tuple[float, float],
    weighted: bool,
    options: dict[str, Any],
) -> Array:
    maps = store.window(f"maps/{product}", seconds[0], seconds[-1] + 1e-3, pad=1)
    stacks = (MapStack.of(maps, name, weighted=weighted) for name in ("vtec", "rms"))
    return np.column_stack([stack(seconds, *place, **options) for stack in stacks])


def _warn_of_gaps(store: Store, product: str, epochs: Array, vtec: Array) -> None:
    missing = int(np.isnan(vtec).sum())
    if missing or not len(vtec):
        maps = store.dataset(f"maps/{product}", chunks=None)
        log.warning(
            "%r has %s: it runs from %s, over latitudes %g to %g and longitudes %g to %g",
            product,
            f"no value at {missing} of {len(vtec)} times" if missing else "no maps then",
            date_range(epochs),
            *maps["latitude"].to_numpy()[[0, -1]],
            *maps["longitude"].to_numpy()[[0, -1]],
        )
