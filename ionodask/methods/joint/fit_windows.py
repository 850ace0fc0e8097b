"""Choose each day's window of occultations, and keep the stored backgrounds up to date."""

import functools
import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xxhash

from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.formats.series import Series
from ionodask.mapping.vtec_field import VtecField
from ionodask.methods.joint.background_dataset import to_dataset
from ionodask.methods.joint.background_fit import fit_background
from ionodask.methods.joint.background_tec import Vtec
from ionodask.methods.joint.coarse_levels import HEIGHTS
from ionodask.methods.joint.coarse_rays import Observations, observe
from ionodask.methods.joint.joint_inversion import mapped
from ionodask.methods.joint.joint_settings import JointSettings
from ionodask.methods.method import Method
from ionodask.physics.time import DAY
from ionodask.pipeline.retrieval.loading import load_rays
from ionodask.store.occultations import fingerprint, row_times, rows_between
from ionodask.store.pieces import Piece, stage, staged
from ionodask.store.series_merging import merge
from ionodask.store.spans import Span
from ionodask.store.writer import Writer

#: Staged rows take room until they are merged, so that is done in waves.
_WINDOWS_A_WAVE = 1000
#: s: an occultation's ends, and a day's last hour, may reach this far beyond the maps.
_MAP_REACH = 1800.0
#: With fewer occultations than this, a background knows little of horizontal gradients.
_FEW = 100
_TABLES = {"source", "gmrion", "joint"}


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
    if count(window) >= settings.min_occultations:
        return window
    # So few rays cannot follow the weather, so there is little to lose by widening further.
    while window.days < settings.max_days and count(window) < 3 * settings.min_occultations:
        window = Window(day - day % (2 * window.days), 2 * window.days)
    return window


def group_of(method: Method) -> str:
    """Where a product's backgrounds are."""
    return f"backgrounds/{method.name}"


def vtec_of(method: Method) -> Vtec | None:
    """The product's maps, if it has any."""
    if method.maps is None:
        return None
    return functools.partial(VtecField(method.store, method.maps), reach=_MAP_REACH)


def build_backgrounds(writer: Writer, method: Method, times: Array) -> list[Span]:
    """Fit and commit the backgrounds of the days that hold `times`, unless they are up to date."""
    everything = np.sort(row_times(writer.store))

    def count(window: Window) -> int:
        return int(np.ptp(np.searchsorted(everything, window.bounds)))

    days = np.unique(times[np.isfinite(times)] // DAY).astype(int).tolist()
    chosen = {day: choose_window(day, count, method.settings.joint) for day in days}
    stored = _stored_fingerprints(method)
    plans: dict[Window, dict[int, float | None]] = {}
    for day, window in chosen.items():
        plans.setdefault(window, {})[day] = stored.get(day)
    if sparse := sum(count(window) < _FEW for window in plans):
        log.warning(
            "%d of %d backgrounds rest on fewer than %d occultations, and will aid little",
            *(sparse, len(plans), _FEW),
        )
    tasks = list(plans.items())
    for first in range(0, len(tasks), _WINDOWS_A_WAVE):
        wave = tasks[first : first + _WINDOWS_A_WAVE]
        results = run_tasks(_fit_window, wave, method, label="backgrounds")
        merge(writer, [piece for pieces in results for piece in pieces])
    return [Span(*Window(day, 1).bounds, *window.bounds) for day, window in chosen.items()]


def _stored_fingerprints(method: Method) -> dict[int, float]:
    store, group = method.store, group_of(method)
    if group not in store.groups():
        return {}
    days = (store.read(group, "time") // DAY).astype(int).tolist()
    return dict(zip(days, store.read(group, "fingerprint").tolist(), strict=True))


def _fit_window(task: tuple[Window, dict[int, float | None]], method: Method) -> list[Piece]:
    """A piece for each of the window's days whose stored fingerprint is not the present one."""
    window, stored = task
    rows = rows_between(method.store, *window.bounds)
    digest = _digest(method, window, rows)
    keys = {day: f"background-{digest:x}-{day}" for day, old in stored.items() if old != digest}
    pieces = {day: staged(method.store, key) for day, key in keys.items()}
    if None in pieces.values():
        vtec = vtec_of(method)
        observed = _load(method, rows, vtec)
        if observed is None:
            return []
        background = fit_background(observed, vtec, window.bounds[0], window.days * DAY)
        attrs = {"settings": method.settings.model_dump_json(include=_TABLES)}
        attrs |= {"maps": method.maps} if method.maps else {}
        for day, key in keys.items():
            dataset = to_dataset(background, day, vtec).assign_attrs(attrs)
            dataset["ne"] = dataset["ne"].where(dataset["altitude"] <= HEIGHTS[observed.top.max()])
            dataset["fingerprint"] = "time", [float(digest)]
            dataset["occultations"] = "time", [len(observed)]
            pieces[day] = stage(method.store, Series(group_of(method), dataset), key)
    return [piece for piece in pieces.values() if piece is not None]


def _digest(method: Method, window: Window, rows: Array) -> int:
    """Of all that decides a background, in the 52 bits that a float64 holds exactly."""
    store, settings = method.store, method.settings
    recipe = [__version__, method.name, method.maps, window, settings.model_dump(include=_TABLES)]
    digest = xxhash.xxh64(json.dumps([*recipe, fingerprint(store, rows, settings.source)]).encode())
    if method.maps is not None:
        start, end = window.bounds
        maps = store.window(f"maps/{method.maps}", start - _MAP_REACH, end + _MAP_REACH, pad=1)
        for name in ("time", "vtec"):
            digest.update(maps[name].to_numpy().tobytes())
    return digest.intdigest() >> 12


def _load(method: Method, rows: Array, vtec: Vtec | None) -> Observations | None:
    """The rows that can be fitted, in the order given, thinned to the settings' limit."""
    numbers, parts = [], []
    for batch, rays in load_rays(method.store, rows, method.settings):
        observed = observe(rays)[0]
        fit = np.flatnonzero(mapped(observed, vtec))
        numbers.append(batch[fit])
        parts.append(observed.take(fit))
    order = np.argsort(rows)
    rank = order[np.searchsorted(rows, np.concatenate([rows[:0], *numbers]), sorter=order)]
    kept = min(len(rank), method.settings.joint.max_occultations)
    if not kept:
        return None
    return Observations.join(parts).take(np.argsort(rank)[np.arange(kept) * len(rank) // kept])
