"""A method bound to a product of a store, where the fields of its aid are kept."""

import functools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Densities, Rays
from ionodask.datasets.given_flux import with_flux
from ionodask.formats.cdaac.missions import SIMULATED_MISSION
from ionodask.mapping.vtec_field import VtecField
from ionodask.methods.aid import Fields
from ionodask.methods.method import Method
from ionodask.methods.registry import make_methods
from ionodask.methods.settings import Settings
from ionodask.methods.user_method import UserMethod
from ionodask.store import catalogue
from ionodask.store.product_blocks import SIMULATED
from ionodask.store.reader import Store

_FIELDS_KEPT = 4
#: Among the attributes of fields that no real occultation went into.
SIMULATED_MARK = {"fitted_to": "simulated occultations"}


class Published(Method):
    """Not a retrieval: the files' own `ELEC_dens`."""

    KEY = "published"
    published = True
    threaded = True
    seconds = 4e-5

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        assert rays.published is not None
        return Densities(rays.published)


class _Absent(Method):
    """Stands for a user's function, which a store does not keep, or a method without its maps."""

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        return Densities(np.full(len(rays.tec), np.nan))


@dataclass(frozen=True)
class StoredMethod:
    """It is pickled to the workers, so it holds no data."""

    store: Store
    name: str  # of the product
    method: Method
    #: Whether its fields are those of the simulated or the real occultations alone.
    simulated: bool | None = None

    @classmethod
    def of(cls, store: Store, name: str) -> "StoredMethod":
        """The method that made a product."""
        attrs = store.attrs(f"profiles/{name}")
        key, settings = attrs["method"], Settings.model_validate_json(attrs["settings"])
        if key == Published.KEY and "code" not in attrs:
            return cls(store, name, Published(key, settings))
        if "maps" in attrs and attrs["maps"] not in store.names("maps"):
            return cls(store, name, _Absent(key, settings))
        maps = VtecField(store, attrs["maps"]) if "maps" in attrs else None
        try:
            (method,) = make_methods(key, settings, maps)
        except IonodaskError:
            method = _Absent(key, settings)
        if _code_of(method) != attrs.get("code"):
            method = _Absent(key, settings)
        return cls(store, name, with_flux(method, store))

    @property
    def attrs(self) -> dict[str, Any]:
        """What the product records of how it was made."""
        method, source = self.method, self.method.settings.source
        inputs = f"each occultation's {source} file: see the variables source and version"
        maps = method.maps and method.maps.name
        attrs = {
            "method": method.key,
            "settings": json.dumps(method.recipe()),
            "source_kind": source,
            "inputs": f"maps/{maps}, and {inputs}" if maps else inputs,
            "maps": maps,
            "code": _code_of(method),
        }
        return {key: value for key, value in attrs.items() if value is not None}

    @property
    def aid_group(self) -> str:
        """Where its aid's fields are. Simulated ones keep the plain name until real ones come."""
        assert self.method.aid is not None
        shared = self.method.aid.shared_name
        group = f"grids/{shared}" if shared else f"backgrounds/{self.name}"
        taken = group in self.store.nodes and not holds_simulated(self.store, group)
        apart = self.simulated and (taken or group + SIMULATED in self.store.nodes)
        return group + SIMULATED if apart else group

    def pools(self) -> list["StoredMethod"]:
        """Itself; or, in a store of both, itself for the real occultations and the simulated."""
        aid = self.method.aid
        if aid is None or not aid.pools or self.method.settings.pool_simulated:
            return [self]
        held = catalogue.counts(self.store, "missions")
        both = [replace(self, simulated=False), replace(self, simulated=True)]
        apart = len(held) > 1 or both[0].aid_group + SIMULATED in self.store.nodes
        return both if SIMULATED_MISSION in held and apart else [self]

    def fields(self) -> Fields:
        """The stored fields, each read when it is first asked for."""
        return functools.lru_cache(_FIELDS_KEPT)(self._field)

    def _field(self, start: float) -> Any:
        store, group, aid = self.store, self.aid_group, self.method.aid
        if aid is None or group not in store.groups():
            return None
        row = store.search(group, start)
        if store.read(group, "time", row, row + 1).tolist() != [start]:
            return None
        return aid.unpack(store.dataset(group, chunks=None).isel(time=row))


def holds_simulated(store: Store, group: str) -> bool:
    """Whether there is such a group of fields, fitted to simulated occultations alone."""
    return group in store.nodes and SIMULATED_MARK.items() <= store.attrs(group).items()


def recipe_difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> str | None:
    """The first difference between what two products' attributes say of how they were made."""
    recipes = (
        {key: made.get(key) for key in ("method", "maps", "code")}
        # Read through the model, so that a setting added since then counts as its default.
        | Settings.model_validate_json(made["settings"]).model_dump(mode="json")
        for made in (old, new)
    )
    return next(_differences(next(recipes), next(recipes)), None)


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], path: str = "") -> Iterator[str]:
    for key, value in new.items():
        if isinstance(value, Mapping):
            yield from _differences(old[key], value, f"{path}{key}.")
        elif old[key] != value:
            yield f"{path}{key} was {old[key]}, not {value}"


def _code_of(method: Method) -> str | None:
    return method.code if isinstance(method, UserMethod) else None
