"""What flows between the layers: batches of occultations, as flat arrays with offsets.

Occultation `i` of a batch owns the elements `offsets[i]:offsets[i + 1]` of every flat array.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionodask.core.codes import Kind

Array = NDArray[Any]

#: One record for each source occultation. Times are GPS seconds; what is unknown is NaN.
HEADER = np.dtype(
    [
        ("id", "S40"),
        ("satellite", "S8"),  # C001
        ("transmitter", "S4"),  # G06
        ("version", "S12"),  # 2021.0390; empty where the file's name has none
        ("start", "f8"),  # of the samples below the horizon
        ("end", "f8"),
        # The rest is unknown for ionPhs and podTec.
        ("orbit_altitude", "f8"),  # edorbalt, km; for a user's rays, above the mean sphere
        ("bottom_time", "f8"),
        ("peak_time", "f8"),  # edmaxtime
        ("peak_altitude", "f8"),  # edmaxalt, km
        ("top_time", "f8"),
        ("calibration", "i1"),
    ]
)

#: A user's rays have no use for three fields of the header, which keep the faults they came with.
FAULT_FIELDS = {"quality": "peak_altitude", "slip_height": "bottom_time", "slip_tec": "top_time"}

_ORBITS = dict.fromkeys(("time", "leo_x", "leo_y", "leo_z", "gnss_x", "gnss_y", "gnss_z"), "f8")
_LEVELS = dict.fromkeys(("altitude", "latitude", "longitude", "azimuth", "tec", "ne"), "f4")
#: What `Rays` holds for each level.
RAY_COLUMNS = ("radius", "altitude", "latitude", "longitude", "azimuth", "time", "tec")

#: The samples kept of each kind, in the file's order and units, with NaN for fill values.
#: `time` is GPS seconds. Positions are km: inertial in ionPhs, Earth-fixed in podTec.
#: `l1` and `l2` are metres, `tec` is TECU, `ne` is cm-3. A user's rays are as in `Rays`.
COLUMNS: dict[Kind, dict[str, str]] = {
    Kind.ionPhs: {**_ORBITS, "l1": "f8", "l2": "f8"},
    Kind.podTec: {**_ORBITS, "tec": "f8"},
    Kind.ionPrf: _LEVELS,
    Kind.igaPrf: _LEVELS,
    Kind.rays: dict.fromkeys(RAY_COLUMNS, "f8"),
}


@dataclass(frozen=True)
class Samples:
    """Occultations of one kind as their files hold them, faults included.

    A podTec record is one occultation with its auxiliary arc, cut from the file's longer arc.
    """

    kind: Kind
    header: Array
    offsets: Array
    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(self.header)

    def take(self, positions: Array) -> "Samples":
        """Those at some rising positions, with a header of their own."""
        if len(positions) == len(self):
            return Samples(self.kind, self.header.copy(), self.offsets, self.columns)
        chosen, lengths = np.zeros(len(self), bool), np.diff(self.offsets)
        chosen[positions] = True
        kept = np.repeat(chosen, lengths)
        columns = {name: values[kept] for name, values in self.columns.items()}
        offsets = np.cumsum(np.append(0, lengths[chosen]))
        return Samples(self.kind, self.header[chosen], offsets, columns)


@dataclass(frozen=True)
class Rays:
    """Calibrated rays, in order of strictly rising radius, all finite, all float64.

    An occultation whose status is not 0 has no levels.
    """

    # For each occultation.
    header: Array
    status: Array  # uint8
    calibration: Array  # int8
    quality: Array  # int16: the flags of slips and frozen runs
    slip_height: Array  # km: where the largest of them is; NaN without one
    slip_tec: Array  # TECU: its size, going up; 0 without one
    orbit_radius: Array  # km
    offsets: Array
    # For each level: the tangent point, and the ray through it.
    radius: Array  # km
    altitude: Array  # km above the WGS84 ellipsoid
    latitude: Array  # degrees, as ionPrf's GEO_lat
    longitude: Array  # degrees, -180 to 180
    azimuth: Array  # degrees east of north; NaN only beside `published` densities
    time: Array  # UTC seconds since 1970
    tec: Array  # TECU, below the orbit
    #: m-3: what ionPrf and igaPrf files published; None for the other kinds.
    published: Array | None = None

    def __len__(self) -> int:
        return len(self.status)


@dataclass(frozen=True)
class Densities:
    """What a method makes of rays, on the rays' own levels."""

    ne: Array  # m-3
    #: For each occultation: a method's own reason to fail it, or 0.
    status: Array | None = None
    #: m-3, for each level.
    sigma: Array | None = None
    #: For each occultation: quality flags that only the method can set.
    quality: Array | None = None
    #: For each occultation: further variables of the schema, such as `nmf2_sigma`.
    extras: dict[str, Array] = field(default_factory=dict)
