"""One occultation's rays: from above, from the side, and their TEC."""

import datetime as dt

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ionodask.core.codes import Status
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names
from ionodask.core.records import Array, Rays
from ionodask.datasets.product_names import products_of
from ionodask.datasets.profile_sources import ProfilesLike, open_source, store_of
from ionodask.datasets.selected_peaks import SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.datasets.stored_rays import load_rays
from ionodask.mapping.vtec_field import VtecField, map_product
from ionodask.methods.settings import load_settings
from ionodask.physics.constants import CDAAC_RADIUS
from ionodask.physics.time import TimeLike
from ionodask.plots.choices import shown_rows
from ionodask.plots.style import COLOURS, PAGE, SEQUENTIAL, Out, check_figure, finish, plain
from ionodask.plots.world import coastlines, place_name
from ionodask.store import catalogue
from ionodask.store.reader import Store

_RAYS_DRAWN = 12


@with_shared_options
def geometry(
    store: ProfilesLike,
    *,
    occultation: str | None = None,
    maps: str | None = None,
    quality: str = "all",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: Out = None,
) -> Figure:
    """Draw an occultation's rays below the orbit, from above and from the side.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles.
        occultation (ID): Such as `C001.2015.001.00.11.G06`; by default an example.
        maps (PRODUCT): Shade this product's VTEC.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    source, _ = open_source(store)
    opened = store_of(source, "rays")
    maps = None if maps is None else map_product(opened, maps)
    ids = [] if occultation is None else [occultation]
    stored = opened.names("profiles")[:1]
    products = stored if ids and source is opened else products_of(source, None)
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
    rows = shown_rows(selected, ids, 1)
    if source is not opened:
        stamp = selected.source.read(f"profiles/{products[0]}", "id", rows[0], rows[0] + 1)
        rows = _stored_rows(opened, str(stamp[0]))
    rays = _rays_of(opened, rows)
    levels = np.unique(
        np.searchsorted(rays.radius, np.linspace(rays.radius[0], rays.radius[-1], _RAYS_DRAWN))
    )
    up, north, east = _frame(rays.latitude, rays.longitude)
    bearing = np.radians(rays.azimuth)[:, None]
    tangent, direction = up * rays.radius[:, None], north * np.cos(bearing) + east * np.sin(bearing)
    half = np.sqrt(rays.orbit_radius[0] ** 2 - rays.radius**2)[:, None] * direction
    chords = tangent[levels, None] + np.linspace(-1, 1, 41)[:, None] * half[levels, None]
    shade = ScalarMappable(Normalize(*rays.altitude[[0, -1]]), SEQUENTIAL)
    colours = shade.to_rgba(rays.altitude[levels])

    figure = Figure(figsize=(PAGE, 4.3), layout="constrained")
    axes = figure.subplot_mosaic("ab;ac", width_ratios=[1.25, 1], height_ratios=[1, 2])
    middle = int(np.argmin(np.abs(rays.altitude - 300)))
    frame = np.array([east[middle], north[middle], up[middle]])
    reach = _from_above(axes["a"], frame, chords, tangent, colours)
    if maps is not None:
        field = VtecField(opened, maps)
        field.check_overlap(rays.time)
        _draw_vtec(axes["a"], frame, reach, field, rays.time[middle])
    _from_the_side(axes["b"], np.array([direction[middle], up[middle]]), rays, chords, colours)
    axes["c"].plot(rays.tec, rays.altitude, color="0.2", linewidth=1)
    axes["c"].scatter(rays.tec[levels], rays.altitude[levels], 16, colours, zorder=3)
    axes["c"].set(xlabel="TEC below the orbit (TECU)", ylabel="Tangent altitude (km)")
    axes["c"].grid(color="0.9", linewidth=0.6)

    time = f"{dt.datetime.fromtimestamp(rays.time[middle], dt.UTC):%Y-%m-%d %H:%M}"
    place = place_name(rays.latitude[middle], rays.longitude[middle])
    motion = "rising" if rays.time[-1] > rays.time[0] else "setting"
    figure.suptitle(f"{plain(rays.header['id'][0].decode())}: {motion}, {time} UTC, {place}")
    return finish(figure, out)


def _stored_rows(store: Store, stamp: str) -> list[int]:
    """By the catalogue, since the store may have no product."""
    for block in range(catalogue.block_count(store)):
        if len(at := np.flatnonzero(catalogue.read_block(store, block)["id"] == stamp.encode())):
            return [block * catalogue.block_rows(store) + int(at[0])]
    raise IonodaskError(f"{store.url} has no occultation {stamp!r}")


def _rays_of(store: Store, rows: list[int]) -> Rays:
    # However short or broken the occultation is, its geometry may be what the user wants to see.
    lenient = load_settings({"gmrion": {"toplim": 3000, "botlim": 3000}})
    _, rays = next(load_rays(store, np.array(rows), lenient))
    if rays.status[0]:
        cause = Status(rays.status[0]).name.replace("_", " ")
        raise IonodaskError(f"{rays.header['id'][0].decode()} has no usable rays: {cause}")
    return rays


def _frame(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array, Array]:
    """The unit vectors up, north and east."""
    lat, lon = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], -1)
    return up, np.cross(up, east), east


def _project(points: Array, frame: Array) -> Array:
    """Km east and north of the ground under each point, as seen from far above the frame."""
    local = points / np.linalg.norm(points, axis=-1, keepdims=True) @ frame.T
    return np.where(local[:, 2] > 0, CDAAC_RADIUS * local[:, :2].T, np.nan)


def _from_above(axes: Axes, frame: Array, chords: Array, tangent: Array, colours: Array) -> float:
    """Returns half of the panel's width, in km."""
    sweep = np.arange(-180, 181)
    for angle in range(-180, 180, 30):
        for line in ((angle / 2, sweep), (sweep / 2, angle)):
            axes.plot(*_project(_frame(*line)[0], frame), color="0.75", linewidth=0.4)
    for coast in coastlines():
        axes.plot(*_project(_frame(coast[:, 1], coast[:, 0])[0], frame), "0.15", linewidth=0.5)
    for chord, colour in zip(chords, colours, strict=True):
        axes.plot(*_project(chord, frame), color=colour, linewidth=1.1)
    axes.plot(*_project(tangent, frame), color=COLOURS[1], linewidth=2, label="tangent points")
    axes.plot(*_project(chords[:, 0], frame), "ko-", markersize=2.5, lw=0.6, label="receiver")
    axes.legend(loc="lower left")
    reach = min(1.12 * np.nanmax(np.abs(_project(chords.reshape(-1, 3), frame))), CDAAC_RADIUS)
    limits = (-reach, reach)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel="East (km)", ylabel="North (km)")
    return float(reach)


def _draw_vtec(axes: Axes, frame: Array, reach: float, field: VtecField, seconds: float) -> None:
    x, y = np.meshgrid(*[np.linspace(-reach, reach, 120) / CDAAC_RADIUS] * 2)
    ground = np.stack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))], -1) @ frame
    latitude = np.degrees(np.arcsin(np.clip(ground[..., 2], -1, 1)))
    vtec = field(seconds, latitude, np.degrees(np.arctan2(ground[..., 1], ground[..., 0])))
    visible = np.where(x * x + y * y < 1, vtec, np.nan)
    extent = (-reach, reach, -reach, reach)
    image = axes.imshow(visible, "Greys", extent=extent, origin="lower", alpha=0.55)
    label = f"VTEC of {plain(field.name)} (TECU)"
    axes.figure.colorbar(image, ax=axes, location="bottom", label=label, aspect=35, pad=0.02)


def _from_the_side(axes: Axes, plane: Array, rays: Rays, chords: Array, colours: Array) -> None:
    ground, orbit = rays.radius[0] - rays.altitude[0], rays.orbit_radius[0]
    # Each ray is turned about the vertical into the plane, so that it keeps its height.
    radii = np.linalg.norm(chords, axis=-1)
    angles = np.arctan2(chords @ plane[0], chords @ plane[1])
    sweep = np.linspace(angles.min() - 0.04, angles.max() + 0.04, 100)
    circle = np.array([np.sin(sweep), np.cos(sweep)])
    axes.fill(*ground * circle, color="0.85", linewidth=0)
    axes.plot(*orbit * circle, ":", color="0.3", linewidth=0.8)
    for radius, angle, colour in zip(radii, angles, colours, strict=True):
        axes.plot(radius * np.sin(angle), radius * np.cos(angle), color=colour, linewidth=0.8)
    axes.plot(orbit * np.sin(angles[:, 0]), orbit * np.cos(angles[:, 0]), "ko", markersize=2.5)
    axes.set(aspect="equal", title="From the side, to scale")
    axes.set_axis_off()
