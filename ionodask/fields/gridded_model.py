"""A user's model on time, altitude, latitude and longitude."""

import os
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.netcdf_lock import NETCDF_LOCK
from ionodask.core.records import Array
from ionodask.fields.density_grid import DensityGrid
from ionodask.fields.model_layout import Axis, ModelLayout
from ionodask.fields.piecewise_ionosphere import PiecewiseIonosphere, spans_of
from ionodask.physics.time import DAY

#: A day is loaded at a time, or if that is more, about so many values.
_RUN_VALUES = 16_000_000
#: Epochs that are further apart than both this many seconds and so many usual steps leave a gap.
_GAP_SECONDS, _GAP_STEPS = 6 * 3600.0, 3


class GriddedModel(PiecewiseIonosphere):
    """Linear along each axis, and loaded a run of epochs at a time."""

    def __init__(self, model: xr.Dataset, variable: str | None, name: str, label: str) -> None:
        """`label` is what messages call it."""
        self.name, self.label = name, label
        try:
            self.layout = layout = _from_lowest_known(ModelLayout.of(model, variable, label))
        except (FormatError, OSError, RuntimeError) as error:
            raise IonodaskError(f"{label}: {error}") from None
        epochs, self.heights = layout.time.values, layout.altitude.values
        fitting = _RUN_VALUES * len(epochs) // layout.density.size - 1
        self.run = max(min(fitting, int((epochs < epochs[0] + DAY).sum())), 1)
        self.starts = epochs[: max(len(epochs) - 1, 1) : self.run]
        steps = np.diff(epochs)
        widest = max(_GAP_SECONDS, _GAP_STEPS * np.median(steps)) if len(steps) else 0
        self.spans = spans_of(epochs, epochs + np.append(steps * (steps <= widest), 0))
        east = layout.longitude.values
        self.wraps = bool(east[0] + 360 - east[-1] < 1.5 * np.diff(east).max())

    @classmethod
    def open(cls, file: str | os.PathLike[str], variable: str | None = None) -> "GriddedModel":
        """A netCDF file, which is read as it is needed."""
        path = Path(file).expanduser()
        try:
            with NETCDF_LOCK:
                model = xr.open_dataset(
                    path.resolve(), engine="netcdf4", cache=False, decode_times=False
                )
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise IonodaskError(f"{path}: cannot be read as a model's netCDF: {cause}") from None
        if _is_cut(path):
            model.close()
            raise IonodaskError(f"{path}: the file is cut off: copy or download it again")
        return cls(model, variable, path.stem, str(path))

    def load(self, period: int) -> DensityGrid:
        layout, epochs = self.layout, slice(period * self.run, (period + 1) * self.run + 1)
        try:
            values, north = layout.read(epochs), layout.latitude.values
        except (OSError, RuntimeError) as error:
            raise IonodaskError(f"{self.label}: cannot be read: {error}") from None
        if self.wraps:
            values, north = _to_poles(values, north)
        # Levels that are empty at the top, as above a fit's highest rays, are no gap but its end.
        held = np.asarray(np.isfinite(values).any(axis=(1, 2)))
        levels = 1 + np.flatnonzero(held[held.any(axis=1)].all(axis=0)).max(initial=1)
        axes = layout.time.values[epochs], north, layout.longitude.values, self.heights[:levels]
        return DensityGrid(values[..., :levels], *axes, self.wraps)


def _from_lowest_known(layout: ModelLayout) -> ModelLayout:
    """Without the levels at the bottom that its first epoch leaves empty."""
    axis = layout.altitude
    first = min(
        np.isfinite(layout.read(slice(1))).any(axis=(0, 1, 2)).argmax(), len(axis.order) - 2
    )
    return replace(layout, altitude=Axis(axis.dimension, axis.values[first:], axis.order[first:]))


def _is_cut(path: Path) -> bool:
    """The library reads the lost end of a classic file as zeros, and says nothing."""
    with NETCDF_LOCK, netCDF4.Dataset(path) as file:
        if not file.data_model.startswith("NETCDF3"):
            return False
        data = sum(int(each.size) * each.dtype.itemsize for each in file.variables.values())
    return path.stat().st_size <= data


def _to_poles(values: Array, north: Array) -> tuple[Array, Array]:
    """A ring that is within a step of a pole surrounds it, and gives the pole its mean."""
    parts, axis = [values], [north]
    for end, inner, pole in (0, 1, -90.0), (-1, -2, 90.0):
        if 0 < abs(pole - north[end]) <= 1.01 * abs(north[end] - north[inner]):
            ring = values[:, [end]]
            at = 0 if pole < 0 else len(parts)
            parts.insert(at, np.broadcast_to(ring.mean(axis=2, keepdims=True), ring.shape))
            axis.insert(at, np.array([pole]))
    return np.concatenate(parts, axis=1) if len(parts) > 1 else values, np.concatenate(axis)
