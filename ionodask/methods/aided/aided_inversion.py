"""The inversion with horizontal fields, in each placement of their factor."""

from collections.abc import Callable, Sequence

import numpy as np

from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.aided.aided_kernels import peel_aided
from ionodask.methods.aided.fan import Fan
from ionodask.methods.aided.fan_kernels import between_rays
from ionodask.methods.settings import Settings
from ionodask.physics.peeling import peel

#: A field's positive values at a fan's points, NaN where it has none; and for each occultation the
#: status that says why the field cannot aid it, or 0.
Field = Callable[[Rays, Fan], tuple[Array, Array]]


def invert_aided(rays: Rays, fields: Sequence[Field], settings: Settings) -> Densities:
    """Invert with the mean of the fields' factors."""
    fan = Fan.of(rays, settings.aided.sampling)
    values, statuses = zip(*(field(rays, fan) for field in fields), strict=True)
    folded = np.stack([fan.fold(each) for each in values], axis=1)
    limit = float(settings.aided.factor_limit)
    geometry = rays.offsets, rays.radius
    if settings.placement == "sum":
        ne = peel_aided(
            *geometry, rays.tec, rays.orbit_radius, fan.starts, fan.levels, fan.step, folded, limit
        )
    else:
        factor = between_rays(fan.levels, _end_factors(fan, folded, limit), rays.radius)
        if settings.placement == "tec":
            ne = peel(*geometry, rays.tec * factor, rays.orbit_radius)
        else:
            ne = peel(*geometry, rays.tec, rays.orbit_radius) * factor
    return Densities(ne, status=np.max(statuses, axis=0))


def _end_factors(fan: Fan, folded: Array, limit: float) -> Array:
    """For each chosen ray, the field at its two ends over the field at its tangent point."""
    ray, inner = np.arange(len(fan.rows)), fan.half_length.astype(np.int64)
    near, far = folded[ray, :, inner], folded[ray, :, inner + 1]
    factors = (near + (fan.half_length - inner)[:, None] * (far - near)) / folded[:, :, 0]
    return np.nan_to_num(factors, nan=1.0).clip(1 / limit, limit).mean(axis=1)
