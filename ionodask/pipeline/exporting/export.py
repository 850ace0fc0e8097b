"""The `export` command."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose, positive
from ionodask.core.parallel import cluster
from ionodask.core.records import Array
from ionodask.datasets.added_numbers import added_numbers
from ionodask.datasets.held_profiles import HeldProfiles
from ionodask.datasets.product_names import main_product
from ionodask.datasets.profile_sources import (
    ProfilesLike,
    open_source,
)
from ionodask.datasets.selection import NearLike, Selection, WhereLike
from ionodask.datasets.source_selection import selection_for
from ionodask.formats.ionex.ionex_days import FILE_NAME
from ionodask.formats.output import absolute, check_folder, check_out
from ionodask.physics.time import TimeLike
from ionodask.pipeline.exporting.csv_export import export_csv
from ionodask.pipeline.exporting.exported_rows import select_rows
from ionodask.pipeline.exporting.held_group import selected_dataset, stored_rows
from ionodask.pipeline.exporting.ionex_export import export_ionex
from ionodask.pipeline.exporting.ionprf_export import Layout, export_ionprf
from ionodask.pipeline.exporting.netcdf_export import export_netcdf
from ionodask.pipeline.exporting.observation_export import SPACING, export_observations
from ionodask.store.reader import Store

_TARBALL = re.compile(r"\.(tar\.gz|tgz)$", re.IGNORECASE)
_ENDINGS = {
    "netcdf": re.compile(r"\.(nc4?|netcdf)$", re.IGNORECASE),
    "csv": re.compile(r"\.csv$", re.IGNORECASE),
    "tar": _TARBALL,
    "ionex": FILE_NAME,
}
#: Each format, and the one family of groups that it takes, if it takes only one.
_FORMATS = {
    **dict.fromkeys(("netcdf", "csv")),
    **dict.fromkeys(("ionprf", "tar", "observations"), "profiles"),
    "ionex": "maps",
}
_TABLES = ("netcdf", "csv", "observations")
_FOLDER_FORMATS = {"profiles": "ionprf", "maps": "ionex"}
#: Endings that a user means as a file's, so that a folder of that name would be a surprise.
_OTHER_FILES = re.compile(
    r"\.(png|pdf|svg|html|txt|tsv|json|xlsx?|parquet|h5|hdf5?|zarr|zip|tar|gz|mat)$", re.I
)


def _group_is_optional(function: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    """Allow `export(dataset, out)`: a Dataset has no groups to choose from."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> pd.DataFrame:
        given = dict(zip(("store", "group", "out"), arguments, strict=False))
        if isinstance((given | options).get("store"), xr.Dataset) and len(arguments) < 3:
            if "out" not in options and "group" in given:
                given["out"] = given.pop("group")
            return function(**{"group": "profiles"} | given | options)
        return function(*arguments, **options)

    return call


@_group_is_optional
@with_shared_options
def export(
    store: ProfilesLike,
    group: str,
    out: str | os.PathLike[str],
    *,
    format: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    quality: str = "all",
    near: NearLike = None,
    where: WhereLike = None,
    thin: float | None = None,
    rms: bool = True,
    global_grid: bool = False,
    rtklib: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Write a group of the store in a format that other programs read.

    In Python, `export(dataset, out)` writes a Dataset of profiles.

    Args:
        store: A path or an `s3://` URL.
        group: Such as `profiles/abel` or `maps/codg`; `abel` will do where only one group ends so.
        out: A file, which is replaced, or a folder.
        format: `netcdf`, `csv`, `ionprf` (a folder of files), `tar` (ionPrf files in daily
            tarballs, or in one if `out` ends in `.tar.gz`), `ionex`, or `observations` (densities
            with their errors, times and places, for assimilation). By default the ending of `out`
            decides, and a folder gets `ionprf` or `ionex`.
        start: The first day or time. A profile counts at the time of its peak.
        end: The last day, included, or the time to stop before.
        mission: The missions to take, of profiles.
        thin (KM): Write `observations` this far apart in altitude; by default 20 km.
        rms: Whether IONEX files get the RMS maps.
        global_grid: Write a regional product's IONEX files on a global grid.
        rtklib: Adapt IONEX files to what RTKLIB reads.
        workers: Start this many local processes, for ionPrf and IONEX files. By default a command
            starts them if its work is long enough, and a Python call uses the current dask client.
        scheduler: Use the dask scheduler at this address.

    Returns:
        A row for each file written, or for a folder of ionPrf files: its `path`, and the `count` of
        occultations, observations or times in it (missing for IONEX).
    """
    source, _ = open_source(store)
    if isinstance(source, Store):
        group = source.find_group(group)
    else:
        group = f"profiles/{main_product(source, None)}"
    family, _slash, product = group.partition("/")
    target = absolute(out)
    format = _format(group, target, format or ("observations" if thin is not None else None))
    if format != "observations" and thin is not None:
        raise IonodaskError("--thin applies only to --format observations")
    (spacing,) = positive("thin", [SPACING if thin is None else thin])
    if format != "ionex" and (not rms or global_grid or rtklib):
        raise IonodaskError("--no-rms, --global-grid and --rtklib apply only to IONEX files")
    if source.url and f"{target}/".startswith(f"{source.url.rstrip('/')}/"):
        raise IonodaskError(f"{out} is inside the store: export to another place")
    limits = {"mission": mission, "near": near, "where": where}
    if family == "profiles":
        selection = selection_for(source, product, start=start, end=end, quality=quality, **limits)
    else:
        selection = Selection.of(start=start, end=end, quality=quality)
        for name, value in (limits | {"quality": selection.good_only}).items():
            if value:
                raise IonodaskError(f"--{name} applies only to profiles, not to {group}")
    one_file = format in _TABLES or any(each.search(target) for each in (_TARBALL, FILE_NAME))
    (check_out if one_file else check_folder)(target)

    written: dict[str, int | None]
    if isinstance(source, HeldProfiles):
        with cluster(workers, scheduler):
            dataset = selected_dataset(source, product, selection, levels=format != "csv")
            if format in _TABLES:
                numbers = np.arange(dataset.sizes["occultation"])
                written = _write_table(dataset, group, numbers, target, format, spacing)
            else:
                stored = stored_rows(source, product, dataset)
                written = {**export_ionprf(*stored, target, _layout(format, target))}
    elif format == "ionex":
        with cluster(workers, scheduler):
            paths = export_ionex(
                source,
                group,
                target,
                start=start,
                end=end,
                rms=rms,
                global_grid=global_grid,
                rtklib=rtklib,
            )
        written = dict.fromkeys(paths)
    else:
        rows = select_rows(source, group, selection)
        if format in _TABLES:
            written = _write_table(source, group, rows.numbers, target, format, spacing)
        else:
            layout = _layout(format, target)
            with cluster(workers, scheduler):
                written = {**export_ionprf(source, group, rows, target, layout)}
    return pd.DataFrame({"path": list(written), "count": pd.array([*written.values()], "Int64")})


def _write_table(
    source: Store | xr.Dataset, group: str, rows: Array, target: str, format: str, spacing: float
) -> dict[str, int | None]:
    if format == "observations":
        return {target: export_observations(source, group, rows, target, spacing)}
    if format == "netcdf":
        export_netcdf(source, group, rows, target)
    else:
        dataset = source.dataset(group, chunks=None) if isinstance(source, Store) else source
        if isinstance(source, Store) and group.startswith("profiles/"):
            dataset = dataset.assign(added_numbers(source, group))
        export_csv(dataset, group, rows, target, source.url if isinstance(source, Store) else None)
    return {target: len(rows)}


def _format(group: str, target: str, given: str | None) -> str:
    family = group.partition("/")[0]
    if given is not None:
        chosen = choose("format", given, _FORMATS)
    elif by_ending := [name for name, ending in _ENDINGS.items() if ending.search(target)]:
        chosen = by_ending[0]
    elif family in _FOLDER_FORMATS and not _OTHER_FILES.search(target):
        chosen = _FOLDER_FORMATS[family]
    else:
        raise IonodaskError(
            f"cannot tell the format from the name {Path(target).name!r}: "
            "end it in .nc or .csv, or give --format"
        )
    if _FORMATS[chosen] not in (None, family):
        raise IonodaskError(f"the format {chosen} is for {_FORMATS[chosen]}, not for {group}")
    if chosen == "observations" and not any(_ENDINGS[k].search(target) for k in ("netcdf", "csv")):
        raise IonodaskError(f"end the name {Path(target).name!r} in .nc or .csv, for observations")
    return chosen


def _layout(format: str, target: str) -> Layout:
    if _TARBALL.search(target):
        return "single"
    return "daily" if format == "tar" else "loose"
