"""The F2 peak: where it is sought, its place between levels, and its critical frequency."""

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array
from ionodask.physics.constants import PLASMA

#: km: a maximum below this is the E layer's.
LOWEST_PEAK = 150.0


def plasma_frequency(density: Array) -> Array:
    """MHz, of a density in m-3: foF2 of NmF2."""
    return np.sqrt(PLASMA * density) / 1e6


def plasma_density(frequency: Array) -> Array:
    """m-3, of a plasma frequency in MHz: NmF2 of foF2."""
    return (frequency * 1e6) ** 2 / PLASMA


@jit
def vertex(altitude: Array, ne: Array, at: int) -> tuple[float, float]:
    """The height and density of the parabola's top, through a greatest level and its neighbours."""
    down, up = altitude[at] - altitude[at - 1], altitude[at + 1] - altitude[at]
    below, above = (ne[at] - ne[at - 1]) / down, (ne[at + 1] - ne[at]) / up
    bend = (above - below) / (down + up)
    slope = below + bend * down
    shift = -slope / (2 * bend) if bend < 0 else 0.0
    return altitude[at] + shift, ne[at] + slope * shift / 2
