"""`gim`, `grid` and `gim-grid`: onion peeling with a horizontal field (Jerez 2021)."""

from functools import cached_property

from ionodask.core.records import Array, Densities, Rays
from ionodask.mapping.vtec_field import VtecField
from ionodask.methods.aided.aided_inversion import Field, invert_aided
from ionodask.methods.aided.map_field import MapField
from ionodask.methods.aided.nmf2_grid import Nmf2Field, build_grids
from ionodask.methods.method import Method
from ionodask.store.spans import Span
from ionodask.store.writer import Writer


class _Aided(Method):
    """Its fields are the maps if it needs them, and the NmF2 grid if it has that table."""

    def prepare(self, writer: Writer, times: Array) -> list[Span]:
        return build_grids(writer, self.settings, times) if "grid" in self.tables else []

    def invert(self, rays: Rays) -> Densities:
        return invert_aided(rays, self._fields, self.settings)

    @cached_property
    def _fields(self) -> list[Field]:
        fields: list[Field] = []
        if self.needs_maps == "required":
            assert self.maps is not None
            vtec = VtecField(self.store, self.maps)
            fields.append(MapField(vtec, self.settings.aided.vtec_floor))
        if "grid" in self.tables:
            fields.append(Nmf2Field(self.store, self.settings))
        return fields


class Gim(_Aided):
    """Aided by maps of vertical TEC."""

    key = "gim"
    tables = ("placement", "aided")
    needs_maps = "required"


class Grid(_Aided):
    """Aided by the period's mean NmF2, as CDAAC's igaPrf files are."""

    key = "grid"
    tables = ("placement", "aided", "grid")


class GimGrid(_Aided):
    """Aided by the mean of the factors of `gim` and `grid`."""

    key = "gim-grid"
    tables = ("placement", "aided", "grid")
    needs_maps = "required"


METHODS = (Gim, Grid, GimGrid)
