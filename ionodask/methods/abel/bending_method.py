"""The other classic route, through the bending angle: a cross-check on `abel`."""

from ionodask.core.records import Densities, Rays
from ionodask.methods.abel.bending_kernel import integrate_bending
from ionodask.methods.method import Method


class Bending(Method):
    """The Abel integral of the bending angle, which is the slope of the calibrated TEC."""

    key = "bending"

    def invert(self, rays: Rays) -> Densities:
        return Densities(integrate_bending(rays.offsets, rays.radius, rays.tec, rays.orbit_radius))


METHODS = (Bending,)
