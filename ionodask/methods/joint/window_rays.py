"""A window's rays, linearised about a background: the operators that its fit is made of.

Threads share the batches. Each batch's sums are kept apart and added in order, so that the number
of threads changes no bit. Arrays are on occultation first.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ionodask.core.overlap import overlapped
from ionodask.core.records import Array
from ionodask.methods.joint.background_tec import Scene, Vtec
from ionodask.methods.joint.coarse_levels import apply, transposed
from ionodask.methods.joint.coarse_rays import Observations
from ionodask.methods.joint.local_covariance import LocalModel
from ionodask.methods.joint.weather_fields import Sampler

R = TypeVar("R")

#: Occultations that are worked on together.
BATCH = 256


class Batch:
    """Some of the occultations."""

    model: LocalModel

    def __init__(self, scene: Scene, start: float, epochs: int) -> None:
        self.scene, self.sampler = scene, Sampler(scene, start, epochs)
        self._peaks: tuple[Array, Array] | None = None

    def linearise(self, table: Array, field: Array) -> Array:
        """Move to a climate and a weather. Returns what the climate alone leaves of the TEC."""
        if self._peaks is None or self._peaks[0] is not table:
            self._peaks = table, self.scene.peak_heights(table)
        nodes = self.sampler.read(field)
        state = self.scene.linearise(table, self._peaks[1], nodes)
        self.model = LocalModel(self.scene, state)
        return (self.scene.tec - state.tec + state.respond(nodes)) * self.scene.observed.seen

    def climate_tec(self, table: Array, exact: bool = False) -> Array:
        """The change of the TEC with a change of the climate."""
        return self.scene.forward(self.model.state.shares, table, exact)

    def to_climate(self, dual: Array) -> Array:
        """The adjoint of that, to first order."""
        return self.scene.adjoint(self.model.state.shares, dual)

    def weather_tec(self, field: Array) -> Array:
        """The first-order change of the TEC with a weather."""
        return self.sampler.forward(self.model.state.by_node, field)

    def to_weather(self, dual: Array) -> tuple[slice, Array]:
        """The adjoint of that, at the epochs that the batch reaches."""
        return self.sampler.adjoint(self.model.state.by_node, dual)


class WindowRays:
    """All of the batches, in the order of time."""

    def __init__(
        self,
        observed: Observations,
        vtec: Vtec | None,
        start: float,
        epochs: int,
        year: int,
        threads: int,
    ) -> None:
        self._rows = [slice(first, first + BATCH) for first in range(0, len(observed), BATCH)]
        self._threads, self._epochs = min(threads, len(self._rows)), epochs

        def batch(rows: slice) -> Batch:
            return Batch(Scene(observed.take(rows), vtec, year), start, epochs)

        self._batches = list(overlapped(batch, self._rows, self._threads))
        self.scenes = [each.scene for each in self._batches]

    def each(self, function: Callable[..., R], *arrays: Array) -> list[R]:
        """`function(batch, *its rows of the arrays)` for each batch."""

        def call(pair: tuple[Batch, slice]) -> R:
            return function(pair[0], *(array[pair[1]] for array in arrays))

        return list(overlapped(call, zip(self._batches, self._rows, strict=True), self._threads))

    def joined(self, function: Callable[..., Array], *arrays: Array) -> Array:
        """The results of `each` as one array."""
        return np.concatenate(self.each(function, *arrays))

    def to_climate(self, dual: Array) -> Array:
        """The adjoint of `Batch.climate_tec`."""
        return np.asarray(sum(self.each(Batch.to_climate, dual)))

    def climate_hessian(self, table: Array, whitener: Array) -> Array:
        """That, of a table's TEC over its covariance."""
        parts = self.each(lambda b, w: b.to_climate(solve(w, b.climate_tec(table))), whitener)
        return np.asarray(sum(parts))

    def to_weather(self, dual: Array) -> Array:
        """The adjoint of `Batch.weather_tec`."""
        return self._field(self.each(Batch.to_weather, dual))

    def weather_hessian(self, field: Array, whitener: Array) -> Array:
        """That, of a field's TEC over its covariance."""
        parts = self.each(lambda b, w: b.to_weather(solve(w, b.weather_tec(field))), whitener)
        return self._field(parts)

    def _field(self, parts: list[tuple[slice, Array]]) -> Array:
        total = np.zeros((self._epochs, *parts[0][1].shape[1:]), np.float32)
        for epochs, field in parts:
            total[epochs] += field
        return total


def solve(whitener: Array, vectors: Array) -> Array:
    """Vectors over the covariance of which `whitener` is the inverse factor."""
    return apply(transposed(whitener), apply(whitener, vectors))
