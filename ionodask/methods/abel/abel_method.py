"""The classic inversion, under spherical symmetry, as in CDAAC's GMRION."""

from ionodask.core.records import Densities, Rays
from ionodask.methods.method import Method
from ionodask.physics.peeling import peel


def invert_abel(rays: Rays) -> Densities:
    """Peel each occultation's TEC from the top down."""
    return Densities(peel(rays.offsets, rays.radius, rays.tec, rays.orbit_radius))


class Abel(Method):
    """Onion peeling of the calibrated TEC."""

    key = "abel"

    def invert(self, rays: Rays) -> Densities:
        return invert_abel(rays)


METHODS = (Abel,)
