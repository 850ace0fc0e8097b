"""`joint`: each profile against a background that all rays of its window were fitted to."""

from ionodask.core.records import Densities, Rays
from ionodask.methods.aid import Aid, Fields
from ionodask.methods.method import Method
from ionodask.physics.time import DAY


class Joint(Method):
    """Its modules are imported on use, so that other methods' workers need not load SciPy."""

    tables = ("joint",)
    seconds = 4e-3
    needs_maps = "optional"
    extras = ("ne_sigma", "nmf2_sigma", "hmf2_sigma", "slip_height", "slip_tec")
    revision = 5
    truncated = True

    @property
    def aid(self) -> Aid:
        from ionodask.methods.joint.fit_windows import Backgrounds

        return Backgrounds(self.settings, self.maps)

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        from ionodask.methods.joint.fit_windows import vtec_of
        from ionodask.methods.joint.joint_inversion import invert_rays

        return invert_rays(rays, lambda day: fields(day * DAY), vtec_of(self.maps))
