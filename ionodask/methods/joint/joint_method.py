"""`joint`: each profile against a background that all rays of its window were fitted to."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.method import Method
from ionodask.store.spans import Span
from ionodask.store.writer import Writer

if TYPE_CHECKING:
    from ionodask.methods.joint.background_tec import Vtec


class Joint(Method):
    """Its modules are imported on use, so that other methods' workers need not load SciPy."""

    key = "joint"
    tables = ("joint",)
    needs_maps = "optional"
    uncertain = True

    def prepare(self, writer: Writer, times: Array) -> list[Span]:
        from ionodask.methods.joint.fit_windows import build_backgrounds

        return build_backgrounds(writer, self, times)

    def invert(self, rays: Rays) -> Densities:
        from ionodask.methods.joint.background_dataset import read_background
        from ionodask.methods.joint.fit_windows import group_of
        from ionodask.methods.joint.joint_inversion import invert_rays

        return invert_rays(rays, partial(read_background, self.store, group_of(self)), self._vtec)

    @cached_property
    def _vtec(self) -> "Vtec | None":
        from ionodask.methods.joint.fit_windows import vtec_of

        return vtec_of(self)


METHODS = (Joint,)
