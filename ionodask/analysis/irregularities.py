"""`irregularities`: sporadic E and the F region's roughness, read off the rays."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ionodask.core.records import Array
from ionodask.datasets.block_arrays import map_chunks, variable_of
from ionodask.datasets.context import with_context
from ionodask.datasets.given_rays import GivenRays
from ionodask.physics.time import local_time, to_seconds
from ionodask.rays.irregularity_kernels import COLUMNS, find_irregularities
from ionodask.rays.ray_dataset import Block
from ionodask.store.schema.profile_variables import TECU
from ionodask.store.schema.ray_variables import FAMILY as RAYS
from ionodask.store.schema.variable import LATITUDE, LONGITUDE, Variable

VARIABLES = {
    "es": Variable("f4", "occurrence of sporadic E", "1"),
    "es_height": Variable("f4", "height of sporadic E", "km"),
    "es_strength": Variable("f4", "greatest excess of TEC in the E region", TECU),
    "f_roughness": Variable("f4", "RMS of the detrended TEC in the F region", TECU),
}
_PLACE = {
    "latitude": replace(LATITUDE, long_name="latitude of the tangent point nearest 100 km"),
    "longitude": replace(LONGITUDE, long_name="longitude of the tangent point nearest 100 km"),
    "local_time": Variable("f4", "mean solar time", "h"),
}
_LEVELS = ("altitude", "tec", "latitude", "longitude")


def irregularities(rays: xr.Dataset) -> xr.Dataset:
    """Find sporadic E, and measure the F region's roughness: lazily, if the rays are lazy.

    Args:
        rays: What `open_rays` gives, edited or not, or a Dataset with the same variables.

    Returns:
        For each occultation `es` (1, 0, or NaN where its rays cannot tell), `es_height`,
        `es_strength` and `f_roughness`; and the `latitude`, `longitude`, `local_time` and context
        of its tangent point nearest 100 km.
    """
    given = GivenRays.of(rays)
    labels = given.labels
    arrays = {name: given.arrays[name] for name in (*_LEVELS, "status")}
    blocks = map_chunks("irregularities", _find, arrays)
    columns = {name: variable_of(blocks, name, np.float32) for name in COLUMNS}
    hours = local_time(to_seconds(labels["time"]), 0).astype(np.float32)
    columns["local_time"] = (columns["longitude"] / 15 + hours) % 24
    declared = VARIABLES | _PLACE
    found = xr.Dataset(
        {
            name: ("occultation", values, declared[name].cf_attrs())
            for name, values in columns.items()
        },
        {
            name: ("occultation", labels[name], RAYS.variables[name].cf_attrs())
            for name in ("occultation", "time", "mission")
        },
        {"title": "Irregularities in radio occultations", "profiles": "rays"}
        | {key: value for key, value in rays.attrs.items() if key == "store"},
    )
    if not any(rays[name].chunks for name in _LEVELS):
        found = found.compute(scheduler="synchronous")
    return with_context(found)


def _find(block: Block) -> dict[str, Array]:
    table = find_irregularities(*(np.require(block[name], "f8", ["C", "W"]) for name in _LEVELS))
    table[block["status"] != 0] = np.nan
    return dict(zip(COLUMNS, table.T, strict=True))
