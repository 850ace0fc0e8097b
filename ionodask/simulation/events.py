"""When each receiver sees each transmitter rise or set, and the geometry second by second."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ionodask.core.records import Array
from ionodask.physics.time import DAY, utc_to_gps
from ionodask.simulation.constellations import TRANSMITTERS, Orbit
from ionodask.simulation.simulated_earth import earth_fixed, place

_SCAN_STEP = 20.0  # s
_MARGIN = 1800.0  # s before and after the day, for auxiliary arcs
#: No ray is tracked below this radius: 50 km above the poles.
_LOWEST_RADIUS = 6407.0
#: Slower events are far to the side, out of the view of fore and aft antennas.
_SLOWEST = 1.9
_ABOVE, _INSIDE = 0, 1  # the horizon, and the band between it and the lowest radius


@dataclass(frozen=True)
class Event:
    """One occultation with its auxiliary arc, within the UTC seconds `first` to `last`."""

    receiver: int
    transmitter: int
    setting: bool
    first: float
    last: float


@dataclass(frozen=True)
class Track:
    """An event at 1 Hz. Positions are Earth-fixed km."""

    event: Event
    orbit: Orbit
    seconds: Array
    receiver: Array
    transmitter: Array
    #: The unit vector from receiver to transmitter.
    direction: Array
    #: km from the receiver to the tangent point; negative above the horizon.
    reach: Array
    tangent: Array

    @property
    def satellite(self) -> str:
        """The receiver's code, which is that of no real mission."""
        return f"SIM{self.event.receiver + 1}"

    @property
    def prn(self) -> int:
        """The transmitter's number."""
        return self.event.transmitter + 1

    @property
    def minute(self) -> str:
        """Year, day, hour and minute of the first sample, in GPS time as in CDAAC's names."""
        start = np.datetime64("1980-01-06", "s") + np.timedelta64(
            int(utc_to_gps(self.seconds[0])), "s"
        )
        return f"{start.item():%Y.%j.%H.%M}"

    @property
    def stamp(self) -> str:
        """The occultation's id."""
        return f"{self.satellite}.{self.minute}.G{self.prn:02d}"

    def only(self, samples: Array) -> "Track":
        """Some of the samples."""
        names = ("seconds", "receiver", "transmitter", "direction", "reach", "tangent")
        return replace(self, **{name: getattr(self, name)[samples] for name in names})


def find_events(orbits: list[Orbit], midnight: float) -> list[Event]:
    """The occultations that lie wholly in the UTC day from `midnight`, in order of time."""
    seconds = midnight + np.arange(-_MARGIN, DAY + _MARGIN, _SCAN_STEP)
    far = np.stack([orbit.at(seconds) for orbit in TRANSMITTERS])
    outer = TRANSMITTERS[0].radius
    events = []
    for receiver, orbit in enumerate(orbits):
        # On circular orbits a ray's lowest radius depends only on the angle between its ends.
        cosines = np.einsum("gti,ti->gt", far, orbit.at(seconds)) / (outer * orbit.radius)
        angles = np.arccos(np.clip(cosines, -1, 1))
        dip, rest = np.arccos(_LOWEST_RADIUS / orbit.radius), np.arccos(_LOWEST_RADIUS / outer)
        horizon = np.arccos(orbit.radius / outer)
        speed = np.linalg.norm(orbit.velocity(seconds[:1])) / orbit.radius
        longest = _SLOWEST * (rest + dip - horizon) / speed + _SCAN_STEP
        zones = (angles > horizon).astype(int) + (angles > rest + dip)
        for transmitter, (angle, zone) in enumerate(zip(angles, zones, strict=True)):
            changes = np.flatnonzero(np.diff(zone))
            for before, last in pairwise(changes):
                start, end = seconds[before], seconds[last + 1]
                crosses = zone[last] == _INSIDE and zone[before] != zone[last + 1]
                if crosses and end - start <= longest and midnight <= start < end < midnight + DAY:
                    setting = bool(zone[before] == _ABOVE)
                    arc = angle[before::-1] if setting else angle[last + 1 :]
                    extra = _SCAN_STEP * _auxiliary_steps(arc, rest - dip)
                    span = (start - extra, end) if setting else (start, end + extra)
                    events.append(Event(receiver, transmitter, setting, *map(float, span)))
    return sorted(events, key=lambda event: event.first)


def _auxiliary_steps(angles: Array, goal: float) -> int:
    """How long the transmitter climbs from the horizon: until its ray is low enough or it turns."""
    angles = angles[: int(_MARGIN / _SCAN_STEP)]
    done = (angles[:-1] < goal) | (np.diff(angles) > 0)
    return int(np.argmax(done)) if done.any() else len(done)


def follow(event: Event, orbit: Orbit, bottom: float) -> Track:
    """The event's geometry, for as long as the ray stays above the altitude `bottom`."""
    seconds = np.arange(event.first, event.last + 1)
    receiver = earth_fixed(orbit.at(seconds), seconds)
    transmitter = earth_fixed(TRANSMITTERS[event.transmitter].at(seconds), seconds)
    direction = transmitter - receiver
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    reach = -np.einsum("ij,ij->i", receiver, direction)
    tangent = receiver + reach[:, None] * direction
    seen = (reach <= 0) | (place(tangent)[2] >= bottom)
    columns = (seconds, receiver, transmitter, direction, reach, tangent)
    return Track(event, orbit, *(column[seen] for column in columns))
