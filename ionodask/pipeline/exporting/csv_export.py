"""A group as a CSV table, written a part at a time."""

import shutil
import uuid

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import track
from ionodask.core.records import Array
from ionodask.formats.output import replacing
from ionodask.formats.tables.table_writer import write_csv
from ionodask.pipeline.exporting.exported_context import context_of

#: For each family that is a table, the dimensions that its lines run over.
_DIMENSIONS = {
    "profiles": ("occultation",),
    "ionosondes": ("time",),
    "insitu": ("time",),
    "indices": ("time",),
    "maps": ("time", "latitude", "longitude"),
}
_FIRST = (
    *("id", "mission", "time", "latitude", "longitude", "altitude"),
    *("peak_latitude", "peak_longitude", "local_time", "nmf2", "hmf2", "fof2", "status", "quality"),
)
_LINES_A_PART = 200_000


def export_csv(
    dataset: xr.Dataset, group: str, rows: Array, target: str, store: str | None
) -> None:
    """Write a line for each occultation, sounding, sample or map node; a `store`'s with context."""
    dimensions = _DIMENSIONS.get(group.partition("/")[0])
    if dimensions is None:
        raise IonodaskError(f"{group} is not a table: export it as netCDF, to a name ending in .nc")
    dataset = dataset.drop_dims(set(dataset.dims) - set(dimensions))
    step = max(1, _LINES_A_PART // int(np.prod([dataset.sizes[name] for name in dimensions[1:]])))
    starts = range(0, len(rows), step)
    with replacing(target) as path, path.open("wb") as out:
        part = path.with_name(f"part-{uuid.uuid4().hex}.csv")
        for start in track(starts, len(starts), "writing CSV"):
            some = dataset.isel({dimensions[0]: rows[start : start + step]})
            if store is not None and group.startswith("profiles/"):
                some = some.assign(
                    {k: v for k, v in context_of(some, store).items() if k not in some}
                )
            write_csv(_table(some, dimensions), part)
            with part.open("rb") as lines:
                if start:
                    lines.readline()
                shutil.copyfileobj(lines, out)


def _table(dataset: xr.Dataset, dimensions: tuple[str, ...]) -> pd.DataFrame:
    frame = dataset.to_dataframe(dimensions).reset_index()
    frame = frame.drop(columns="occultation", errors="ignore")
    # One spelling throughout: pandas would choose one for each part.
    for name in frame.select_dtypes("datetime"):
        times = frame[name].dt.round("ms").to_numpy("datetime64[ms]")
        frame[name] = np.where(np.isnat(times), "", np.datetime_as_string(times))
    first = [name for name in _FIRST if name in frame]
    return frame[first + [name for name in frame if name not in first]]
