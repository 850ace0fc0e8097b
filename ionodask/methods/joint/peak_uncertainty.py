"""The standard errors of a background's F2 peak, which grow away from the rays.

Each part of the weather keeps the share 1 / (1 + n) of its variance, where n counts the
occultations within its own scale and lifetime. To that come the climate's error, counted likewise,
and what the model cannot hold.
"""

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint import priors
from ionodask.methods.joint import unresolved_structure as structure
from ionodask.methods.joint import weather_fields as weather
from ionodask.methods.joint.background_fit import Background
from ionodask.methods.joint.background_tec import to_degrees
from ionodask.methods.joint.coarse_levels import REFERENCE, SHELL_RADIUS
from ionodask.methods.joint.coarse_rays import Observations
from ionodask.methods.joint.local_covariance import HORIZONTAL
from ionodask.methods.joint.tomography import MODES

#: From the modes' variances to those of ln(NmF2) and of hmF2.
_TO_PEAK = np.array([[1, 0, 0.5, 0, 0], [0, priors.LIFT, 0, 0, 0]]).T ** 2


def peak_sigmas(
    background: Background, observed: Observations, epochs: Array, latitude: Array, longitude: Array
) -> Array:
    """Of ln(NmF2) and of hmF2 in km, for a fresh fit: on (2, epoch, latitude, longitude)."""
    assert background.shared is not None
    north, east = (each.ravel() for each in np.meshgrid(latitude, longitude, indexing="ij"))
    time, position = observed.time[:, REFERENCE], observed.position[:, REFERENCE]
    up, around = np.radians([north, east])
    nodes = np.c_[np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
    apart = (2 * SHELL_RADIUS**2 * (1 - nodes @ position.T)).astype(np.float32)
    alike = (weather.in_time((time[:, None] - epochs) / 3600) ** 2).astype(np.float32)
    left = np.zeros((len(nodes), len(epochs), 2))
    for scale, parts in zip(priors.SCALES, background.shared, strict=True):
        counts = np.exp(np.maximum(-apart / scale**2, -20)) @ alike
        left += np.einsum("lpe,lk->pek", 1 / (1 + counts), parts.T @ _TO_PEAK)
    own = background.local[HORIZONTAL].reshape(-1, MODES).sum(axis=0) @ _TO_PEAK

    def in_table(time: Array, north: Array, east: Array) -> Array:
        places = tables.locate(time, north[None], east[None], None, background.year)
        return places[0, 0].T

    sampled = in_table(time, *to_degrees(position.T))
    counts = structure.nearby(sampled, np.ones((len(time), 1)), priors.CLIMATE_REGION)[..., 0]
    grid = np.stack([in_table(np.full(len(north), each), north, east) for each in epochs], axis=1)
    climate = 1 / (1 + structure.read(counts, grid))
    hidden = structure.unresolved(structure.read(background.layering, grid))
    variance = left + own + np.square(priors.GRID_FLOOR)
    variance += climate[..., None] * np.square(priors.UNSEEN_CLIMATE)
    variance += (hidden[..., None] * priors.GRID_HIDDEN) ** 2
    return np.sqrt(variance).T.reshape(2, len(epochs), len(latitude), len(longitude))
