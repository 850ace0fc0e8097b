"""`invert`: rays to profiles, as a dask graph."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.core.version import __version__
from ionodask.datasets.block_arrays import from_tasks, new_name, variable_of
from ionodask.datasets.context import with_context
from ionodask.datasets.given_flux import with_flux
from ionodask.datasets.given_maps import MapsLike, open_maps
from ionodask.datasets.given_rays import GivenRays
from ionodask.formats.cdaac.missions import SIMULATED_MISSION
from ionodask.methods.aid import Aid, Fit, Summary, join_summaries
from ionodask.methods.method import Method
from ionodask.methods.registry import MethodLike, make_methods
from ionodask.methods.settings import Settings, SettingsLike, altitude_axis, load_settings
from ionodask.physics.time import to_datetime, to_seconds
from ionodask.rays.gmrion_settings import RaySettings
from ionodask.rays.ray_dataset import Block, batches_of
from ionodask.store.schema.profile_variables import DERIVED, FAMILY, LEVELS, variables_with
from ionodask.store.schema.ray_variables import FAMILY as RAYS


def invert(
    rays: xr.Dataset,
    method: MethodLike = "abel",
    *,
    maps: MapsLike | None = None,
    settings: SettingsLike = None,
) -> xr.Dataset:
    """Retrieve electron density profiles from rays: lazily, if the rays are lazy.

    `joint` and `grid` learn from the rays that they are given, and from no others.

    Args:
        rays: What `open_rays` gives, edited or not, or a Dataset with the same variables.
        method: `abel`, `bending`, `gim`, `grid`, `gim-grid`, `model`, `joint`, the name of an
            installed method, or a function from a Dataset of rays to m-3 on (occultation, level).
        maps: For `gim`, `gim-grid` and `joint`: the name of a product in the store that the rays
            were opened from, one or several IONEX files, or a Dataset with `vtec`.
        settings: A TOML file, or a mapping with the same keys.

    Returns:
        The variables of `open_profiles`, with a row for each of the rays' occultations, in their
        order. A row without a profile has NaN, and a `status` that says why. `time` stays the
        rays', so that it selects without computing; the F2 peak's own is `peak_time`.
    """
    given = GivenRays.of(rays)
    store = rays.attrs.get("store")
    chosen = _method(method, _settings(settings, rays.attrs), maps, store)
    times = to_seconds(given.labels["time"])
    if chosen.maps is not None:
        chosen.maps.check_overlap(times)

    # The method's maps may be large, so one task holds it for all the others.
    held = from_tasks("method", [(partial(_itself, chosen),)], [1])
    fields = _fields(given, chosen, times, held)
    blocks = given.map(f"invert-{chosen.product.strip('<>')}", _invert_block, held, fields)

    axis = altitude_axis(chosen.settings)
    profiles = _dataset(blocks, given.labels, _results(chosen), axis).assign_attrs(
        title=FAMILY.title,
        source=f"ionodask {__version__}",
        profiles=chosen.product,
        method=chosen.key,
        settings=json.dumps(chosen.recipe()),
        **({"maps": chosen.maps.name} if chosen.maps else {}),
        **({"store": store} if store else {}),
    )
    if not any(rays[name].chunks for name in given.arrays if name in rays):
        profiles = profiles.compute(scheduler="synchronous")
    return with_context(profiles)


def _itself(method: Method) -> Method:
    return method


def _settings(given: SettingsLike, attrs: Mapping[str, Any]) -> Settings:
    """The user's, with those that made the rays. It is too late to change these."""
    settings = load_settings(given)
    try:
        made = RaySettings.model_validate_json(attrs.get("settings", ""))
    except ValueError:
        return settings
    for name in RaySettings.model_fields:
        if getattr(settings, name) not in (getattr(made, name), getattr(RaySettings(), name)):
            raise IonodaskError(
                f"the rays were made with another {name!r} than these settings have: "
                "give the settings to open_rays too"
            )
    return settings.model_copy(update=dict(made))


def _method(
    given: MethodLike, settings: Settings, maps: MapsLike | None, store: str | None
) -> Method:
    method, *more = make_methods(given, settings, None if maps is None else open_maps(maps, store))
    if more:
        raise IonodaskError("invert takes one method at a time")
    if maps is not None and method.needs_maps == "no":
        raise IonodaskError(f"{method.key} uses no maps: gim, gim-grid and joint do")
    if maps is None and method.needs_maps == "required":
        raise IonodaskError(f"{method.key} needs maps=: a product's name, IONEX files or a Dataset")
    return with_flux(method, store)


def _fields(given: GivenRays, method: Method, times: Array, held: da.Array) -> da.Array:
    """For each chunk, the fields of its periods, fitted to the chunks that each fit reaches."""
    if (aid := method.aid) is None or not len(times):
        return from_tasks("no-fields", [(dict,)] * len(given.chunks), given.chunks)
    simulated = np.asarray(given.labels["mission"]) == SIMULATED_MISSION
    if aid.pools and 0 < simulated.sum() < len(simulated) and not method.settings.pool_simulated:
        raise IonodaskError(
            f"{method.key} would fit simulated and real occultations together: open the rays with "
            "mission=, or pass settings={'pool_simulated': True}"
        )
    summaries = given.map("summarise", _summarise_block, held)
    order = np.argsort(times)
    ordered, chunk_of = times[order], np.repeat(np.arange(len(given.chunks)), given.chunks)
    name, fits = new_name("fit"), {}
    key_of: dict[float, tuple[str, int]] = {}
    for number, fit in enumerate(aid.plan(ordered, ordered)):
        reached = np.unique(chunk_of[order[slice(*np.searchsorted(ordered, fit[:2]))]]).tolist()
        parts = [(summaries.name, chunk) for chunk in reached]
        fits[name, number] = (partial(_fit, fit), (held.name, 0), *parts)
        key_of |= {start: (name, number) for start, _ in fit.periods}
    periods = np.split(aid.period_of(times), np.cumsum(given.chunks)[:-1])
    tasks = [(_merged, *{key_of[start] for start in np.unique(each)}) for each in periods]
    return from_tasks("fields", tasks, given.chunks, fits, [summaries, held])


def _aid(method: Method) -> Aid:
    assert method.aid is not None
    return method.aid


def _summarise_block(block: Block, method: Method) -> list[Summary]:
    batches = batches_of(block, method.settings.gmrion, method.truncated)
    return [_aid(method).summarise(rays) for _, rays in batches]


def _fit(fit: Fit, method: Method, *blocks: list[Summary]) -> dict[float, Any]:
    aid, summary = _aid(method), join_summaries((part for each in blocks for part in each), fit)
    fields = (field.isel(time=0) for field in aid.fit(fit, summary))
    return {float(to_seconds(field["time"].to_numpy())): aid.unpack(field) for field in fields}


def _merged(*parts: dict[float, Any]) -> dict[float, Any]:
    return {start: field for part in parts for start, field in part.items()}


def _results(method: Method) -> dict[str, str]:
    """The type of each variable that a method gives."""
    declared = variables_with(method.extras)
    names = [name for name in (*LEVELS, *DERIVED, "revision", "status") if name in declared]
    return {name: FAMILY.variables[name].dtype.replace("time", "M8[ns]") for name in names}


def _invert_block(block: Block, method: Method, fields: dict[float, Any]) -> dict[str, Array]:
    shape = len(block["time"]), len(altitude_axis(method.settings))
    values = {
        name: np.empty(shape[: 1 + (name in LEVELS)], dtype)
        for name, dtype in _results(method).items()
    }
    for rows, rays in batches_of(block, method.settings.gmrion, method.truncated):
        made = method.profiles(rays, fields.get)
        made["time"] = to_datetime(made["time"])
        for name, column in values.items():
            column[rows] = made[name]
    return values


def _dataset(
    blocks: da.Array, labels: dict[str, Array], results: dict[str, str], axis: Array
) -> xr.Dataset:
    variables: dict[str, Any] = {
        name: (("occultation", "altitude"), variable_of(blocks, name, dtype, len(axis)))
        if name in LEVELS
        else ("occultation", variable_of(blocks, name, dtype))
        for name, dtype in results.items()
    }
    ids = labels["occultation"]
    variables |= {name: ("occultation", labels[name]) for name in ("mission", "source", "version")}
    variables["id"] = "occultation", ids if ids.dtype == object else ids.astype(str).astype(object)
    profiles = FAMILY.describe(xr.Dataset(variables, {"altitude": axis})).rename(time="peak_time")
    for variable in profiles.variables.values():
        variable.attrs.pop("coordinates", None)
    time = "occultation", labels["time"], RAYS.variables["time"].cf_attrs()
    return profiles.assign_coords(occultation=ids, time=time)
