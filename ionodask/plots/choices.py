"""What a figure shows when the user does not say, and how its quantities are labelled."""

from typing import NamedTuple

import numpy as np

from ionodask.core.errors import IonodaskError
from ionodask.datasets.product_names import retrieved
from ionodask.datasets.profile_sources import find_rows
from ionodask.datasets.selected_peaks import SelectedProfiles
from ionodask.datasets.selection import Selection


class Quantity(NamedTuple):
    """A stored value divided by `scale` is in `unit`."""

    name: str
    scale: float
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


_DENSITY = 1e11, "10¹¹ m⁻³"
QUANTITIES = {
    "ne": Quantity("Electron density", *_DENSITY),
    "nmf2": Quantity("NmF2", *_DENSITY),
    "fof2": Quantity("foF2", 1, "MHz"),
    "hmf2": Quantity("hmF2", 1, "km"),
}
#: The label of what a figure may be binned by.
AXES = {
    "altitude": "Altitude (km)",
    "magnetic_latitude": "Dip latitude (°)",
    "latitude": "Latitude (°)",
    "longitude": "Longitude (°)",
    "qd_latitude": "Quasi-dipole latitude (°)",
    "local_time": "Local time (h)",
    "mlt": "Magnetic local time (h)",
    "solar_zenith_angle": "Solar zenith angle (°)",
    "day_of_year": "Day of the year",
    "kp": "Kp",
    "ap": "ap (nT)",
    "dst": "Dst (nT)",
    "f107": "F10.7 (sfu)",
    "f107_81": "81-day F10.7 (sfu)",
}


def shown_rows(selected: SelectedProfiles, ids: list[str], count: int) -> list[int]:
    """The rows of some occultations, which must be selected, or else those of `count` examples.

    Examples are spread evenly over the selected rows that the most products retrieved.
    """
    source, products = selected.source, selected.products
    asked = find_rows(source, products[0], ids) if ids else None
    if selected.selection != Selection():
        rows, funnel = selected.rows()
        if not len(rows):
            raise IonodaskError(f"nothing to draw: {selected.why_none(funnel)}")
        if asked is not None and not (inside := np.isin(asked, rows)).all():
            raise IonodaskError(f"{ids[int(inside.argmin())]} is not among the selected profiles")
    elif asked is None:
        held = np.sum([retrieved(source, product) for product in products], axis=0, dtype=np.int16)
        if not held.any():
            raise IonodaskError(f"no occultation has a profile in {' or '.join(products)}")
        rows = np.flatnonzero(held == held.max())
    if asked is not None:
        return asked.tolist()
    return np.unique(rows[((np.arange(count) + 0.5) / count * len(rows)).astype(int)]).tolist()


def cell_for(count: int) -> float:
    """A cell size in degrees at which `count` profiles give a few to a cell."""
    return next((size for size in (1, 2, 2.5, 5, 10) if count * size**2 >= 2 * 180 * 360), 15)
