"""`open_ionosphere`: a store's fitted ionosphere, IRI, or a user's model."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.options import as_names, check_range, choose
from ionodask.datasets.given_flux import with_flux
from ionodask.fields.daily_grids import DailyGrids
from ionodask.fields.gridded_model import GriddedModel
from ionodask.fields.ionosphere import Ionosphere
from ionodask.fields.iri_ionosphere import Iri
from ionodask.mapping.vtec_field import VtecField
from ionodask.methods.aid import Aid
from ionodask.methods.registry import make_methods
from ionodask.methods.settings import Settings
from ionodask.store.reader import Store, StoreLike, is_store
from ionodask.store.stored_indices import stored_flux

IonosphereLike = StoreLike | xr.Dataset | xr.DataArray | xr.DataTree | Ionosphere
Ionospheres = IonosphereLike | Sequence[IonosphereLike]


def open_ionosphere(
    source: IonosphereLike, name: str | None = None, *, flux: float | None = None
) -> Ionosphere:
    """Open an ionosphere, which has `density`, `peak` and `tec` at any place and time.

    Args:
        source: A store, for what `retrieve --method joint` fitted; `"iri"`; or a model on time,
            altitude, latitude and longitude, as a netCDF file or a Dataset.
        name: Of a store: the joint product, if it has several; or `"iri"`, for IRI with the
            store's measured solar flux. Of a model: the variable that is the electron density.
        flux: F10.7 for IRI. Without it or a store's indices, a typical value for the date.
    """
    opened = _open(source, name)
    if flux is None:
        return opened
    if not isinstance(opened, Iri):
        raise IonodaskError(f"flux is for IRI, not for {opened.name}")
    check_range("flux", flux, 50, 400)
    return Iri(float(flux))


def _open(source: IonosphereLike, name: str | None) -> Ionosphere:
    if isinstance(source, Ionosphere):
        return source
    if isinstance(source, xr.DataTree):
        source = source.to_dataset()
    elif isinstance(source, xr.DataArray):
        name = str(source.name or "ne")
        source = source.to_dataset(name=name)
    if isinstance(source, xr.Dataset):
        if "window_days" in source and source["ne"].ndim == 5:
            if "climate_by_latitude" not in source:  # The model needs its maps.
                return DailyGrids(source, "joint")
            aid = make_methods("joint", Settings(), None)[0].aid
            assert aid is not None
            return aid.ionosphere(source, "joint")
        return GriddedModel(source, name, "model", "the model")
    if not isinstance(source, str | os.PathLike | Store):
        raise IonodaskError(f"an ionosphere is a store, 'iri', a file or a Dataset, not {source!r}")
    if _is_iri(source):
        return Iri(stored_flux(None))
    if not isinstance(source, Store) and Path(source).expanduser().is_file():
        return GriddedModel.open(source, name)
    if not is_store(source):
        raise IonodaskError(f"there is no store or model's file at {source}, and it is not 'iri'")
    store = Store.open(source)
    return Iri(stored_flux(store)) if _is_iri(name) else fitted_ionosphere(store, name)


def _is_iri(name: object) -> bool:
    return isinstance(name, str) and name.strip().lower() == "iri"


def named_ionospheres(store: Store | None, given: Ionospheres | None) -> list[Ionosphere]:
    """Those that an option gives: `iri`, a store's fitted ones by name, or any other source."""
    listed: list[Any] = (
        list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    )
    found = []
    for each in listed:
        # Words are names, unless they are a file's or another store's.
        if not isinstance(each, str) or ("/" in each or each.endswith((".nc", ".zarr"))):
            found.append(open_ionosphere(each))
            continue
        for name in [each] if Path(each).is_file() else as_names(each):
            if _is_iri(name):
                found.append(Iri(stored_flux(store)))
            elif store is None or (name not in fitted_names(store) and Path(name).exists()):
                found.append(open_ionosphere(name))
            else:
                found.append(fitted_ionosphere(store, name))
    return found


def fitted_names(store: Store) -> list[str]:
    """The products that have a fitted ionosphere, `joint` first."""
    names = [n for n in store.names("backgrounds") if "ne" in store.names(f"backgrounds/{n}")]
    names = [n for n in names if len(store.read(f"backgrounds/{n}", "time", 0, 1))]
    return sorted(names, key=lambda name: name != "joint")


def fitted_ionosphere(store: Store, name: str | None = None) -> Ionosphere:
    """The ionosphere of a joint product; by default of `joint`, or of the only one."""
    if not (names := fitted_names(store)):
        raise IonodaskError(
            f"{store.url} has no fitted ionosphere: run `ionodask retrieve --method joint`"
        )
    if name is None and len(names) > 1 and names[0] != "joint":
        raise IonodaskError(f"{store.url} has several fitted ionospheres: name one of {names}")
    name = names[0] if name is None else choose("fitted ionosphere", name, names)
    attrs, days = store.attrs(f"backgrounds/{name}"), store.dataset(f"backgrounds/{name}", None)
    if "maps" in attrs and attrs["maps"] not in store.names("maps"):
        return DailyGrids(days, name)
    maps = VtecField(store, attrs["maps"]) if "maps" in attrs else None
    aid = joint_aid(store, Settings.model_validate_json(attrs["settings"]), maps)
    return aid.ionosphere(days, name)


def joint_aid(store: Store, settings: Settings, maps: VtecField | None) -> Aid:
    """What fits an ionosphere to a store's rays."""
    aid = with_flux(make_methods("joint", settings, maps)[0], store).aid
    assert aid is not None
    return aid
