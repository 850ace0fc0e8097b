"""`climatology`: the statistics of any variable in cells of any others."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.analysis.binning import cell_axes
from ionodask.analysis.binning.binned_source import OF_THE_PEAK, binned_source, placed, variables_of
from ionodask.analysis.binning.cell_kernels import STATISTICS
from ionodask.analysis.binning.cell_shuffle import Binning, gather
from ionodask.analysis.grouping import parse_groupings
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.netcdf_lock import NETCDF_LOCK
from ionodask.core.options import Names, as_list, check_range, choose
from ionodask.core.parallel import cluster
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.datasets.context import CONTEXT
from ionodask.datasets.profile_sources import ProfilesLike
from ionodask.datasets.selected_peaks import SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike, warn_of_unindexed
from ionodask.formats.output import check_out, replacing
from ionodask.physics.time import TimeLike

_MEANINGS = {
    "mean": "mean",
    "std": "standard deviation",
    "median": "median",
    "q25": "lower quartile",
    "q75": "upper quartile",
}


@with_shared_options
def climatology(
    source: ProfilesLike | xr.DataArray,
    variable: str = "nmf2",
    by: Names = ("magnetic_latitude", "local_time"),
    *,
    profiles: str | None = None,
    min_count: int = 1,
    quality: str = "all",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Bin a variable by any others, and give each cell's count, mean, deviation and quartiles.

    Args:
        source (STORE): A path or an `s3://` URL. In Python, also any Dataset on `occultation`,
            such as what `layers` gives, or one DataArray, such as an `anomaly`.
        variable (NAME): A profile's number, such as `hmf2`; `ne`; or one of `layers` or of
            `irregularities`, such as `b0` or `es`.
        by (NAME[:BINS]): A dimension of the result: `latitude`, `longitude`, `local_time`, `month`,
            `season`, `year`, `day`, `time:6h`, `mission`, the context or any variable. BINS is a
            width, or edges with commas between them. `ne` keeps its altitudes, unless binned.
        profiles (NAME): The product; by default `abel`, or else the first that holds a profile.
        min_count (N): A cell with fewer values keeps its count, and has NaN for the rest.
        out (FILE.nc): Save the result as netCDF.

    Returns:
        `count`, `mean`, `std`, `median`, `q25` and `q75`, in memory. A bin's coordinate is its
        middle, and its ends are `NAME_from` and `NAME_to`.
    """
    check_range("min-count", min_count, 0)
    check_out(out, ".nc")
    if isinstance(source, xr.DataArray):
        variable = str(source.name or "value")
    options = {"start": start, "end": end, "mission": mission, "near": near, "where": where}
    options["quality"] = quality
    opened, product, options = binned_source(source, profiles, [variable, *as_list(by)], options)
    held = variables_of(opened, product)
    numbers = [name for name, each in held.items() if each.kind in "biuf"]
    variable = choose("variable", variable, [*numbers, *CONTEXT])
    layered = variable in held and held[variable].layered
    others = [name for name, each in held.items() if not each.layered and each.kind != "M"]
    parsed = {
        each.name: each
        for each in parse_groupings(by, altitude=layered, region=None, others=others)
    }

    altitudes = opened.read(f"profiles/{product}", "altitude") if layered else np.zeros(1)
    axes: dict[str, Any] = {}
    members, pooling = None, parsed.pop("altitude", None)
    if pooling and any("altitude:" in text.lower() for text in as_list(by)):
        keys, members = cell_axes.pooled_levels(pooling, altitudes)
        axes = cell_axes.coordinates(pooling, keys, {}, {})
    elif layered:
        axes = {"altitude": ("altitude", altitudes, cell_axes.described("altitude", {}))}
    own = [name for name in parsed if name in others and name not in OF_THE_PEAK]
    if "mission" in parsed:
        own.append("mission")
    read = tuple(dict.fromkeys([*own, *[variable] * (variable in held)]))
    binning = Binning(variable, tuple(parsed.values()), read, len(altitudes), members)
    needed = bool({variable, *parsed} - set(read) or start or end or near is not None or where)
    selected = SelectedProfiles.of(placed(opened, product, needed), [product], **options)
    with cluster(workers, scheduler):
        found, seen, funnel = gather(selected, binning)
    selected.warn_of_pending(funnel)
    warn_of_unindexed(funnel.counts)

    keys_of = {name: cell_axes.axis_keys(each, seen) for name, each in parsed.items()}
    for name, each in parsed.items():
        attrs = held[name].attrs if name in own and name in held else {}
        axes |= cell_axes.coordinates(each, keys_of[name], seen.texts, attrs)
    about = cell_axes.described(variable, held[variable].attrs if variable in held else {})
    grids = _grids(found, list(keys_of.values()), binning.width, min_count)
    result = _dataset(grids, [*parsed, *["altitude"] * layered], axes, about)
    result.attrs = {
        "title": f"Climatology of {about['long_name']}",
        "source": f"ionodask {__version__}",
        "variable": variable,
        "by": " ".join(parsed),
        "profiles": product,
        "quality": quality,
        "min_count": min_count,
        "occultations": funnel.counts["binned"],
        "outside_bins": funnel.counts["good"] - funnel.counts["binned"],
        "without_indices": sum(n for key, n in funnel.counts.items() if key.startswith("without ")),
    }
    if not funnel.counts["binned"]:
        cause = selected.why_none(funnel) or "no profile is in any of the bins"
        result.attrs["message"] = f"nothing to bin: {cause}"
        log.warning("%s", result.attrs["message"])
    else:
        result.attrs["dates"] = funnel.dates
    if out is not None:
        with replacing(out) as partial, NETCDF_LOCK:
            result.to_netcdf(partial, engine="netcdf4")
    return result


def _grids(
    found: Iterable[tuple[Array, Array]], axes: Sequence[Array], levels: int, least: int
) -> Array:
    """On (statistic, the axes, level)."""
    shape = [len(keys) for keys in axes]
    grids = np.full((len(STATISTICS), int(np.prod(shape)), levels), np.nan)
    grids[0] = 0
    for keys, values in found:
        cells = np.zeros(len(keys), np.int64)
        for axis, column in zip(axes, keys.T, strict=True):
            cells = cells * len(axis) + pd.Index(axis).get_indexer(column)
        grids[:, cells] = values
    grids[1:, grids[0] < least] = np.nan
    return grids.reshape(len(STATISTICS), *shape, levels)


def _dataset(
    grids: Array, dims: list[str], axes: dict[str, Any], about: dict[str, Any]
) -> xr.Dataset:
    count, *others = grids if "altitude" in dims else grids[..., 0]
    variables = {
        "count": (dims, count.astype(np.int64), {"long_name": "number of values", "units": "1"})
    }
    for (name, meaning), values in zip(_MEANINGS.items(), others, strict=True):
        variables[name] = dims, values, about | {"long_name": f"{meaning} of {about['long_name']}"}
    if taken := variables.keys() & axes.keys():
        raise IonodaskError(f"--by {taken.pop()} has the name of a statistic: rename it")
    return xr.Dataset(variables, axes)
