"""`ionosphere grid`."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import xarray as xr

from ionodask.analysis.sampling.grid_axes import grid_altitudes, grid_places, grid_times
from ionodask.analysis.sampling.grid_ionex import write_days
from ionodask.analysis.sampling.grid_netcdf import write_netcdf
from ionodask.analysis.sampling.grid_tiles import Grid
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose, choose_several
from ionodask.core.parallel import cluster
from ionodask.core.progress import log
from ionodask.datasets.open_ionosphere import IonosphereLike, open_ionosphere
from ionodask.formats.ionex.ionex_days import FILE_NAME
from ionodask.formats.output import absolute, check_folder, check_out
from ionodask.physics.time import TimeLike


@with_shared_options
def grid(
    source: str | IonosphereLike,
    *,
    name: str | None = None,
    flux: float | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    step: float = 60.0,
    cell: float | None = None,
    region: str = "global",
    altitude: str | float | Sequence[float] | None = None,
    variables: Names | None = None,
    format: str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Put an ionosphere on a grid of any resolution, as netCDF or IONEX.

    Args:
        source: A store, for what `retrieve --method joint` fitted; `iri`; or a model's netCDF
            file. In Python, whatever `open_ionosphere` takes.
        name (NAME): Of a store: the joint product, or `iri` for IRI with its measured flux. Of a
            model: the variable.
        flux (F10.7): For IRI.
        start: The first day or time (UTC); by default the ionosphere's.
        end: The last time, or the last day up to its closing midnight.
        step (MINUTES): Between the times.
        cell (DEGREES): Between the nodes; by default 2.5 in latitude and 5 in longitude.
        region (S,N,W,E): A box, or `global` or `brazil`.
        altitude (KM): Such as `300,450`, or `FROM:TO:STEP`; by default the ionosphere's levels.
        variables (NAME): Some of `ne`, `nmf2`, `hmf2`, `fof2`, `vtec` and any sigmas; by default
            all.
        format (netcdf|ionex): By default the ending of `out` decides, and a folder gets IONEX.
        out (FILE.nc|DIR): A netCDF file; or for IONEX, which holds VTEC alone, a folder or one
            day's file.

    Returns:
        The grid, lazily. `top` is the altitude up to which `vtec` counts. After writing,
        `encoding` has the `files`, and the count of each variable's `missing` values.
    """
    ionex = _is_ionex(format, out)
    if ionex and (altitude is not None or variables is not None):
        raise IonodaskError("IONEX holds VTEC alone: --altitude and --variables are for netCDF")
    of = open_ionosphere(source, name, flux=flux)
    if isinstance(source, str | PathLike) and out is not None and absolute(source) == absolute(out):
        raise IonodaskError(f"--out is {out}, which is being read: choose another name")
    names = ["vtec"] if ionex else ["ne", *of.peak_names]
    names = names if variables is None else choose_several("variable", variables, names)
    axes = grid_times(of, start, end, step), grid_altitudes(of, altitude)
    made = Grid(of, (*names, "top"), *axes, *grid_places(cell, region, ionex=ionex))
    of.announce(made.seconds)
    _warn_of_outside(made)
    result = made.dataset()
    if out is not None:
        with cluster(workers, scheduler):
            files, missing = write_days(made, out) if ionex else ([out], write_netcdf(made, out))
        result.encoding = {"files": [str(each) for each in files], "missing": dict(missing)}
    return result


def _is_ionex(format: str | None, out: str | PathLike[str] | None) -> bool:
    """Also refuses an `out` that could not be written."""
    one_day = out is not None and bool(FILE_NAME.search(str(out)))
    folder = out is not None and (not Path(out).suffix or Path(out).is_dir())
    ionex = one_day or folder
    if format is not None:
        ionex = choose("format", format, ("netcdf", "ionex")) == "ionex"
    if out is None:
        return ionex
    if not ionex and one_day:
        raise IonodaskError(f"{out} names an IONEX file, and --format is netcdf")
    if ionex and str(out).lower().endswith(".nc"):
        raise IonodaskError(f"{out} names a netCDF file, and --format is ionex")
    if ionex and not one_day:
        check_folder(out)
    else:
        check_out(out, None if ionex else ".nc")
    return ionex


def _warn_of_outside(made: Grid) -> None:
    of, levels = made.of, made.axes.get("altitude", made.altitude[:0])
    outside = {
        "times": ~of.covers(made.seconds),
        "altitudes": (levels < of.heights[0]) | (levels > of.top),
    }
    for what, flags in outside.items():
        if count := int(flags.sum()):
            log.warning("%d of %d %s lie outside %r, and are NaN", count, len(flags), what, of)
