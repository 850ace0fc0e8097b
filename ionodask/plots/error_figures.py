"""The error of profiles by altitude and latitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ionodask.analysis.validate import validate
from ionodask.analysis.validation.reference_choice import Reference
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose
from ionodask.datasets.product_names import products_of
from ionodask.datasets.profile_sources import Datasets, ProfilesLike, open_source
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.physics.time import TimeLike
from ionodask.plots.choices import AXES, QUANTITIES
from ionodask.plots.style import (
    DIVERGING,
    PAGE,
    SPREAD,
    Out,
    check_figure,
    finish,
    panels,
    plain,
    product_style,
)

_AXES = {name: label for name, label in AXES.items() if name != "altitude"}
_NE = QUANTITIES["ne"]


@with_shared_options
def errors(
    store: ProfilesLike,
    *,
    reference: Reference | None = None,
    profiles: Names | Datasets | None = None,
    by: str = "magnetic_latitude",
    quality: str = "good",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: Out = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Figure:
    """Draw each product's bias and RMS difference from a reference, by altitude and latitude.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles, or several.
        reference (NAME|FILE): A product, a simulation's `truth.nc`, `iri` or a model's file; by
            default as in `validate profiles`.
        profiles (NAME): The products, the first being the baseline; by default all.
        by (GROUP[:WIDTH]): `latitude`, `longitude`, `local_time` or any of the context, perhaps
            with a bin width, as in `latitude:5`.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    source, named = open_source(store, profiles)
    choose("grouping", by.partition(":")[0], list(_AXES))
    table = validate.profiles(
        source,
        profiles=products_of(source, named),
        reference=reference,
        by=("altitude", by),
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        near=near,
        where=where,
        workers=workers,
        scheduler=scheduler,
    )
    return finish(errors_figure(table, products_of(source, named)), out)


def errors_figure(table: pd.DataFrame, order: Sequence[str] = ()) -> Figure:
    """From a table of `validate.profiles` by altitude and one other binned column.

    Products take their colours from their places in `order`.
    """
    if (rows := table[table["quantity"] == "ne"]).empty:
        raise IonodaskError(table.attrs.get("message", "the profiles have no level in common"))
    across = next(name for name in _AXES if name in rows)
    rows = rows.assign(bias=rows["bias"] / _NE.scale, rms=rows["rms"] / _NE.scale)
    products = list(rows["profiles"].unique())
    width = len(products) + 1
    figure, axes = panels(2, width, size=(max(PAGE, 1.6 * width), 4.6), sharey=True)
    for statistic, (line, *maps) in (("bias", axes[:width]), ("rms", axes[width:])):
        signed = statistic == "bias"
        label = f"{'Bias' if signed else 'RMS'} ({_NE.unit})"
        top = np.percentile(rows[statistic].abs(), 99) or 1.0
        scale = {"cmap": DIVERGING if signed else SPREAD, "vmin": -top * signed, "vmax": top}
        for panel, product in zip(maps, products, strict=True):
            own = rows[rows["profiles"] == product]
            mesh = _draw_cells(panel, own, across, statistic, scale)
            pooled = _by_altitude(own)
            style = product_style(product, order, products)
            line.plot(pooled[statistic], pooled.index, label=plain(product), **style)
            if signed:
                panel.set_title(plain(product))
                panel.tick_params(labelbottom=False)
            else:
                panel.set_xlabel(_AXES[across])
        line.axvline(0, color="0.5", linewidth=0.6)
        line.set(xlabel=label, ylabel="Altitude (km)")
        line.xaxis.set_major_locator(MaxNLocator(3))
        figure.colorbar(mesh, ax=maps, label=label, extend="both" if signed else "max", pad=0.02)
    axes[width].legend(loc="upper right", handlelength=1)
    axes[0].set_title(f"minus {plain(rows['reference'].iloc[0])}")
    return finish(figure)


def _by_altitude(rows: pd.DataFrame) -> pd.DataFrame:
    count = rows["count"]
    terms = pd.DataFrame(
        {"count": count, "sum": count * rows["bias"], "square": count * rows["rms"] ** 2}
    )
    sums = terms.groupby(rows["altitude"]).sum()
    return pd.DataFrame(
        {"bias": sums["sum"] / sums["count"], "rms": (sums["square"] / sums["count"]) ** 0.5}
    )


def _draw_cells(
    axes: Axes, rows: pd.DataFrame, across: str, statistic: str, scale: dict[str, Any]
) -> QuadMesh:
    x, y = (np.union1d(rows[f"{name}_from"], rows[f"{name}_to"]) for name in (across, "altitude"))
    cells = np.full((len(y) - 1, len(x) - 1), np.nan)
    cells[np.searchsorted(y, rows["altitude_from"]), np.searchsorted(x, rows[f"{across}_from"])] = (
        rows[statistic]
    )
    axes.set_facecolor("0.8")
    axes.grid(False)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[3, 6, 10]))
    return axes.pcolormesh(x, y, cells, rasterized=True, **scale)
