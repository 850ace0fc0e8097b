"""The levels, rays and points on which every occultation is modelled.

Ray `i` is tangent at level `i` and crosses each higher level twice, so `LEVELS` rays have
`LEVELS**2` points. Densities are in `UNIT`, TEC is in TECU and lengths are in km.
"""

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint.priors import LOWEST_IONISED

#: m-3.
UNIT = 1e10
TECU_PER_KM = 1e-3
#: The radius on which horizontal distances are measured: that of the F layer.
SHELL_RADIUS = 6700.0

HEIGHTS = np.array(
    [60, 75, 90, 105, *range(120, 361, 20), 385, 410, 440, 475, 515, 560, 610, 670, 740, 820, 900],
    np.float32,
)
LEVELS = len(HEIGHTS)
IONISED = HEIGHTS > LOWEST_IONISED
#: The level whose ray gives an occultation its frame and its time.
REFERENCE = int(np.searchsorted(HEIGHTS, 280))

_STEPS = np.concatenate([np.arange(1 - (LEVELS - i), LEVELS - i) for i in range(LEVELS)])
#: For each point, in order along each ray.
RAY = np.repeat(np.arange(LEVELS), 2 * np.arange(LEVELS, 0, -1) - 1).astype(np.uint8)
LEVEL = (RAY + np.abs(_STEPS)).astype(np.uint8)
SIDE = np.sign(_STEPS).astype(np.float32)
#: For each ray: its first point, and its tangent point.
FIRST = np.searchsorted(RAY, np.arange(LEVELS))
TANGENT = np.flatnonzero(_STEPS == 0)

#: km from the reference tangent point: where along the rays the weather is kept.
NODES = 360.0 * np.arange(-9, 10)


def chords(radius: Array) -> Array:
    """TECU on each ray for a unit density at each level: (occultation, ray, level).

    Density is linear in the square of the radius. The last radius is the orbit's, and may repeat.
    """
    square = radius**2
    depth = np.maximum(square[:, None, :] - square[:, :, None], 0)
    root, step = np.sqrt(depth), np.diff(square)[:, None, :]
    whole = 2 * root[:, :, -1:]
    # The mean length, over each shell, of the chord within it.
    mean = np.where(step > 0, 4 / 3 * np.diff(depth * root) / np.where(step > 0, step, 1), whole)
    return TECU_PER_KM * np.diff(mean, prepend=0, append=whole)


def apply(matrices: Array, vectors: Array) -> Array:
    """Each occultation's matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def transposed(matrices: Array) -> Array:
    """Each occultation's matrix, transposed."""
    return matrices.swapaxes(-1, -2)


def matern(distance: Array) -> Array:
    """The Matern 3/2 correlation, at distances in units of its scale."""
    scaled = np.sqrt(3) * np.abs(distance)
    return (1 + scaled) * np.exp(-scaled)


def bell(places: Array, width: float) -> Array:
    """The Gaussian correlation between each two places along the last axis."""
    apart = (places[..., None] - places[..., None, :]) / width
    # Smaller correlations are nothing, and would be slow subnormal numbers.
    return np.asarray(np.exp(np.maximum(-0.5 * apart**2, -20)))


def root(covariance: Array, tolerance: float = 1e-5) -> Array:
    """A matrix whose product with its transpose is the covariance, less its faintest patterns."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > tolerance * values[-1]
    return np.ascontiguousarray(vectors[:, kept] * np.sqrt(values[kept]), np.float32)
