"""The inversion kernel beside NumPy and PyAbel, on real-sized occultations.

    python benchmarks/kernel.py [--occultations 512] [--levels 440]

Each gets the TEC of a spherical layer whose density is known in closed form. Of PyAbel's methods,
only `direct` takes uneven levels that do not start at the centre.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import erf
from threadpoolctl import threadpool_limits
from usual import chord_inversion

from ionodask.core.errors import import_extra
from ionodask.core.records import Array
from ionodask.methods.abel.bending_kernel import integrate_bending
from ionodask.physics.peeling import DENSITY_UNIT, peel

ORBIT, BOTTOM = 7170.0, 6450.0  # km
Inversion = Callable[[Array, Array], Array]


def layer(levels: int) -> tuple[Array, Array, Array]:
    """Radii that crowd towards the orbit as real ones do, and the density and TEC on them."""
    steps = np.maximum(np.linspace(2.5, 0.4, levels), 1)
    radius = ORBIT - 1 - (ORBIT - 1 - BOTTOM) * (1 - np.cumsum(steps) / steps.sum())
    density, tec = np.zeros(levels), np.zeros(levels)
    for amplitude, width in ((4e12, 1800.0), (-4e12, 1400.0)):
        gaussian = amplitude * np.exp((BOTTOM**2 - radius**2) / width**2)
        density += gaussian
        tec += gaussian * width * np.sqrt(np.pi) * erf(np.sqrt(ORBIT**2 - radius**2) / width)
    return radius, density, tec / DENSITY_UNIT


def pyabel_direct(radius: Array, tec: Array) -> Array:
    """With the NumPy backend: the compiled one is not in every build."""
    direct = import_extra("abel.direct", "benchmarks").direct_transform
    return np.asarray(direct(tec, r=radius, direction="inverse", backend="python") * DENSITY_UNIT)


def measure(function: Callable[[], Array]) -> tuple[float, Array]:
    """The least CPU time of five calls, after one to compile, and the result."""
    result, times = function(), []
    for _ in range(5):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times), result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--occultations", type=int, default=512)
    parser.add_argument("--levels", type=int, default=440)
    options = parser.parse_args()
    count, few = options.occultations, max(1, options.occultations // 32)
    radius, density, tec = layer(options.levels)
    offsets = np.arange(count + 1) * len(radius)
    batch = offsets, np.tile(radius, count), np.tile(tec, count), np.full(count, ORBIT)

    def looped(invert: Inversion) -> Callable[[], Array]:
        return lambda: np.concatenate([invert(radius, tec) for _ in range(few)])

    runs = {
        "ionodask `abel`": (lambda: peel(*batch), count),
        "ionodask `bending`": (lambda: integrate_bending(*batch), count),
        "NumPy and `solve_triangular`": (looped(partial(chord_inversion, orbit=ORBIT)), few),
        "PyAbel `direct`": (looped(pyabel_direct), few),
    }
    print(
        "| Inversion | Microseconds each | Times `abel`'s | Error at the peak |\n|---|--:|--:|--:|"
    )
    peak, ours = int(np.argmax(density)), 0.0
    for name, (function, size) in runs.items():
        seconds, ne = measure(function)
        ours = ours or seconds / size
        error = 100 * abs(ne[peak] / density[peak] - 1)
        print(
            f"| {name} | {seconds / size * 1e6:,.0f} | {seconds / size / ours:.1f} | {error:.4f}% |"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)  # PyAbel divides by zero on its diagonal.
    with threadpool_limits(1):
        main()
