"""Maps of VTEC, of its RMS, and of the profiles' NmF2."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, check_range
from ionodask.core.parallel import cluster
from ionodask.core.records import Array
from ionodask.datasets.product_names import main_product, retrieved
from ionodask.datasets.profile_sources import ProfilesLike, open_source
from ionodask.datasets.selected_peaks import Block, Funnel, SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.mapping.vtec_field import epochs_of, map_products
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import (
    TimeLike,
    date_range,
    local_time,
    parse_time,
    to_datetime,
    to_seconds,
)
from ionodask.plots.choices import QUANTITIES, cell_for
from ionodask.plots.style import SEQUENTIAL, SPREAD, Out, check_figure, finish, plain
from ionodask.plots.world import colour_bar, draw_field, map_panels
from ionodask.store.reader import Store, StoreLike

#: Seconds: how far the map that is drawn may be from the time asked for.
_NEAREST = 7200.0
_BLOCK_ROWS = 2**18


@with_shared_options
def vtec(
    store: StoreLike, *, maps: Names | None = None, time: TimeLike | None = None, out: Out = None
) -> Figure:
    """Draw maps of vertical TEC.

    Args:
        maps (PRODUCT): The map products; by default all.
        time (TIME): Draw the map nearest this UTC; by default each product's middle one.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    return finish(_maps_figure(Store.open(store), maps, time, "vtec"), out)


@with_shared_options
def rms(
    store: StoreLike, *, maps: Names | None = None, time: TimeLike | None = None, out: Out = None
) -> Figure:
    """Draw maps of the RMS error that each product states.

    Args:
        maps (PRODUCT): The map products; by default all.
        time (TIME): Draw the map nearest this UTC; by default each product's middle one.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    return finish(_maps_figure(Store.open(store), maps, time, "rms"), out)


def _maps_figure(store: Store, maps: Names | None, time: TimeLike | None, variable: str) -> Figure:
    """Products that were not asked for by name are left out if they have nothing to show."""
    fields, faults = {}, []
    for product in map_products(store, maps or None):
        try:
            fields[product] = _nearest_map(store, product, time, variable)
        except IonodaskError as error:
            faults.append(error)
    if faults and (maps or not fields):
        raise faults[0]
    low = min(0, *(float(field.min()) for field in fields.values()))
    high = max(float(field.max()) for field in fields.values())
    figure, axes = map_panels(len(fields))
    for panel, (product, field) in zip(axes, fields.items(), strict=True):
        colours = SPREAD if variable == "rms" else SEQUENTIAL
        mesh = draw_field(panel, field, cmap=colours, vmin=low, vmax=high)
        panel.set_title(
            f"{plain(product)}, {pd.Timestamp(field['time'].values):%Y-%m-%d %H:%M} UTC"
        )
    colour_bar(figure, mesh, "RMS of VTEC (TECU)" if variable == "rms" else "VTEC (TECU)")
    return figure


def _nearest_map(store: Store, product: str, time: TimeLike | None, variable: str) -> xr.DataArray:
    epochs, dataset = epochs_of(store, product), store.dataset(f"maps/{product}", chunks=None)
    wanted = epochs[len(epochs) // 2] if time is None else to_seconds(parse_time(time))
    nearest = int(np.argmin(np.abs(epochs - wanted)))
    if abs(epochs[nearest] - wanted) > _NEAREST:
        raise IonodaskError(f"{product} has no map near {time}: they run from {date_range(epochs)}")
    if variable not in dataset or (field := dataset[variable][nearest].load()).isnull().all():
        when = np.datetime_as_string(to_datetime(epochs[nearest]), "m")
        raise IonodaskError(f"{product} has no {variable.upper()} at {when}")
    return field


@with_shared_options
def nmf2(
    store: ProfilesLike,
    *,
    profiles: str | xr.Dataset | None = None,
    cell: float | None = None,
    hours: tuple[float, float] | None = None,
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
    """Draw a map of a product's mean NmF2.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles.
        profiles (NAME): The product; by default `abel`, or else the first that holds a profile.
        cell (DEGREES): The size of a cell; by default it suits the number of profiles.
        hours (FROM TO): Keep the peaks between two local times, such as 12 and 16, or 22 and 2.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    source, named = open_source(store, profiles)
    product = main_product(source, named)
    selection = SelectedProfiles.of(
        source,
        [product],
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        near=near,
        where=where,
    )
    first, last = hours or (0, 24)
    if not (0 <= first <= 24 and 0 <= last <= 24 and first != last):
        raise IonodaskError(f"--hours must be two different local times from 0 to 24, not {hours}")
    span = (last - first) % 24 or 24
    check_range("cell", cell, 0.25, 90)
    with cluster(workers, scheduler):
        if cell is None:
            selection = selection.loaded("nmf2")
            cell = cell_for(int(retrieved(selection.source, product).sum() * span / 24))
        edges = [np.arange(-limit, limit + cell * 0.999, cell) for limit in (90, 180)]
        funnel, sums = Funnel(), np.zeros((2, len(edges[0]) - 1, len(edges[1]) - 1))
        for part in selection.map(
            _add_up, edges, first, span, rows=_BLOCK_ROWS, label="averaging", of_all=["nmf2"]
        ):
            funnel.add(part[0])
            sums += part[1]
    if not sums[0].any():
        cause = (
            selection.why_none(funnel) or f"no peak has an NmF2{' within --hours' * bool(hours)}"
        )
        raise IonodaskError(f"nothing to draw: {cause}")

    quantity = QUANTITIES["nmf2"]
    mean = sums[1] / np.where(sums[0] > 0, sums[0], np.nan) / quantity.scale
    latitudes, longitudes = (each[:-1] + cell / 2 for each in edges)
    field = xr.DataArray(mean, [("latitude", latitudes), ("longitude", longitudes)])
    figure, (panel,) = map_panels(1)
    mesh = draw_field(panel, field, cmap=SEQUENTIAL, vmin=0, vmax=np.nanpercentile(mean, 99))
    days = " to ".join(dict.fromkeys(funnel.dates.split(" to ")))
    times = f", {first:g} to {last:g} LT" if hours else ""
    panel.set_title(f"{plain(product)}: {sums[0].sum():,.0f} profiles, {days}{times}")
    colour_bar(figure, mesh, f"Mean {quantity.label}", extend="max")
    return finish(figure, out)


def _add_up(block: Block, edges: list[Array], first: float, span: float) -> tuple[Funnel, Array]:
    """The count and the sum of NmF2 in each cell."""
    peaks = block.peaks("nmf2")
    peaks = peaks.only(np.isfinite(peaks["nmf2"][0]))
    latitude, longitude = peaks["peak_latitude"][0], wrap_longitude(peaks["peak_longitude"][0])
    kept = (local_time(peaks["time"][0], longitude) - first) % 24 < span
    weights = (kept.astype(float), kept * peaks["nmf2"][0])
    sums = [np.histogram2d(latitude, longitude, edges, weights=each)[0] for each in weights]
    return peaks.funnel, np.array(sums)
