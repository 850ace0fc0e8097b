"""Occultations reduced to the coarse levels.

The TEC of the coarse rays is made from the classic profile, not sampled from the fine rays. A
spherical ionosphere then has no error of discretisation: only its departures from a sphere do.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from ionodask.core.records import Array, Rays
from ionodask.methods.joint import fine_structure, priors
from ionodask.methods.joint.coarse_levels import HEIGHTS, LEVELS, UNIT, apply, chords
from ionodask.methods.joint.truncated_rays import complete
from ionodask.physics.peeling import peel
from ionodask.rays.slips import mended_tec


@dataclass(frozen=True)
class Observations:
    """Arrays on occultation, and from `height` on also on level."""

    top: Array  # the level that stands for the orbit
    usable: Array  # whether there are enough rays, with a density that could be real
    constant: Array  # TECU: the standard error of a truncated occultation's constant, or 0
    height: Array  # the orbit's from `top` on
    radius: Array
    seen: Array  # whether the level's ray was measured
    classic: Array  # the density under spherical symmetry
    roughness: Array  # its variance from one fine level to the next
    tec: Array
    time: Array
    position: Array  # the tangent point's Earth-fixed unit vector
    direction: Array  # the ray's, likewise

    def __len__(self) -> int:
        return len(self.top)

    def take(self, which: Array | slice) -> "Observations":
        """Some of the occultations."""
        return Observations(*(getattr(self, each.name)[which] for each in fields(self)))


@dataclass(frozen=True)
class FineRays:
    """The same occultations on their own levels, mended and completed up to the orbit."""

    rays: Rays
    measured: Array  # for each level
    classic: Array  # likewise: the density under spherical symmetry
    #: For each occultation: the altitude and size of the largest jump removed, or NaN and 0.
    jump_height: Array
    jump_tec: Array


def observe(given: Rays) -> tuple[Observations, FineRays]:
    """A batch on the coarse levels, and on its own."""
    mended, slips = _without_slips(given)
    tec, jumps = fine_structure.remove_jumps(given.offsets, given.altitude, mended)
    jumps += slips
    rays, measured, constant = complete(replace(given, tec=tec))
    jumped = np.zeros(len(measured), bool)
    jumped[measured] = jumps != 0
    classic = peel(rays.offsets, rays.radius, rays.tec, rays.orbit_radius) / UNIT

    filled = np.diff(rays.offsets) > 0
    first, last = rays.offsets[:-1][filled], rays.offsets[1:][filled] - 1
    bottom, orbit = np.full(len(rays), np.inf), np.full(len(rays), float(HEIGHTS[-1]))
    bottom[filled] = rays.altitude[first]
    orbit[filled] = rays.orbit_radius[filled] - rays.radius[last] + rays.altitude[last]
    ceiling = np.full(len(rays), np.inf)
    ceiling[constant != 0] = given.altitude[given.offsets[1:][constant != 0] - 1]
    top = np.maximum(np.abs(HEIGHTS - orbit[:, None]).argmin(axis=1), 1)
    below = np.arange(LEVELS) < top[:, None]
    height = np.where(below, HEIGHTS, np.maximum(orbit, HEIGHTS[1])[:, None])

    coarse, roughness, spoilt = fine_structure.to_levels(
        rays.offsets, rays.altitude, classic, jumped, height, top
    )
    within = (height >= bottom[:, None] - priors.RAY_REACH) & (height <= ceiling[:, None])
    seen = below & within & (spoilt < priors.SPOILT_SHARE)
    sane = (coarse.max(axis=1) > 0) & (np.abs(coarse).max(axis=1) < priors.IMPOSSIBLE)
    usable = sane & np.isfinite(constant) & (seen.sum(axis=1) >= priors.FEWEST_RAYS)
    ground, time, position, direction = _geometry(rays, height)
    radius = ground + height
    observations = Observations(
        top=top,
        usable=usable,
        constant=constant,
        height=height,
        radius=radius,
        seen=seen,
        classic=coarse,
        roughness=roughness,
        tec=apply(chords(radius), coarse),
        time=time,
        position=position,
        direction=direction,
    )
    return observations, FineRays(rays, measured, classic, *_largest(given, jumps))


def _without_slips(rays: Rays) -> tuple[Array, Array]:
    """The mended TEC, and the step that was taken out down to each ray.

    An occultation whose only steps are small and in the E region keeps them, as they may be layers.
    """
    mended, counts = mended_tec(rays), np.diff(rays.offsets)
    slips = -np.diff(rays.tec - mended, append=0)
    slips[rays.offsets[1:][counts > 0] - 1] = 0
    slips[~(np.abs(slips) > priors.LEAST_STEP)] = 0
    least = np.where(rays.altitude > priors.E_REGION[1], 0, priors.LAYER_STEP)
    owner = np.repeat(np.arange(len(rays)), counts)
    sure = np.isin(owner, owner[np.abs(slips) > least])
    return np.where(sure, mended, rays.tec), slips * sure


def _largest(rays: Rays, jumps: Array) -> tuple[Array, Array]:
    height, size = np.full(len(rays), np.nan), np.zeros(len(rays))
    at = np.flatnonzero((jumps != 0) & (rays.altitude >= HEIGHTS[0]))
    at = at[np.argsort(-np.abs(jumps[at]), kind="stable")]
    owner, first = np.unique(np.searchsorted(rays.offsets, at, "right") - 1, return_index=True)
    height[owner], size[owner] = rays.altitude[at[first]], -jumps[at[first]]
    return height, size


def _geometry(rays: Rays, height: Array) -> tuple[Array, Array, Array, Array]:
    """The Earth's radius, time, position and direction of the tangent point at each height."""
    if not len(rays.altitude):
        return 0 * height, 0 * height, np.zeros((*height.shape, 3)), np.zeros((*height.shape, 3))
    index = np.zeros(height.shape)
    for n, (a, b) in enumerate(zip(rays.offsets[:-1], rays.offsets[1:], strict=True)):
        if b > a:
            index[n] = np.interp(height[n], rays.altitude[a:b], np.arange(b - a))
    upper = index % 1
    pair = np.stack([np.floor(index), np.ceil(index)]).astype(np.intp) + rays.offsets[:-1, None]
    pair = np.minimum(pair, len(rays.altitude) - 1)

    def blend(values: Array) -> Array:
        return values[..., 0, :, :] + upper * (values[..., 1, :, :] - values[..., 0, :, :])

    def unit(components: Array) -> Array:
        return np.moveaxis(components / np.linalg.norm(components, axis=0), 0, -1)

    latitude, longitude = np.radians(rays.latitude[pair]), np.radians(rays.longitude[pair])
    azimuth = np.radians(rays.azimuth[pair])
    sine, cosine = np.sin(longitude), np.cos(longitude)
    up = np.stack([np.cos(latitude) * cosine, np.cos(latitude) * sine, np.sin(latitude)])
    east = np.stack([-sine, cosine, 0 * sine])
    forward = np.cross(up, east, axis=0) * np.cos(azimuth) + east * np.sin(azimuth)
    # Files differ on which way along the ray the azimuth points, even from level to level.
    forward[:, 1] *= np.where((forward[:, 0] * forward[:, 1]).sum(axis=0) < 0, -1, 1)
    direction = unit(blend(forward))
    direction *= np.where((direction * direction[:, :1]).sum(axis=2, keepdims=True) < 0, -1, 1)
    ground = blend(rays.radius[pair] - rays.altitude[pair])
    return ground, blend(rays.time[pair]), unit(blend(up)), direction
