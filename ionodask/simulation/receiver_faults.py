"""What a receiver gets wrong: cycle slips, frozen runs and gaps."""

from dataclasses import dataclass

import numpy as np

from ionodask.core.records import Array
from ionodask.physics.constants import GPS_L1, GPS_L2, SPEED_OF_LIGHT, tecu_per_metre
from ionodask.simulation.events import Track
from ionodask.simulation.simulated_earth import place

FAULTS = ("slips", "frozen", "gaps")

#: The share of the occultations that have each fault.
_SLIPPED, _FROZEN, _GAPPED = 0.15, 0.05, 0.05
#: The share of the faults that are in the auxiliary arc.
_ABOVE_HORIZON = 1 / 3
#: TECU for one cycle of L1, and of L2.
_CYCLES = tecu_per_metre(GPS_L1, GPS_L2) * SPEED_OF_LIGHT / np.array([GPS_L1, -GPS_L2])


@dataclass(frozen=True)
class Faults:
    """One occultation's. Arrays have a value for each sample."""

    #: TECU that slips add.
    offset: Array
    #: The sample whose TEC is given: its own, but in a frozen run.
    source: Array
    recorded: Array
    #: What was planted, by the names of `truth.nc`.
    truth: dict[str, float]

    def spoil(self, tec: Array) -> Array:
        """The TEC as the receiver gives it."""
        return (tec + self.offset)[self.source]


def draw_faults(track: Track, wanted: tuple[str, ...], generator: np.random.Generator) -> Faults:
    """Each fault falls where it would if the others were not wanted."""
    count = len(track.seconds)
    offset, source, recorded = np.zeros(count), np.arange(count), np.ones(count, bool)
    truth: dict[str, float] = {}
    slip, freeze, gap = generator.spawn(3)
    if "slips" in wanted:
        at, size = _somewhere(track, slip), 0.0
        if slip.random() < _SLIPPED:
            cycles = slip.choice([-1, 1]) * np.floor(20 ** slip.random())
            size = offset[at:] = cycles * slip.choice(_CYCLES)
        truth |= _record(track, "slip", "tec", size, at)
    if "frozen" in wanted:
        at, length = _somewhere(track, freeze), 0
        if freeze.random() < _FROZEN:
            length = min(int(freeze.integers(10, 61)), count - at)
        source[at : at + length] = at - 1
        truth |= _record(track, "frozen", "seconds", length, at)
    if "gaps" in wanted:
        at, length = _somewhere(track, gap), 0
        if gap.random() < _GAPPED:
            length = min(int(30 ** gap.random()), count - at)
        recorded[at : at + length] = False
        truth |= _record(track, "gap", "seconds", length, at)
    return Faults(offset, source, recorded, truth)


def _somewhere(track: Track, generator: np.random.Generator) -> int:
    """Any sample but the first."""
    above = generator.random() < _ABOVE_HORIZON and (track.reach[1:] <= 0).any()
    return 1 + int(generator.choice(np.flatnonzero((track.reach[1:] <= 0) == above)))


def _record(track: Track, fault: str, measure: str, size: float, at: int) -> dict[str, float]:
    return {
        f"{fault}_{measure}": size,
        f"{fault}_height": float(place(track.tangent[at])[2]) if size else np.nan,
        f"{fault}_auxiliary": float(track.reach[at] <= 0) if size else np.nan,
    }
