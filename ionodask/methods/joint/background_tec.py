"""The TEC that a background gives an occultation's coarse rays, and its derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import priors, tomography
from ionodask.methods.joint.coarse_levels import (
    FIRST,
    HEIGHTS,
    LEVEL,
    LEVELS,
    NODES,
    RAY,
    REFERENCE,
    SHELL_RADIUS,
    SIDE,
    TANGENT,
    bell,
    chords,
    matern,
    transposed,
)
from ionodask.methods.joint.coarse_rays import Observations
from ionodask.methods.joint.tomography import MODES
from ionodask.methods.joint.weathered_columns import disturb
from ionodask.physics.constants import MEAN_RADIUS

#: (UTC seconds, latitude, longitude) to TECU, or NaN.
Vtec = Callable[[Array, Array, Array], Array]

#: The logarithm of the density is held to this range, from 1e4 to 3e13 m-3.
LOG_RANGE = (-14.0, 8.0)

# The peak's height is smooth, so it is found at some points of each ray and interpolated.
_POINTS = np.arange(len(RAY))
_SOME = np.flatnonzero((LEVEL == LEVELS - 1) | np.isin(LEVEL - RAY, (0, 2, 6, 12, 19)))
_POSITION = np.interp(_POINTS, _SOME, np.arange(len(_SOME)))
_BEFORE, _PAST = _POSITION.astype(np.intp), (_POSITION % 1).astype(np.float32)


@dataclass(frozen=True)
class Linearisation:
    """The model's rays at one state of the ionosphere. Arrays are on occultation first."""

    shares: Array  # (point): of its ray's TEC
    tec: Array  # (ray)
    by_node: Array  # (ray, mode, node): the TEC's derivative by the weather
    by_level: Array  # (ray, level): by the logarithm of a whole level's density
    density: Array  # (level): at the tangent points
    modes: Array  # (level, mode): the derivative of its logarithm by the weather

    def respond(self, weather: Array) -> Array:
        """The first-order change of the TEC with weather on (ray, mode, node)."""
        return np.einsum("nimq,nimq->ni", self.by_node, weather)


class Scene:
    """A batch of usable occultations, with where their points lie.

    One occultation's rays are nearly parallel, so a point has a distance `along` them, in `NODES`,
    and a ray has a distance `across` them, in km.
    """

    def __init__(self, observed: Observations, vtec: Vtec | None, year: int) -> None:
        self.observed = observed
        self.tec = observed.tec.astype(np.float32)
        shell = MEAN_RADIUS + observed.height
        # Levels follow the ellipsoid along a ray, whatever the tangent point's drift in latitude.
        self.chords = (chords(shell) * np.sqrt(observed.radius / shell)[..., None]).astype("f4")
        self._weights = np.ascontiguousarray(self.chords[:, RAY, LEVEL] / (1 + np.abs(SIDE)))
        self._height = observed.height.astype(np.float32).take(LEVEL, axis=1)
        angle = SIDE * np.arccos((shell[:, RAY] / shell[:, LEVEL]).astype(np.float32))

        up, forward = observed.position[:, REFERENCE], observed.direction[:, REFERENCE]
        #: Unit vectors up, along and across, at the reference tangent point.
        self.frame = np.stack([up, forward, np.cross(up, forward)], axis=1)
        high, ahead, aside = np.einsum("nac,nic->ani", self.frame, observed.position)
        self.across = (SHELL_RADIUS * np.arctan2(aside, high)).astype(np.float32)
        distance = SHELL_RADIUS * (angle + np.arcsin(ahead.clip(-1, 1)).astype("f4")[:, RAY])
        along = np.clip((distance - NODES[0]) / (NODES[1] - NODES[0]), 0, len(NODES) - 1.001)
        self.along = np.ascontiguousarray(along, np.float32)

        position, direction = (
            np.moveaxis(each, 2, 0).astype(np.float32).take(RAY, axis=2)
            for each in (observed.position, observed.direction)
        )
        latitude, longitude = to_degrees(position * np.cos(angle) + direction * np.sin(angle))
        time = observed.time[:, RAY]
        content = None if vtec is None else _fill_gaps(vtec(time, latitude, longitude))
        self.places = tables.locate(time, latitude, longitude, content, year)

    @cached_property
    def correlations(self) -> list[Array]:
        """Of the weather at each scale, between the rays."""
        return [bell(self.across, scale) for scale in priors.SCALES]

    @cached_property
    def noise(self) -> Array:
        """The covariance of the TEC that the fine levels' roughness implies."""
        rough = self.chords * self.observed.roughness.astype(np.float32)[:, None, :]
        receiver = priors.RECEIVER_NOISE**2 * np.eye(LEVELS, dtype=np.float32)
        return rough @ transposed(self.chords) + receiver

    @property
    def constant(self) -> Array:
        """The covariance of a truncated occultation's unknown constant. It broadcasts."""
        return self.observed.constant.astype(np.float32)[:, None, None] ** 2

    @cached_property
    def calibration(self) -> Array:
        """The shape of the covariance of the calibration's error, which is nothing at the orbit."""
        height = self.observed.height.astype(np.float32)
        turned = np.sqrt((height[:, -1:] - height) / priors.CALIBRATION_DEPTH)
        less = np.minimum(turned[:, :, None], turned[:, None])
        more = np.maximum(turned[:, :, None], turned[:, None])
        # A smooth walk, and a steady trend.
        in_plane = less * (less * (3 * more - less) / 2 + priors.CALIBRATION_TREND * more)
        drift = self.across - self.across[:, -1:]
        kept = matern((drift[:, :, None] - drift[:, None]) / priors.CALIBRATION_MEMORY)
        apart = drift[:, :, None] * drift[:, None] * kept / priors.CALIBRATION_DRIFT**2
        return (priors.CALIBRATION_IN_PLANE**2 * in_plane + apart).astype(np.float32)

    def __len__(self) -> int:
        return len(self.tec)

    def calm(self) -> Array:
        """No weather, on (occultation, ray, mode, node)."""
        return np.zeros((len(self), LEVELS, MODES, len(NODES)), np.float32)

    def peak_heights(self, table: Array) -> Array:
        """The height of the climate's F peak above each point."""
        peak = np.empty((len(self), len(_SOME)), np.float32)
        tomography.peak_heights(table, self.places.take(_SOME, axis=3), HEIGHTS, peak)
        before, after = peak.take(_BEFORE, axis=1), peak.take(_BEFORE + 1, axis=1, mode="clip")
        return before + _PAST * (after - before)

    def forward(self, shares: Array, table: Array, exact: bool) -> Array:
        """The first-order change of each ray's TEC with a change of the climate."""
        change = np.empty_like(shares)
        tomography.gather(table, self.places, LEVEL, change)
        return tomography.sum_products(shares, np.expm1(change) if exact else change, FIRST)

    def adjoint(self, shares: Array, dual: Array) -> Array:
        """The adjoint of `forward`."""
        table = np.zeros((tables.ROWS[-1] * tomography.WIDTH, LEVELS), np.float32)
        tomography.scatter(tomography.scale_rays(shares, dual, FIRST), self.places, LEVEL, table)
        return table

    def linearise(
        self, table: Array, peak: Array, weather: Array, profile: Array | None = None
    ) -> Linearisation:
        """The rays through a climate with weather, and with `profile` added to each level's log."""
        logarithm = np.empty_like(self.along)
        modes = np.empty((len(self), MODES, len(RAY)), np.float32)
        arguments = table, self.places, HEIGHTS, self._height, peak, weather, self.along, RAY
        disturb(*arguments, logarithm, modes)
        if profile is not None:
            logarithm += profile[:, LEVEL]
        density = np.exp(logarithm.clip(*LOG_RANGE, out=logarithm), out=logarithm)
        shares = self._weights * density
        by_node, by_level = self.calm(), np.zeros_like(self.chords)
        tomography.differentiate(shares, modes, self.along, RAY, LEVEL, by_node, by_level)
        return Linearisation(
            shares,
            tomography.sum_products(self._weights, density, FIRST),
            by_node,
            by_level,
            density[:, TANGENT],
            transposed(modes[..., TANGENT]),
        )


def to_degrees(vectors: Array) -> tuple[Array, Array]:
    """The latitude and longitude of unit vectors, whose components come first."""
    x, y, z = vectors
    return np.degrees(np.arcsin(z.clip(-1, 1))), np.degrees(np.arctan2(y, x))


def _fill_gaps(vtec: Array) -> Array:
    """Where a ray leaves a map, hold its last value; a ray wholly outside takes its neighbour's."""
    vtec = vtec.astype(np.float32)
    points = _POINTS
    for n in np.flatnonzero(np.isnan(vtec).any(axis=1) & ~np.isnan(vtec).all(axis=1)):
        known = np.flatnonzero(~np.isnan(vtec[n]))
        sides = known[np.clip(np.searchsorted(known, points) - [[1], [0]], 0, len(known) - 1)]
        cost = np.abs(sides - points) + FIRST[-1] * (RAY[sides] != RAY)
        vtec[n] = vtec[n, sides[cost.argmin(axis=0), points]]
    return vtec
