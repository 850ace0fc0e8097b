"""Where and when a product has profiles."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ionodask.analysis.coverage import coverage as count_profiles
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names
from ionodask.core.parallel import cluster
from ionodask.datasets.product_names import main_product, retrieved
from ionodask.datasets.profile_sources import ProfilesLike, open_source
from ionodask.datasets.selected_peaks import SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.physics.time import TimeLike
from ionodask.plots.choices import cell_for
from ionodask.plots.style import (
    PAGE,
    SEQUENTIAL,
    Out,
    check_figure,
    finish,
    line_style,
    panels,
    plain,
)
from ionodask.plots.world import colour_bar, draw_field, map_panels

_MOST_CELLS = 16_000_000
_MOST_PANELS = 24
_MARKED_DAYS = 60


@with_shared_options
def coverage(
    store: ProfilesLike,
    *,
    profiles: str | xr.Dataset | None = None,
    by: str | None = None,
    cell: float | None = None,
    quality: str = "all",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: Out = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Figure:
    """Draw a map of the number of profiles in each cell.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles.
        profiles (NAME): The product; by default `abel`, or else the first that holds a profile.
        by (PERIOD): A map for each `day`, `month`, `year`, `mission` or bin of the context, such
            as `kp:0,3,9`; by default one in all.
        cell (DEGREES): The size of a cell; by default it suits the number of profiles.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    source, named = open_source(store, profiles)
    product = main_product(source, named)
    options: dict[str, Any] = {"quality": quality, "start": start, "end": end, "mission": mission}
    options |= {"near": near, "where": where}
    with cluster(workers, scheduler):
        if cell is None:
            selected = SelectedProfiles.of(source, [product], **options)
            source = selected.loaded(*["mission"] * bool(by)).source
            cell = cell_for(int(retrieved(source, product).sum()))
        result = count_profiles(source, profiles=product, by=by or "year", cell=cell, **options)
    return finish(coverage_figure(result, apart=by is not None), out)


@with_shared_options
def counts(
    store: ProfilesLike,
    *,
    profiles: str | xr.Dataset | None = None,
    region: Names = (),
    quality: str = "all",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: Out = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Figure:
    """Draw the profiles of each day, and the share of them in each region.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles.
        profiles (NAME): The product; by default `abel`, or else the first that holds a profile.
        region (NAME=S,N,W,E): A box in degrees, beside the built-in `global` and `brazil`.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    result = count_profiles(
        store,
        profiles=profiles,
        by="year",
        cell=90,
        region=region,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        near=near,
        where=where,
        workers=workers,
        scheduler=scheduler,
    )
    return finish(counts_figure(result), out)


def coverage_figure(result: xr.Dataset, *, apart: bool = False) -> Figure:
    """Maps of what `ionodask.coverage` returned. Empty cells are white."""
    _check_counted(result)
    days = " to ".join(dict.fromkeys(np.datetime_as_string(result["day"].values[[0, -1]], "D")))
    count, titles = result["count"], [f"{plain(result.attrs['profiles'])}, {days}"]
    if not apart:
        count = count.sum("period", keepdims=True)
    elif len(count) > _MOST_PANELS:
        raise IonodaskError(
            f"that is {len(count)} maps, and a figure holds {_MOST_PANELS}: "
            "choose a longer --by, or narrow --start and --end"
        )
    elif "period_to" in result.coords:
        ends = zip(result["period_from"].values, result["period_to"].values, strict=True)
        titles = [f"{plain(result.attrs['by'])} {low:g} to {high:g}" for low, high in ends]
    elif (labels := count["period"].values).dtype.kind == "M":
        titles = list(labels.astype(f"M8[{result.attrs['by'][0].upper()}]").astype(str))
    else:
        titles = [plain(label) for label in labels]
    if count.size > _MOST_CELLS:
        raise IonodaskError(
            f"that is {count.size:,} cells, and a figure holds {_MOST_CELLS:,}: raise --cell"
        )
    count = count.compute(scheduler="synchronous")
    figure, axes = map_panels(len(titles))
    for panel, title, grid in zip(axes, titles, count, strict=True):
        mesh = draw_field(
            panel, grid.where(grid > 0), cmap=SEQUENTIAL, vmin=0, vmax=int(count.max())
        )
        panel.set_title(f"{title}: {int(grid.sum()):,} profiles")
    label = f"Profiles in a cell of {result.attrs['cell']:g}°"
    colour_bar(figure, mesh, label, ticks=MaxNLocator(6, integer=True))
    return finish(figure)


def counts_figure(result: xr.Dataset) -> Figure:
    """The daily figures of what `ionodask.coverage` returned."""
    _check_counted(result)
    figure, (total, shares) = panels(2, size=(PAGE, 4.2), sharex=True, height_ratios=[3, 2])
    day, one = result["day"].values.astype("M8[D]"), np.timedelta64(1, "D")
    edges = np.append(day, day[-1] + one)
    # The outline keeps a lone day visible among years.
    bars: dict[str, Any] = {"fill": True, "facecolor": "0.7", "edgecolor": "0.25", "linewidth": 0.6}
    total.stairs(result["daily_count"][:, 0], dates.date2num(edges), **bars)
    total.margins(y=0.1)
    total.set(
        ylabel="Profiles a day",
        title=f"{plain(result.attrs['profiles'])}: {int(result['total'][0]):,} profiles",
    )
    total.yaxis.set(
        major_locator=MaxNLocator(5, integer=True), major_formatter=StrMethodFormatter("{x:,.0f}")
    )
    few = np.count_nonzero(result["daily_count"][:, 0]) <= _MARKED_DAYS
    marks: dict[str, Any] = (
        {"marker": "o", "markersize": 3} if few else {"marker": ".", "markersize": 2, "lw": 0}
    )
    for index, name in enumerate(result["region"].values[1:]):
        own = result.isel(region=index + 1)
        label = f"{plain(name)} ({float(own['share']):.1f}%)"
        noon = day + np.timedelta64(12, "h")
        shares.plot(noon, own["daily_share"], label=label, **marks, **line_style(index))
    shares.margins(y=0.15)
    shares.set(ylabel="Share (%)", ylim=(0, None), xlabel="Day (UTC)", xlim=edges[[0, -1]])
    figure.legend(loc="outside lower center", ncols=4, markerscale=1 if few else 3)
    locator = dates.DayLocator() if len(day) < 8 else dates.AutoDateLocator(minticks=4)
    shares.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    return finish(figure)


def _check_counted(result: xr.Dataset) -> None:
    if "message" in result.attrs:
        raise IonodaskError(result.attrs["message"])
