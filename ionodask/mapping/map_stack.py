"""Maps in memory, as the interpolation kernel takes them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.deferred import xr
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.mapping.map_kernels import MAX_GAP, interpolate
from ionodask.physics.time import to_seconds

DIMENSIONS = ("time", "latitude", "longitude")


@dataclass(frozen=True)
class MapStack:
    """A series of maps on one even grid. Times are UTC seconds since 1970."""

    epochs: Array
    values: Array
    rms: Array  # empty unless the nodes are weighted
    grid: tuple[float, float, float, float, float, float]

    @classmethod
    def of(cls, maps: xr.Dataset, variable: str = "vtec", *, weighted: bool = False) -> MapStack:
        """Load maps whose axes ascend."""

        def load(name: str) -> Array:
            return np.require(maps[name].transpose(*DIMENSIONS).to_numpy(), np.float32, ["C", "W"])

        rms = load("rms") if weighted and "rms" in maps else np.empty((0, 0, 0), np.float32)
        return cls(to_seconds(maps["time"].to_numpy()), load(variable), rms, _grid(maps))

    def __call__(
        self,
        seconds: ArrayLike,
        latitude: ArrayLike,
        longitude: ArrayLike,
        *,
        rotate: bool = True,
        rms_offset: float = 0.0,
        reach: float = 0.0,
    ) -> Array:
        """The value at each point. A time in no interval takes a map within `reach` seconds."""
        points = np.broadcast_arrays(seconds, latitude, longitude)
        out = np.full(points[0].shape, np.nan)
        if len(self.epochs) and out.size:
            times, latitudes, longitudes = (flat(each) for each in points)
            interpolate(
                self.epochs, self.values, self.rms, self.grid, times, latitudes, longitudes,
                bool(rotate), float(rms_offset), float(reach), out.reshape(-1),
            )  # fmt: skip
        return out


def flat(values: Array) -> Array:
    """A 1-D float64 array of the one type that the kernels are compiled for."""
    view = np.ascontiguousarray(values, np.float64).reshape(-1).view()
    view.flags.writeable = False
    return view


def covered(epochs: Array, seconds: Array) -> Array:
    """Whether each time is an epoch, or lies between two that have no hole between them."""
    padded = np.concatenate([[-np.inf], epochs, [np.inf]])
    before = padded[np.searchsorted(epochs, seconds, side="right")]
    after = padded[np.searchsorted(epochs, seconds, side="left") + 1]
    return after - before <= MAX_GAP


def is_global(longitudes: Array) -> bool:
    """Whether ascending longitudes go round the Earth, with or without a closing column."""
    return len(longitudes) > 1 and longitudes[-1] - longitudes[0] + step_of(longitudes) > 359.999


def step_of(nodes: Array) -> float:
    """The spacing of an even axis; 1 if it has one node."""
    return float(nodes[-1] - nodes[0]) / (len(nodes) - 1) if len(nodes) > 1 else 1.0


def _grid(maps: xr.Dataset) -> tuple[float, float, float, float, float, float]:
    latitudes, longitudes = (maps[name].to_numpy().astype(float) for name in DIMENSIONS[1:])
    for name, nodes in ("latitude", latitudes), ("longitude", longitudes):
        if not len(nodes) or np.abs(np.diff(nodes) - step_of(nodes)).max(initial=0) > 1e-4:
            raise IonodaskError(f"the maps' {name} is not evenly spaced")
    south, north, step = float(latitudes[0]), float(latitudes[-1]), step_of(latitudes)
    # A global map's last row stands for the cap beyond it, if no further row would fit there.
    lowest = south if is_global(longitudes) and south - step <= -90 else -90.0
    highest = north if is_global(longitudes) and north + step >= 90 else 90.0
    return south, 1 / step, float(longitudes[0]), 1 / step_of(longitudes), lowest, highest
