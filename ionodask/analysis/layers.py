"""`layers`: the shape of each profile, in a few numbers."""

import dask.array as da
import numpy as np
import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.datasets.held_profiles import ROW, HeldProfiles
from ionodask.datasets.product_names import main_product
from ionodask.datasets.profile_sources import ProfilesLike, open_source
from ionodask.datasets.profiles_dataset import open_profiles
from ionodask.physics.layer_fits import LAYERS, fit_layers
from ionodask.store.schema.variable import Variable

VARIABLES = {
    "topside_scale_height": Variable("f4", "topside scale height at the F2 peak", "km"),
    "topside_gradient": Variable("f4", "growth of the topside scale height with altitude", "1"),
    "b0": Variable("f4", "bottomside thickness B0", "km"),
    "b1": Variable("f4", "bottomside shape B1", "1"),
    "nme": Variable("f4", "E peak density", "m-3"),
    "hme": Variable("f4", "E peak height", "km"),
}


def layers(profiles: ProfilesLike) -> xr.Dataset:
    """Fit each profile's topside, bottomside and E layer: lazily, if the profiles are lazy.

    Args:
        profiles: What `open_profiles` or `invert` gives, or any Dataset with `ne` on (occultation,
            altitude). A store stands for its `abel`.

    Returns:
        `topside_scale_height`, `topside_gradient`, `b0`, `b1`, `nme` and `hme`, with NaN where a
        profile does not show one; and all that the profiles have on `occultation` alone.
    """
    held, product = one_dataset(profiles)
    dataset, ne = held.datasets[product], held.column(product, "ne")
    altitude = np.array(held.column(product, "altitude"), np.float64)
    if not (np.diff(altitude) > 0).all():
        raise IonodaskError(
            f"in the Dataset {product!r}, each altitude must differ from the others"
        )
    if isinstance(ne, da.Array):
        ne = ne.rechunk({1: -1})
        chunks, meta = (ne.chunks[0], (len(LAYERS),)), np.empty((0, 0), np.float32)
        table = ne.map_blocks(_fit, altitude=altitude, chunks=chunks, meta=meta, token="layers")
    else:
        table = _fit(ne, altitude)
    fitted = {
        name: (ROW, table[:, at], VARIABLES[name].cf_attrs()) for at, name in enumerate(LAYERS)
    }
    rest = dataset.drop_dims("altitude")
    return rest.assign(fitted)[[*LAYERS, *(name for name in rest.data_vars if name not in LAYERS)]]


def one_dataset(profiles: ProfilesLike) -> tuple[HeldProfiles, str]:
    """The profiles as a Dataset, which a store is opened for, and its name."""
    source, _ = open_source(profiles)
    product = main_product(source, None)
    if not isinstance(source, HeldProfiles):
        source = HeldProfiles.of({product: open_profiles(source, product)})
    return source, product


def _fit(ne: Array, altitude: Array) -> Array:
    return fit_layers(altitude, np.require(ne, np.result_type(ne, np.float32), ["C", "W"]))
