"""`model`: each ray's TEC scaled by what asymmetry does to it in IRI (Guo et al. 2015)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.aid import Fields
from ionodask.methods.aided.fan import Fan
from ionodask.methods.aided.fan_kernels import between_rays, levels_crossed
from ionodask.methods.aided.grid_periods import period_bounds
from ionodask.methods.aided.iri_grid import IriGrid, read_iri
from ionodask.methods.method import Method
from ionodask.physics.peeling import peel
from ionodask.physics.time import row_times

#: km between the points of a ray, and between the rays, at which the ratio is computed.
_SAMPLING, _RISE = 120.0, 25.0

#: Density from the start of a month, and UTC seconds, latitude, longitude and altitude.
Model = Callable[[float, Array, Array, Array, Array], Array]


def invert_with_model(rays: Rays, model: Model) -> Densities:
    """Multiply TEC by the model's under spherical symmetry over its along the ray, and invert."""
    fan = Fan.of(rays, _SAMPLING, _RISE)
    half = fan.latitude.shape[1] // 2
    steps = np.arange(half + 1)
    # The trapezoid rule, out to the orbit. Both integrals share it, so its error cancels.
    weight = (fan.half_length[:, None] - steps + 0.5).clip(0, 1)
    weight[:, 0] = 0.5
    radii = np.hypot(rays.radius[fan.levels, None], steps * fan.step[fan.rows, None])
    crossed = levels_crossed(rays.offsets, rays.radius, fan.rows, radii)
    altitude = rays.altitude[crossed] + radii - rays.radius[crossed]

    months = period_bounds(row_times(rays.header), "month")[0][fan.rows]
    along, symmetric = np.zeros((2, *weight.shape))
    for month in np.unique(months[np.isfinite(months)]):
        ray, step = used = np.nonzero((months == month)[:, None] & (weight > 0))
        level, height = crossed[used], altitude[used]
        at_tangent = rays.time[level], rays.latitude[level], rays.longitude[level]
        symmetric[used] = model(month, *at_tangent, height)
        for point in (ray, half - step), (ray, half + step):
            on_ray = fan.time[ray], fan.latitude[point], fan.longitude[point]
            along[used] += model(month, *on_ray, height) / 2
    with np.errstate(invalid="ignore"):
        ratio = (weight * symmetric).sum(axis=1) / (weight * along).sum(axis=1)
    tec = rays.tec * between_rays(fan.levels, ratio, rays.radius)
    return Densities(peel(rays.offsets, rays.radius, tec, rays.orbit_radius))


class ModelAided(Method):
    """The classic inversion of TEC that IRI has corrected for horizontal gradients."""

    tables = ("model",)
    seconds = 6e-4
    needs_flux = True

    @property
    def aid(self) -> IriGrid:
        return IriGrid(self.settings, flux=self.flux)

    def invert(self, rays: Rays, fields: Fields) -> Densities:
        return invert_with_model(rays, partial(read_iri, fields))
