"""`ionosphere sample`."""

from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.open_ionosphere import IonosphereLike, open_ionosphere
from ionodask.fields.ionosphere import Ionosphere
from ionodask.formats.containers.compression import read_file
from ionodask.formats.output import absolute, check_out
from ionodask.formats.series import ReadOptions, Series, find_format
from ionodask.formats.tables.place_table import read_places
from ionodask.formats.tables.table_writer import write_csv
from ionodask.mapping.given_points import as_times
from ionodask.physics.time import DAY, to_datetime, to_seconds

_COLUMNS = ("time", "latitude", "longitude", "altitude")
_SHORT = {"lat": "latitude", "lon": "longitude", "alt": "altitude"}
_DAYS_A_TASK = 2


@with_shared_options
def sample(
    source: str | IonosphereLike,
    table: str | PathLike[str] | pd.DataFrame | xr.Dataset,
    *,
    name: str | None = None,
    flux: float | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    time_zone: str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Read an ionosphere at the times and places of a table, such as a satellite's track.

    Args:
        source: A store, for what `retrieve --method joint` fitted; `iri`; or a model's netCDF
            file. In Python, whatever `open_ionosphere` takes.
        table: A text table with the columns time, latitude, longitude, and for densities altitude
            (km); or a satellite's file that `ingest` reads. In Python, also a DataFrame or Dataset.
        name (NAME): Of a store: the joint product, or `iri` for IRI with its measured flux. Of a
            model: the variable.
        flux (F10.7): For IRI.
        date_order: How to read dates such as 01/02/2015.
        time_zone (ZONE): Of the table's times, such as `-03:00`; by default UTC.
        out (FILE.csv): A CSV file to write.

    Returns:
        The table's times and places in its order, with `ne` if it has altitudes, and the variables
        of `peak`. `attrs["missing"]` counts the rows that lack each.
    """
    check_out(out, ".csv")
    of = open_ionosphere(source, name, flux=flux)
    if isinstance(table, str | PathLike):
        if out is not None and absolute(out) == absolute(table):
            raise IonodaskError(f"--out is {out}, which is being read: choose another name")
        label, points = str(table), _read(Path(table).expanduser(), date_order, time_zone)
    else:
        label, points = "the table", _given(table)
    if (wrong := np.abs(points["latitude"]) > 90).any():
        raise IonodaskError(
            f"{label}: row {wrong.argmax() + 1} has the latitude {points['latitude'][wrong][0]:g}: "
            "are latitude and longitude swapped?"
        )
    seconds = points["time"]
    of.announce(seconds)

    names = ["ne"] * ("altitude" in points) + of.peak_names
    values, rows = np.full((len(names), len(seconds)), np.nan), np.flatnonzero(of.covers(seconds))
    rows = rows[np.argsort(seconds[rows], kind="stable")]
    runs = np.split(rows, np.flatnonzero(np.diff(seconds[rows] // (_DAYS_A_TASK * DAY))) + 1)
    parts = [[column[run] for column in points.values()] for run in runs]
    with cluster(workers, scheduler):
        values[:, rows] = np.hstack(list(run_tasks(_sample, parts, of, label="sampling")))

    found = dict(zip(names, values, strict=True))
    result = pd.DataFrame(points | {"time": to_datetime(seconds)} | found)
    if isinstance(table, pd.DataFrame):
        result.index = table.index.rename(None) if table.index.name in _COLUMNS else table.index
    missing = {key: int(np.isnan(each).sum()) for key, each in found.items()}
    result.attrs["missing"] = missing
    if lacking := [f"{missing[k]} have no {k}" for k in ("ne", "nmf2") if missing.get(k)]:
        flat = (np.isnan(found["nmf2"]) & np.isfinite(found["vtec"])).any()
        cause = f"they lie outside {of!r}" + ", or where it has no peak" * bool(flat)
        log.warning("of %d rows, %s: %s", len(result), " and ".join(lacking), cause)
    if out is not None:
        write_csv(result, out)
    return result


def _sample(points: list[Array], of: Ionosphere) -> Array:
    time, latitude, longitude = to_datetime(points[0]), points[1], points[2]
    densities = [of.density(time, latitude, longitude, altitude) for altitude in points[3:]]
    return np.array([*densities, *of.peak(time, latitude, longitude).values()])


def _read(path: Path, date_order: Any, time_zone: str | None) -> dict[str, Array]:
    try:
        data = read_file(path)
        if (kind := find_format(data)) is not None and not kind.last_resort:
            return _track(kind.name, kind.read(data, path.name, ReadOptions()))
        points, notices = read_places(data, date_order, time_zone)
    except FormatError as error:
        raise IonodaskError(f"{path}: {error}") from None
    for notice in notices:
        log.warning("%s: %s", path, notice)
    return {key: points[key] for key in _COLUMNS if key in points}


def _track(kind: str, series: list[Series]) -> dict[str, Array]:
    if not series or not all(each.group.startswith("insitu/") for each in series):
        raise FormatError(f"it is a {kind} file, and no table of times and places")
    for each in series:
        for notice in filter(None, [*each.notices, each.fault]):
            log.warning("%s", notice)
    return _given(pd.concat([each.dataset[list(_COLUMNS[1:])].to_dataframe() for each in series]))


def _given(table: Any) -> dict[str, Array]:
    if isinstance(table, xr.Dataset):
        table = table[[key for key in table.variables if _column(key) in _COLUMNS]].to_dataframe()
    frame = pd.DataFrame(table)
    columns = {_column(key): frame.index.get_level_values(key) for key in frame.index.names if key}
    columns |= {_column(key): column for key, column in frame.items()}
    if isinstance(frame.index, pd.DatetimeIndex):
        columns.setdefault("time", frame.index)
    if lacking := [key for key in _COLUMNS[:3] if key not in columns]:
        raise IonodaskError(f"the table has no column {' or '.join(lacking)}")
    try:
        places = {key: np.asarray(columns[key], float) for key in _COLUMNS[1:] if key in columns}
    except (TypeError, ValueError) as error:
        raise IonodaskError(f"the table's places must be numbers: {error}") from None
    return {"time": to_seconds(as_times(columns["time"])), **places}


def _column(heading: object) -> str:
    plain = str(heading).strip().lower()
    return _SHORT.get(plain, plain)
