"""`gim`, `grid` and `gim-grid`: onion peeling with a horizontal field (Jerez 2021)."""

from functools import partial

from ionodask.core.records import Densities, Rays
from ionodask.methods.aid import Fields
from ionodask.methods.aided.aided_inversion import Field, invert_aided
from ionodask.methods.aided.map_field import MapField
from ionodask.methods.aided.nmf2_grid import Nmf2Grid
from ionodask.methods.method import Method


class _Aided(Method):
    """Its fields are the maps if it needs them, and the NmF2 grid if it has that table."""

    @property
    def aid(self) -> Nmf2Grid | None:
        return Nmf2Grid(self.settings) if "grid" in self.tables else None

    seconds = 3e-4

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        horizontal: list[Field] = []
        if self.maps is not None:
            horizontal.append(MapField(self.maps, self.settings.aided.vtec_floor))
        if (grid := self.aid) is not None:
            horizontal.append(partial(grid.sample, fields))
        return invert_aided(rays, horizontal, self.settings)


class Gim(_Aided):
    """Aided by maps of vertical TEC."""

    tables = ("placement", "aided")
    needs_maps = "required"


class Grid(_Aided):
    """Aided by the period's mean NmF2, as CDAAC's igaPrf files are."""

    tables = ("placement", "aided", "grid")


class GimGrid(_Aided):
    """Aided by the mean of the factors of `gim` and `grid`."""

    tables = ("placement", "aided", "grid")
    needs_maps = "required"
