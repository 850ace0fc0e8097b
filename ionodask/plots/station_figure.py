"""The F2 peak over one place through time: ionospheres, and an ionosonde's soundings."""

from collections.abc import Sequence

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ionodask.analysis.validation.ionosphere_scores import beside_iri, distinct
from ionodask.analysis.validation.ionosphere_series import usable_soundings
from ionodask.analysis.validation.validation_run import sources
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import check_range
from ionodask.datasets.open_ionosphere import Ionospheres, fitted_names
from ionodask.fields.ionosphere import Ionosphere
from ionodask.physics.time import DAY, TimeLike, date_range, parse_range, to_datetime
from ionodask.plots.choices import QUANTITIES
from ionodask.plots.ionosphere_figures import middle_time
from ionodask.plots.style import PAGE, Out, check_figure, finish, panels, plain, product_style
from ionodask.plots.world import place_name
from ionodask.store.reader import Store, StoreLike

_USUAL_DAYS, _MOST_DAYS = 7, 400
_STEP = 900.0  # s


@with_shared_options
def station(
    store: StoreLike,
    *,
    station: str | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    ionosphere: Ionospheres | None = None,
    min_confidence: float = 50.0,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    order: Sequence[str] = (),
    out: Out = None,
) -> Figure:
    """Draw foF2 and hmF2 through time: an ionosphere with its errors, IRI, and the soundings.

    Args:
        station (CODE): An ionosonde of the store; by default the one with most soundings then.
        latitude (DEGREES): With `longitude`, any place instead of a station.
        longitude (DEGREES): Degrees east.
        ionosphere (NAME|FILE): A fitted one, or a model's netCDF file; by default the store's
            fitted ones. In Python, also a Dataset.
        min_confidence (SCORE): Leave out the soundings that are scored lower.
        start: The first day or time (UTC). Without both ends, up to a week is drawn.
        order (Python only): The products of other figures, whose colours these are to match.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    check_range("latitude", latitude, -90, 90)
    check_range("longitude", longitude, -360, 360)
    check_range("min-confidence", min_confidence, 0, 100)
    if (latitude is None) != (longitude is None) or (station and latitude is not None):
        raise IonodaskError("give either --station, or --latitude and --longitude")
    opened = Store.open(store)
    iri, *others = beside_iri(opened, ionosphere or fitted_names(opened) or "joint")
    first, last = shown_period(others[0] if others else iri, start, end)
    soundings, title = None, ""
    if latitude is None or longitude is None:
        if not opened.names("ionosondes"):
            raise IonodaskError(f"{opened.url} has no ionosonde: give --latitude and --longitude")
        rows = {
            code: [opened.search(f"ionosondes/{code}", each) for each in (first, last)]
            for code in sources(opened, "ionosondes", "ionosonde", station)
        }
        code = max(rows, key=lambda each: np.ptp(rows[each]))
        begin, stop = rows[code]
        soundings = usable_soundings(opened, f"ionosondes/{code}", begin, stop, min_confidence)
        site = opened.dataset(f"ionosondes/{code}", chunks=None)
        latitude, longitude, title = float(site["latitude"]), float(site["longitude"]), f"{code}, "

    times = to_datetime(np.linspace(first, last, max(round((last - first) / _STEP), 48) + 1))
    figure, axes = panels(2, size=(PAGE, 4.4), sharex=True)
    drawn = dict(zip(("fof2", "hmf2"), axes, strict=True))
    ionospheres = [*others, iri]
    labels = distinct([each.name for each in ionospheres])
    for of, label in zip(ionospheres, labels, strict=True):
        peak = of.peak(times, latitude, longitude)
        if peak["fof2"].isnull().all():
            raise IonodaskError(f"nothing to draw: those times or that place lie outside {of!r}")
        own = product_style(label, order, labels)
        style = {"color": "0.45", "linestyle": "--"} if of is iri else own
        label = plain(label) + " ± one standard error" * of.uncertain
        for name, panel in drawn.items():
            panel.plot(times, peak[name], linewidth=1.2, label=label, **style)
            if of.uncertain:
                low, high = (peak[name] + sign * peak[f"{name}_sigma"] for sign in (-1, 1))
                panel.fill_between(times, low, high, color=style["color"], alpha=0.2, linewidth=0)
    for name, panel in drawn.items():
        if soundings is not None:
            label = "soundings" if len(soundings["time"]) else "no soundings then"
            when = to_datetime(soundings["time"])
            panel.plot(when, soundings[name], ".", color="black", markersize=2.5, label=label)
        panel.set(ylabel=QUANTITIES[name].label, xlim=times[[0, -1]])
    axes[0].set_title(plain(title + place_name(latitude, longitude)))
    axes[1].xaxis.set_major_locator(locator := AutoDateLocator())
    axes[1].xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    axes[1].set_xlabel(f"UTC, {date_range([first, last], 'D')}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return finish(figure, out)


def shown_period(
    of: Ionosphere, start: TimeLike | None, end: TimeLike | None
) -> tuple[float, float]:
    """UTC seconds. An end that is not given is a week from the other, or the ionosphere's own."""
    (first, last), week = parse_range(start, end), _USUAL_DAYS * DAY
    if start is None and end is None:
        if not np.isfinite(of.spans).all():
            raise IonodaskError(f"{of.name} has no days of its own: give --start")
        own = of.spans[len(of.spans) // 2]
        first = max((middle_time(of) - week / 2) // DAY * DAY, own[0])
        last = min(first + week, own[1])
    elif start is None:
        first = max(last - week, of.spans[0, 0])
    elif end is None:
        last = min(first + week, of.spans[-1, 1])
    if first >= last:
        raise IonodaskError(f"{of.name} has no stretch of time then: it runs from {of.period}")
    if last - first > _MOST_DAYS * DAY:
        raise IonodaskError(f"that is over {_MOST_DAYS} days: choose a nearer --start and --end")
    return float(first), float(last)
