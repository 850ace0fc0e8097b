"""A user's model as the ionosphere that a simulation flies through."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.fields.ionosphere import Ionosphere
from ionodask.fields.line_nodes import line_nodes
from ionodask.physics.constants import TECU_PER_KM
from ionodask.physics.time import DAY, date_range, to_datetime, to_seconds
from ionodask.simulation.simulated_earth import place
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere

#: Lines whose nodes are held at once.
_LINES = 2048


@dataclass(repr=False, eq=False)
class FlownModel(SimulatedIonosphere):
    """It stands for the climate and the weather. Above and below it there are no electrons."""

    model: Ionosphere = field(kw_only=True)

    def __post_init__(self) -> None:
        self.name, self.heights, self.spans = self.model.name, self.model.heights, self.model.spans

    def density_of(self, seconds: ArrayLike, points: Array) -> Array:
        times, (points,) = _flat(seconds, points)
        hours = (times.ravel() - self.midnight) / 3600
        ne = self._smooth(hours, points) + self._structured(hours, points)
        return ne.reshape(times.shape)

    def line_tec(
        self, seconds: ArrayLike, starts: Array, ends: Array, nodes: int, crowd: float = 0
    ) -> Array:
        """Gauss's rule would make noise of a grid's kinks, so it sums only the structures."""
        times, lines = _flat(seconds, starts, ends)
        tec = np.empty(times.size)
        for at in (slice(first, first + _LINES) for first in range(0, len(tec), _LINES)):
            now = times.ravel()[at]
            tops = self.model.top_at(now)
            line, weight, *where = line_nodes(lines[0][at], lines[1][at], self.heights, tops)
            ne = self._known(now[line], self.model.density_at(now[line], *where))
            tec[at] = TECU_PER_KM * np.bincount(line, weight * ne, len(now))
        added = super().line_tec(seconds, starts, ends, nodes, crowd) if self.structures else 0
        return tec.reshape(times.shape) + added

    def _smooth(self, hours: Array, points: Array) -> Array:
        seconds, where = self.midnight + 3600 * hours, place(points)
        inside = (where[2] >= self.heights[0]) & (where[2] <= self.model.top_at(seconds))
        ne = np.zeros(len(hours))
        found = self.model.density_at(seconds[inside], *(each[inside] for each in where))
        ne[inside] = self._known(seconds[inside], found)
        return ne

    def _structured(self, hours: Array, points: Array) -> Array:
        """What the structures add."""
        if not self.structures:
            return np.zeros(len(hours))
        return super()._structured(hours, points) - self._smooth(hours, points)

    def _known(self, seconds: Array, ne: Array) -> Array:
        if (gaps := np.isnan(ne)).any():
            raise _has_gaps(self.model, seconds[gaps])
        return ne


def check_model(model: Ionosphere, dates: Array, orbit: float) -> None:
    """Refuse a model that cannot be flown through on some days, and warn of what it lacks."""
    midnights = to_seconds(dates)[:, None]
    inside = np.minimum(model.spans[:, 1], midnights + DAY) - np.maximum(
        model.spans[:, 0], midnights
    )
    held = inside.clip(0).sum(axis=1)
    if not held.all():
        raise IonodaskError(
            f"{model.name} runs from {model.period}, and has no stretch of {dates[held == 0][0]}: "
            "choose --start and --days within it"
        )
    first = max(midnights[0, 0], model.spans[(inside[0] > 0).argmax(), 0])
    north, east = np.linspace(-90, 90, 37)[:, None], np.arange(-180, 180, 5)
    if model.peak(to_datetime(first), north, east)["vtec"].isnull().any():
        raise _has_gaps(model, np.array([first]))
    if (held < DAY).any():
        log.warning("%s runs from %s: nothing is simulated outside that", model.name, model.period)
    if (top := model.top_at(np.array([first]))[0]) < orbit:
        log.warning(
            "%s ends at %g km, below the orbit: there are no electrons above", model.name, top
        )


def _has_gaps(model: Ionosphere, seconds: Array) -> IonodaskError:
    return IonodaskError(
        f"{model.name} has no value in some places at {date_range(seconds).partition(' ')[0]}: "
        "rays go everywhere, so it must cover the globe, without missing values"
    )


def _flat(seconds: ArrayLike, *points: Array) -> tuple[Array, list[Array]]:
    times, *arrays = np.broadcast_arrays(np.asarray(seconds, np.float64)[..., None], *points)
    return times[..., 0].copy(), [np.array(each, np.float64).reshape(-1, 3) for each in arrays]
