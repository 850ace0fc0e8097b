"""What a retrieval method is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from ionodask.core.records import Array, Densities, Rays
from ionodask.mapping.map_series import MapSeries
from ionodask.methods.aid import Aid, Fields
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.settings import Settings
from ionodask.physics.solar_flux import SolarFlux

_COMMON_TABLES = ("source", "gmrion", "quality", "altitude")
#: Raise it when a release changes every method's results: the rays, the peaks or the checks.
COMMON_REVISION = 2


@dataclass(frozen=True)
class Method:
    """A way from rays to densities, with its settings. It is pickled to the workers."""

    #: The value of `--method`.
    key: str
    settings: Settings
    maps: MapSeries | None = None
    #: The store's, if it `needs_flux`.
    flux: SolarFlux = field(default_factory=SolarFlux, compare=False)

    #: The tables of the settings that change its result, besides the common ones.
    tables: ClassVar[tuple[str, ...]] = ()
    #: With "optional" or "required", rows are outdated when their maps change.
    needs_maps: ClassVar[Literal["no", "optional", "required"]] = "no"
    #: Whether it takes the solar flux that the store has.
    needs_flux: ClassVar[bool] = False
    #: The schema's optional variables that it gives: `ne_sigma` as `sigma`, the rest as `extras`.
    extras: ClassVar[tuple[str, ...]] = ()
    #: Raise it when a release changes this method's results.
    revision: ClassVar[int] = 1
    #: About what a core takes for an occultation, for planning. Measured in `benchmarks/`.
    seconds: ClassVar[float] = 8e-5
    #: Whether a worker may run several blocks at once, in threads, while it waits for an object
    #: store. It must be safe in threads, and gains only if it is fast.
    threaded: ClassVar[bool] = False
    #: Whether it takes the files' own densities instead of their TEC.
    published: ClassVar[bool] = False
    #: Whether it takes rays that stop far below the orbit too.
    truncated: ClassVar[bool] = False

    @property
    def row_revision(self) -> int:
        """What its rows record. It starts at 1, and rises with its own and the common revision."""
        return self.revision + COMMON_REVISION - 1

    @property
    def aid(self) -> Aid | None:
        """What must be fitted before any occultation is inverted, if anything."""
        return None

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        """Invert a batch of up to several hundred occultations, with the fields of its aid.

        A batch is in no order of time, though nearly always from a day or two. No occultation's
        result may depend on the rest of its batch.
        """
        raise NotImplementedError

    def profiles(self, rays: Rays, fields: Fields, out: Sequence[Array] = ()) -> dict[str, Array]:
        """A batch's variables of a product. Both `retrieve` and `invert` come down to this."""
        made = derive_profiles(rays, self.invert(rays, fields), self.settings, self.maps, out)
        return made | {"revision": np.full(len(rays), self.row_revision, np.int16)}

    def recipe(self, settings: Settings | None = None) -> dict[str, Any]:
        """Those of its settings, or of others, that change its result."""
        tables = {*_COMMON_TABLES, *self.tables}
        if {"grid", "joint"} & tables and (settings or self.settings).pool_simulated:
            tables.add("pool_simulated")
        return (settings or self.settings).model_dump(mode="json", include=tables)

    @property
    def product(self) -> str:
        """What its product is called by default."""
        placed = "placement" in self.tables and self.settings.placement != "sum"
        return f"{self.key}-{self.settings.placement}" if placed else self.key
