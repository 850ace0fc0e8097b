"""A map product as the field of an aided inversion."""

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.records import Array, Rays
from ionodask.mapping.vtec_field import VtecField
from ionodask.methods.aided.fan import Fan
from ionodask.store import catalogue

#: Seconds. The maps must cover an occultation's middle; its ends may reach this far beyond them.
_REACH = 1800.0


class MapField:
    """VTEC, raised to a floor."""

    def __init__(self, vtec: VtecField, floor: float) -> None:
        self.vtec, self.floor = vtec, floor

    def __call__(self, rays: Rays, fan: Fan) -> tuple[Array, Array]:
        values = self.vtec(fan.time[:, None], fan.latitude, fan.longitude, reach=_REACH)
        aided = self.vtec.covers(catalogue.row_times(rays.header)) & fan.touches(values)
        return np.maximum(values, self.floor), np.where(aided, 0, Status.no_maps.value)
