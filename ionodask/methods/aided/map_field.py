"""A map product as the field of an aided inversion."""

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.records import Array, Rays
from ionodask.mapping.map_series import MapSeries
from ionodask.methods.aid import MAP_REACH
from ionodask.methods.aided.fan import Fan
from ionodask.physics.time import row_times


class MapField:
    """VTEC, raised to a floor."""

    def __init__(self, vtec: MapSeries, floor: float) -> None:
        self.vtec, self.floor = vtec, floor

    def __call__(self, rays: Rays, fan: Fan) -> tuple[Array, Array]:
        values = self.vtec(fan.time[:, None], fan.latitude, fan.longitude, reach=MAP_REACH)
        aided = self.vtec.covers(row_times(rays.header)) & fan.touches(values)
        return np.maximum(values, self.floor), np.where(aided, 0, Status.no_maps.value)
