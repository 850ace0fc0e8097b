"""What a figure shows when the user does not say, and how its quantities are labelled."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ionodask.core.errors import IonodaskError
from ionodask.datasets.product_names import retrieved
from ionodask.store.reader import Store

_ROWS_AT_ONCE = 2**16


class Quantity(NamedTuple):
    """A stored value divided by `scale` is in `unit`."""

    name: str
    scale: float
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})"


_DENSITY = 1e11, "10¹¹ m⁻³"
QUANTITIES = {
    "ne": Quantity("Electron density", *_DENSITY),
    "nmf2": Quantity("NmF2", *_DENSITY),
    "fof2": Quantity("foF2", 1, "MHz"),
    "hmf2": Quantity("hmF2", 1, "km"),
}


def example_rows(store: Store, products: list[str], count: int) -> list[int]:
    """Rows spread evenly over those that the most products retrieved."""
    held = np.sum([retrieved(store, product) for product in products], axis=0, dtype=np.int16)
    if not held.any():
        raise IonodaskError(f"no occultation has a profile in {' or '.join(products)}")
    rows = np.flatnonzero(held == held.max())
    return np.unique(rows[((np.arange(count) + 0.5) / count * len(rows)).astype(int)]).tolist()


def find_rows(store: Store, product: str, ids: list[str]) -> list[int]:
    """The row of each of some occultations."""
    wanted = [each.strip().upper() for each in ids]
    found: dict[str, int] = {}
    held = pd.Series([], dtype=object)
    for first in range(0, store.occultations, _ROWS_AT_ONCE):
        stop = min(first + _ROWS_AT_ONCE, store.occultations)
        held = pd.Series(store.read(f"profiles/{product}", "id", first, stop).astype(object))
        capitals = held.str.upper()
        found |= {name: first + row for row, name in capitals[capitals.isin(wanted)].items()}
        if found.keys() >= set(wanted):
            return [found[each] for each in wanted]
    missing = next(each for each in wanted if each not in found)
    example = f"; an id looks like {held.iloc[0]}" if len(held) else ""
    raise IonodaskError(f"the store has no occultation {missing!r}{example}")


def cell_for(count: int) -> float:
    """A cell size in degrees at which `count` profiles give a few to a cell."""
    return next((size for size in (1, 2, 2.5, 5, 10) if count * size**2 >= 2 * 180 * 360), 15)
