"""A user's Dataset of rays: checked, and handed to a function one chunk at a time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from ionodask.core.codes import Calibration, Kind
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import current_client
from ionodask.core.records import Array
from ionodask.datasets.block_arrays import map_chunks
from ionodask.rays.ray_dataset import DIMENSIONS, DTYPES
from ionodask.store.schema.ray_variables import FAMILY, LEVELS

_REQUIRED = (*LEVELS, "time", "orbit_radius")
#: What stands in for the variables that a user need not give.
_OPTIONAL: dict[str, Any] = {
    "status": 0,
    "quality": 0,
    "slip_height": np.nan,
    "slip_tec": 0.0,
    "calibration": Calibration.unknown.value,
    "source": Kind.rays.value,
    "version": "",
    "mission": "user",
}
#: How each unit may be spelt, once spaces and punctuation are gone.
_SPELLINGS = {
    "km": r"km|kilomet(er|re)s?",
    "degree": r"(°|deg(rees?)?)(n|e|north|east)?",
    "1e16": r"tecu(nits?)?|(1e|10)16(el|electrons)?m2",
}
_CHUNK_VALUES, _CHUNK_ROWS = 2**21, 2048


def chunk_rows(width: int) -> int:
    """So many occultations make a chunk of about 100 MB, whose work outweighs its scheduling."""
    return int(np.clip(_CHUNK_VALUES // max(width, 1), 1, _CHUNK_ROWS))


@dataclass(frozen=True)
class GivenRays:
    """The rays' levels are dask arrays in equal chunks, whether they were lazy or not."""

    arrays: dict[str, da.Array]
    #: In memory: `occultation`, `time`, `mission`, `source` and `version`.
    labels: dict[str, Array]

    @classmethod
    def of(cls, rays: xr.Dataset) -> "GivenRays":
        """Refuse a Dataset that lacks a variable, or has one in other units or dimensions."""
        if not isinstance(rays, xr.Dataset):
            raise IonodaskError(
                f"rays are a Dataset, such as open_rays gives, not a {type(rays).__name__}"
            )
        if missing := [name for name in _REQUIRED if name not in rays.variables]:
            raise IonodaskError(
                f"the rays lack {', '.join(missing)}: they need {', '.join(_REQUIRED)}"
            )
        if "occultation" not in rays.dims and rays["tec"].dims == DIMENSIONS[1:]:
            scalars = [name for name in rays.coords if not rays[name].ndim]
            rays = rays.reset_coords(set(scalars) - {"occultation"}).expand_dims("occultation")
        if set(rays["tec"].dims) != set(DIMENSIONS):
            raise IonodaskError(f"the rays' tec is on {rays['tec'].dims}, not on {DIMENSIONS}")
        variables = {name: _checked(rays, name) for name in (*_REQUIRED, *_OPTIONAL)}
        tec = variables["tec"]
        rows = tec.chunksizes.get("occultation", chunk_rows(tec.shape[1]))
        arrays = {name: _chunked(variables[name].data, rows) for name in DTYPES}
        names = [name for name in variables if name not in DTYPES]
        # Labels are cheap: `Dataset.chunk` makes them lazy without making them large.
        scheduler = None if current_client() else "synchronous"
        found = dask.compute(*(variables[name].data for name in names), scheduler=scheduler)
        labels = dict(zip(names, found, strict=True))
        labels["occultation"] = rays["occultation"].to_numpy()
        if (timeless := np.isnat(labels["time"])).any():
            raise IonodaskError(f"the rays of {labels['occultation'][timeless][0]} have no time")
        return cls(arrays, labels)

    def __len__(self) -> int:
        return len(self.labels["time"])

    @property
    def chunks(self) -> tuple[int, ...]:
        """The number of occultations in each chunk."""
        return tuple(self.arrays["tec"].chunks[0])

    def map(self, label: str, function: Callable[..., Any], *others: Any) -> da.Array:
        """`function(block, *others)` for each chunk, as `map_chunks` calls it."""
        named = {name: _chunked(self.labels[name], self.chunks) for name in ("occultation", "time")}
        return map_chunks(label, function, self.arrays | named, *others)


def _chunked(values: Any, rows: int | tuple[int, ...]) -> da.Array:
    chunks = (rows, -1)[: values.ndim]
    if isinstance(values, da.Array):
        return values.rechunk(chunks)
    return da.from_array(values, chunks, name=False)


def _checked(rays: xr.Dataset, name: str) -> xr.Variable:
    """A variable on exactly its own dimensions."""
    declared = FAMILY.variables[name]
    sizes = {dim: rays.sizes[dim] for dim in DIMENSIONS[: 1 + (name in LEVELS)]}
    variable = rays.variables.get(name, xr.Variable((), _OPTIONAL.get(name))).to_base_variable()
    if not set(variable.dims) <= set(DIMENSIONS):
        raise IonodaskError(f"the rays' {name} is on {variable.dims}, not on {tuple(sizes)}")
    kinds = {"time": "M", "str": "OUST"}.get(declared.dtype, "fiu")
    if variable.dtype.kind not in kinds:
        wanted = {"time": "datetime64, in UTC", "str": "text"}.get(declared.dtype, "numbers")
        raise IonodaskError(f"the rays' {name} must be {wanted}, not {variable.dtype}")
    if declared.units and (units := variable.attrs.get("units")):
        spelling = next(each for key, each in _SPELLINGS.items() if declared.units.startswith(key))
        if not re.fullmatch(spelling, re.sub(r"[^\w°]|_", "", str(units).lower())):
            raise IonodaskError(
                f"the rays' {name} is in {units}: convert it to {declared.units}, and set its units"
            )
    # `Dataset.where` spreads every variable over the levels, and makes whole numbers floats.
    if "level" in variable.dims and "level" not in sizes:
        if declared.dtype == "str":
            return _checked(rays.drop_vars(name), name)
        variable = variable.reduce(_any_level, "level")
    if name in _OPTIONAL and declared.dtype != "str":
        variable = variable.fillna(_OPTIONAL[name]).astype(declared.dtype)
    return variable.set_dims(sizes).transpose(*sizes)


def _any_level(values: Any, axis: int) -> Any:
    """The value that the levels share, where some of them may have lost it."""
    if isinstance(values, da.Array):
        whole = values.rechunk({axis: -1})
        return whole.map_blocks(_any_level, axis=axis, drop_axis=axis, dtype=values.dtype)
    return np.fmax.reduce(values, axis)
