"""Profiles of several products, with their uncertainty."""

from os import PathLike

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionodask.analysis.validation.truth_reader import Truth
from ionodask.core.codes import Status
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_names
from ionodask.datasets.product_names import products_of
from ionodask.plots.choices import QUANTITIES, example_rows, find_rows
from ionodask.plots.style import Out, check_figure, finish, line_style, panel_grid, plain
from ionodask.plots.world import place_name
from ionodask.store.reader import Store, StoreLike

_EXAMPLES, _MOST = 4, 48
_NE = QUANTITIES["ne"]


@with_shared_options
def profiles(
    store: StoreLike,
    *,
    profiles: Names | None = None,
    occultation: Names | None = None,
    truth: str | PathLike[str] | None = None,
    out: Out = None,
) -> Figure:
    """Draw profiles: a panel for each occultation, a line for each product.

    Bands are one standard error, where a product has it.

    Args:
        profiles (NAME): The products; by default all.
        occultation (ID): The occultations; by default four examples.
        truth (truth.nc): A simulation's truth, to draw too.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    opened = Store.open(store)
    products, ids = products_of(opened, profiles), as_names(occultation)
    if len(ids) > _MOST:
        raise IonodaskError(f"a figure holds at most {_MOST} occultations, not {len(ids)}")
    rows = find_rows(opened, products[0], ids) if ids else example_rows(opened, products, _EXAMPLES)
    sets = {name: opened.dataset(f"profiles/{name}", chunks=None) for name in products}
    figure, axes = panel_grid(len(rows), columns=4, height=2.9, sharey=True)
    shown = []
    for panel, row in zip(axes, rows, strict=True):
        held = {name: dataset.isel(occultation=row).load() for name, dataset in sets.items()}
        shown.append(_draw(panel, held))
    if truth is not None:
        _draw_truth(axes, shown, truth)
    lines = {line.get_label(): line for panel in axes for line in panel.get_lines()}
    handles = [line for label, line in lines.items() if not str(label).startswith("_")]
    if handles:
        figure.legend(
            handles=handles, loc="outside upper center", ncols=min(len(handles), 2 * len(axes), 6)
        )
    figure.supxlabel(_NE.label)
    figure.supylabel("Altitude (km)")
    return finish(figure, out)


def _draw(panel: Axes, held: dict[str, xr.Dataset]) -> str:
    """One occultation's profiles. Returns its id."""
    failures, where = [], ""
    panel.axvline(0, color="0.5", linewidth=0.6)
    for index, (name, row) in enumerate(held.items()):
        if (status := Status(int(row["status"]))) != Status.retrieved:
            failures.append(f"{plain(name)}: {status.name.replace('_', ' ')}")
            continue
        ne, altitude, style = (
            row["ne"].values / _NE.scale,
            row["altitude"].values,
            line_style(index),
        )
        label = plain(name)
        if "ne_sigma" in row:
            sigma, label = row["ne_sigma"].values / _NE.scale, f"{label} ± 1 s.e."
            band = {"color": style["color"], "alpha": 0.25, "linewidth": 0}
            panel.fill_betweenx(altitude, ne - sigma, ne + sigma, **band)
        # The first line is wider, so that it shows under one that agrees with it.
        panel.plot(ne, altitude, linewidth=1.1 if index else 2, label=label, **style)
        minutes = int(float(row["local_time"]) * 60)
        place = place_name(float(row["peak_latitude"]), float(row["peak_longitude"]))
        where = where or f"{place}, {minutes // 60:02d}:{minutes % 60:02d} LT"
    remarks = "\n".join([where, *failures]).strip()
    panel.text(0.97, 0.98, remarks, transform=panel.transAxes, ha="right", va="top", fontsize=7)
    stamp = str(next(iter(held.values()))["id"].values)
    panel.set_title(plain(stamp), fontsize=7.5, loc="left")
    return stamp


def _draw_truth(axes: list[Axes], ids: list[str], path: str | PathLike[str]) -> None:
    truth, rows = Truth.open(path)
    if not rows.index.isin(ids).any():
        raise IonodaskError(f"{path} has none of these occultations: {', '.join(ids)}")
    for panel, stamp in zip(axes, ids, strict=True):
        if stamp in rows:
            ne = truth.read(np.array([rows[stamp]]))["ne"][0] / _NE.scale
            panel.plot(ne, truth.altitudes, "k--", linewidth=1, label="truth")
