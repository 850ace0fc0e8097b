"""`abel`, as in CDAAC's GMRION, and `bending`, a cross-check on it."""

from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.abel.bending_kernel import integrate_bending
from ionodask.methods.aid import Fields
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.method import Method
from ionodask.methods.settings import AltitudeSettings, Settings
from ionodask.physics.peeling import peel


def invert_abel(rays: Rays) -> Densities:
    """Peel each occultation's TEC from the top down."""
    return Densities(peel(rays.offsets, rays.radius, rays.tec, rays.orbit_radius))


class Abel(Method):
    """Onion peeling of the calibrated TEC."""

    threaded = True

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        return invert_abel(rays)


class Bending(Method):
    """The Abel integral of the bending angle, which is the slope of the calibrated TEC."""

    threaded = True

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        return Densities(integrate_bending(rays.offsets, rays.radius, rays.tec, rays.orbit_radius))


def classic_peaks(rays: Rays, settings: Settings) -> dict[str, Array]:
    """The variables of `abel` on occultation alone, without the cost of its levels."""
    two_levels = settings.model_copy(update={"altitude": AltitudeSettings(step=840.0)})
    values = derive_profiles(rays, invert_abel(rays), two_levels)
    return {name: column for name, column in values.items() if column.ndim == 1}
