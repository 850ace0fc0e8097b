"""A store's maps as a function of place and time, for tasks."""

from typing import Any

from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose, choose_several
from ionodask.core.records import Array
from ionodask.mapping.map_series import MapSeries
from ionodask.physics.time import to_seconds
from ionodask.store.reader import Store


class VtecField(MapSeries):
    """One of a store's map products. It is pickled as its name."""

    def __init__(self, store: Store, product: str) -> None:
        super().__init__(store.dataset(f"maps/{product}", chunks=None), product)
        self.store = store

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.store, self.name)


def map_products(store: Store, maps: Names | None) -> list[str]:
    """The products asked for, as the store spells them; by default, all."""
    held = store.names("maps")
    if not held:
        raise IonodaskError(f"{store.url} has no maps: ingest IONEX files first")
    return held if maps is None else choose_several("map product", maps, held)


def map_product(store: Store, name: str) -> str:
    """One product, as the store spells it."""
    return choose("map product", name, map_products(store, None))


def epochs_of(store: Store, product: str) -> Array:
    """The epochs of a product's maps, in UTC seconds."""
    return to_seconds(store.dataset(f"maps/{product}", chunks=None)["time"].to_numpy())
