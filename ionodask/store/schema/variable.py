"""How a variable and a family of groups are declared."""

from __future__ import annotations

import importlib
from dataclasses import dataclass, field
from typing import Any

from ionodask.core.deferred import xr

FAMILIES = ("profiles", "maps", "ionosondes", "insitu", "indices", "grids", "backgrounds")

#: Every time in a store is float64 seconds, with NaN for a missing one.
TIME_ENCODING = {
    "units": "seconds since 1970-01-01 00:00:00",
    "calendar": "standard",
    "units_metadata": "leap_seconds: none",
}


@dataclass(frozen=True)
class Variable:
    """One array. Its dtype is a NumPy one, or `str`, or `time`."""

    dtype: str
    long_name: str
    units: str | None = None
    attrs: dict[str, Any] = field(default_factory=dict)
    #: What an unwritten element holds; by default NaN, "" or 0, by the dtype.
    fill: int | None = None
    #: Whether a product has it only if its method names it in `Method.extras`.
    optional: bool = False

    def cf_attrs(self) -> dict[str, Any]:
        """The attributes that a reader sees."""
        units = {} if self.units is None else {"units": self.units}
        return {"long_name": self.long_name, **units, **self.attrs}


@dataclass(frozen=True)
class Family:
    """The groups under one name, such as `maps/*`: module `map_variables` has their `FAMILY`."""

    title: str
    variables: dict[str, Variable]

    def describe(self, dataset: xr.Dataset) -> xr.Dataset:
        """The dataset with the declared attributes on each of its variables."""
        dataset = dataset.copy()
        for name, variable in dataset.variables.items():
            variable.attrs.update(self.variables[str(name)].cf_attrs())
        return dataset


def family_of(group: str) -> Family:
    """The declaration for a group such as `maps/codg`."""
    family = group.partition("/")[0].replace("indices", "index").removesuffix("s")
    module = importlib.import_module(f"{__package__}.{family}_variables")
    return module.FAMILY  # type: ignore[no-any-return]


TIME = Variable("time", "time (UTC)", attrs={"standard_name": "time"})
LATITUDE = Variable("f8", "latitude", "degrees_north", {"standard_name": "latitude"})
LONGITUDE = Variable("f8", "longitude", "degrees_east", {"standard_name": "longitude"})
ALTITUDE = Variable(
    "f8",
    "altitude above the WGS84 ellipsoid",
    "km",
    {"standard_name": "altitude", "positive": "up"},
)
