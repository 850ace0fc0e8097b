"""Choose each day's window of occultations, and fit its background."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ionodask.core.cores import available_cores
from ionodask.core.overlap import overlapped
from ionodask.core.progress import log
from ionodask.core.records import Array, Rays
from ionodask.fields.ionosphere import Ionosphere
from ionodask.mapping.map_series import MapSeries
from ionodask.methods.aid import MAP_REACH, Aid, Fit, Summary, count_between
from ionodask.methods.joint import priors
from ionodask.methods.joint.background_dataset import from_dataset, to_dataset
from ionodask.methods.joint.background_fit import Background, fit_background
from ionodask.methods.joint.background_tec import Vtec
from ionodask.methods.joint.climate_tables import year_of
from ionodask.methods.joint.coarse_levels import HEIGHTS
from ionodask.methods.joint.coarse_rays import Observations, observe
from ionodask.methods.joint.fitted_ionosphere import FittedIonosphere
from ionodask.methods.joint.joint_inversion import mapped
from ionodask.methods.joint.joint_settings import JointSettings
from ionodask.physics.time import DAY, date_range, row_times, to_datetime


class Window(NamedTuple):
    """Whole UT days, counted from 1970."""

    first: int
    days: int

    @property
    def bounds(self) -> tuple[float, float]:
        """UTC seconds, half open."""
        return self.first * DAY, (self.first + self.days) * DAY


def choose_window(day: int, count: Callable[[Window], int], settings: JointSettings) -> Window:
    """The shortest window around a day that holds enough occultations.

    Windows are 1, 2, 4, ... days long and start at a multiple of their length, so each lies within
    the next. The choice therefore depends on nothing outside the window chosen.
    """
    window = Window(day, 1)
    enough = min(priors.WINDOW_FACTOR * settings.min_occultations, settings.max_occultations)
    while window.days < settings.max_days and count(window) < enough:
        window = Window(day - day % (2 * window.days), 2 * window.days)
    return window


def vtec_of(maps: MapSeries | None) -> Vtec | None:
    """The maps as the fit reads them, if there are any."""
    return None if maps is None else functools.partial(maps, reach=MAP_REACH)


class Backgrounds(Aid):
    """A background for each UT day."""

    label = "backgrounds"
    tables = frozenset({"source", "gmrion", "joint"})

    truncated = True

    def period_of(self, times: Array) -> Array:
        return times // DAY * DAY

    def plan(self, everything: Array, wanted: Array) -> list[Fit]:
        def count(window: Window) -> int:
            return count_between(everything, *window.bounds)

        served: dict[Window, list[tuple[float, float]]] = {}
        for day in np.unique(wanted // DAY).astype(int).tolist():
            window = choose_window(day, count, self.settings.joint)
            served.setdefault(window, []).append(Window(day, 1).bounds)
        if sparse := sum(count(window) < priors.TOO_FEW for window in served):
            log.warning(
                "%d of %d backgrounds rest on fewer than %d occultations, and will aid little",
                *(sparse, len(served), priors.TOO_FEW),
            )
        return [Fit(*window.bounds, tuple(days)) for window, days in served.items()]

    def summarise(self, rays: Rays) -> Summary:
        observed = observe(rays)[0]
        used = np.flatnonzero(mapped(observed, vtec_of(self.maps)))
        header = rays.header[used]
        return {"middle": row_times(header), "id": header["id"], **vars(observed.take(used))}

    def fit(self, fit: Fit, summary: Summary) -> list[xr.Dataset]:
        """By time and id, thinned evenly to the settings' limit."""
        if not (count := len(summary.get("id", ()))):
            return []
        kept = min(count, self.settings.joint.max_occultations)
        order = np.lexsort((summary["id"], summary["middle"]))[np.arange(kept) * count // kept]
        observed = Observations(*(summary[each.name][order] for each in fields(Observations)))
        vtec = vtec_of(self.maps)
        first, last = self.period_of(summary["middle"][order[[0, -1]]]).tolist()
        threads, year = min(fit.threads, available_cores()), year_of(fit.start)
        background = fit_background(observed, vtec, first, last + DAY - first, year, threads)
        if not background.converged:
            log.warning(
                "the background of %s has not converged in %d rounds",
                *(date_range(np.array([first, last])), background.rounds),
            )
        row = functools.partial(to_dataset, background, vtec=vtec, observed=observed)
        with threadpool_limits(1):  # Sums must not depend on the number of threads.
            days = list(overlapped(row, [int(start // DAY) for start, _ in fit.periods], threads))
        for day in days:
            day["ne"] = day["ne"].where(day["altitude"] <= HEIGHTS[observed.top.max()])
            day["occultations"] = "time", [kept]
            day["window_start"] = "time", to_datetime([fit.start])
            day["window_days"] = "time", [round((fit.end - fit.start) / DAY)]
        return days

    def unpack(self, field: xr.Dataset) -> Background:
        return from_dataset(field)

    def ionosphere(self, fields: xr.Dataset, name: str) -> Ionosphere:
        return FittedIonosphere(fields, name, vtec_of(self.maps))
