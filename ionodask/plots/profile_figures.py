"""Profiles of several products, with their uncertainty."""

from os import PathLike

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionodask.analysis.validation.truth_reader import Truth
from ionodask.core.codes import Status
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_names
from ionodask.datasets.context import PLACE
from ionodask.datasets.held_profiles import HeldProfiles
from ionodask.datasets.product_names import products_of
from ionodask.datasets.profile_sources import (
    Datasets,
    ProfilesLike,
    open_source,
)
from ionodask.datasets.selected_peaks import SelectedProfiles
from ionodask.datasets.selection import NearLike, Selection, WhereLike
from ionodask.physics.time import TimeLike, local_time
from ionodask.plots.choices import QUANTITIES, shown_rows
from ionodask.plots.style import Out, check_figure, finish, line_style, panel_grid, plain
from ionodask.plots.world import place_name
from ionodask.store.reader import Store

_EXAMPLES, _MOST = 4, 48
_DRAWN = ("id", "status", "ne", "ne_sigma", "altitude", *PLACE)
#: Lazy Datasets up to this size are computed once, whole; of larger ones, the examples twice.
_ROWS_IN_MEMORY = 2**15
_NE = QUANTITIES["ne"]


@with_shared_options
def profiles(
    store: ProfilesLike,
    *,
    profiles: Names | Datasets | None = None,
    occultation: Names | None = None,
    truth: str | PathLike[str] | None = None,
    quality: str = "all",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: Out = None,
) -> Figure:
    """Draw profiles: a panel for each occultation, a line for each product.

    Bands are one standard error, where a product has it.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles, or several.
        profiles (NAME): The products; by default all.
        occultation (ID): The occultations; by default four examples.
        truth (truth.nc): A simulation's truth, to draw too.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    source, named = open_source(store, profiles)
    products, ids = products_of(source, named), as_names(occultation)
    if len(ids) > _MOST:
        raise IonodaskError(f"a figure holds at most {_MOST} occultations, not {len(ids)}")
    selected = SelectedProfiles.of(
        source,
        products,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        near=near,
        where=where,
    )
    if not ids or selected.selection != Selection():
        selected = selected.loaded(*_DRAWN * (selected.source.occultations <= _ROWS_IN_MEMORY))
    rows = shown_rows(selected, ids, _EXAMPLES)
    held = _read_rows(selected, rows)
    figure, axes = panel_grid(len(rows), columns=4, height=2.9, sharey=True)
    shown = [_draw(panel, held, row) for row, panel in enumerate(axes[: len(rows)])]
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


def _read_rows(selected: SelectedProfiles, rows: list[int]) -> HeldProfiles:
    """What is drawn, in memory."""
    source = selected.source
    if isinstance(source, Store):
        sets = {name: source.dataset(f"profiles/{name}", None) for name in selected.products}
        source = HeldProfiles.of(sets)
    return source.at(rows).loaded(_DRAWN)


def _draw(panel: Axes, held: HeldProfiles, row: int) -> str:
    """One occultation's profiles. Returns its id."""
    failures, where, products = [], "", held.names("profiles")
    panel.axvline(0, color="0.5", linewidth=0.6)
    for index, name in enumerate(products):
        group = f"profiles/{name}"
        if (status := held.read(group, "status")[row]) != Status.retrieved:
            cause = "masked" if np.isnan(status) else Status(int(status)).name
            failures.append(f"{plain(name)}: {cause.replace('_', ' ')}")
            continue
        ne, altitude = held.read(group, "ne")[row] / _NE.scale, held.read(group, "altitude")
        label, style = plain(name), line_style(index)
        if "ne_sigma" in held.names(group):
            sigma, label = held.read(group, "ne_sigma")[row] / _NE.scale, f"{label} ± 1 s.e."
            band = {"color": style["color"], "alpha": 0.25, "linewidth": 0}
            panel.fill_betweenx(altitude, ne - sigma, ne + sigma, **band)
        # The first line is wider, so that it shows under one that agrees with it.
        panel.plot(ne, altitude, linewidth=1.1 if index else 2, label=label, **style)
        time, latitude, longitude = (float(held.read(group, each)[row]) for each in PLACE)
        minutes, place = int(local_time(time, longitude) * 60), place_name(latitude, longitude)
        where = where or f"{place}, {minutes // 60:02d}:{minutes % 60:02d} LT"
    remarks = "\n".join([where, *failures]).strip()
    panel.text(0.97, 0.98, remarks, transform=panel.transAxes, ha="right", va="top", fontsize=7)
    stamp = str(held.read(f"profiles/{products[0]}", "id")[row])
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
