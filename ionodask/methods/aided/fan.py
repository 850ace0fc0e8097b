"""Where a batch of rays samples a smooth field."""

from dataclasses import dataclass

import numpy as np

from ionodask.core.records import Array, Rays
from ionodask.methods.aided.fan_kernels import choose_rays, fan_points

#: km from the tangent point of a low ray to an orbit like COSMIC's.
_USUAL_HALF_LENGTH = 3200.0


@dataclass(frozen=True)
class Fan:
    """Points along some of each occultation's rays; the middle one of each is its tangent point."""

    # For each occultation.
    starts: Array  # offsets into the chosen rays
    step: Array  # km between points
    # For each chosen ray.
    rows: Array  # its occultation
    levels: Array  # its index among the batch's levels
    time: Array  # UTC seconds
    half_length: Array  # from the tangent point to the orbit, in steps
    # On (chosen ray, point).
    latitude: Array
    longitude: Array

    @classmethod
    def of(cls, rays: Rays, sampling: float, rise: float = np.inf) -> "Fan":
        """Points about `sampling` km apart, on rays at most about `rise` km above each other."""
        places = rays.radius, rays.latitude, rays.longitude, rays.azimuth
        starts, levels = choose_rays(rays.offsets, *places, float(sampling), float(rise))
        rows = np.repeat(np.arange(len(rays)), np.diff(starts))
        half_length = np.sqrt(rays.orbit_radius[rows] ** 2 - rays.radius[levels] ** 2)
        half = round(_USUAL_HALF_LENGTH / sampling)
        # The last point lies just beyond the end of the longest ray.
        step = np.ones(len(rays))
        step[rows] = half_length[starts[rows]] / half * (1 + 1e-6)
        radius, latitude, longitude, azimuth = (each[levels] for each in places)
        points = fan_points(radius, latitude, longitude, azimuth, step[rows], half)
        return cls(starts, step, rows, levels, rays.time[levels], half_length / step[rows], *points)

    def touches(self, values: Array) -> Array:
        """For each occultation, whether a field has values at and beside a tangent point."""
        half = values.shape[1] // 2
        known = np.isfinite(values[:, half - 1 : half + 2]).all(axis=1)
        return np.bincount(self.rows[known], minlength=len(self.step)) > 0

    @staticmethod
    def fold(values: Array) -> Array:
        """The mean of the points on either side, by their steps from the tangent point."""
        half = values.shape[1] // 2
        return (values[:, half:] + values[:, half::-1]) / 2
