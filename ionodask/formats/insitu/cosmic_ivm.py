"""The ion densities of COSMIC-2's Ion Velocity Meters: CDAAC's ivmL2m."""

import re

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.formats.containers import netcdf4
from ionodask.formats.containers.netcdf_classic import is_classic, scan
from ionodask.formats.insitu.orbit_densities import density_series, in_m3
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import name_from_file
from ionodask.formats.tables.text_rows import plausible
from ionodask.physics.constants import PER_CM3
from ionodask.physics.time import gps_to_utc

_VARIABLES = ("time", "lat", "lon", "alt", "ion_dens")
# GPS seconds in 2011, long before the launch: a smaller time counts from something else.
_EARLIEST = 1e9


def is_ivm(data: bytes) -> bool:
    """From the whole file: its header can be long."""
    return (is_classic(data) or netcdf4.is_netcdf4(data)) and b"ion_dens" in data


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    classic = netcdf4.to_classic(data) if netcdf4.is_netcdf4(data) else data
    header = scan([classic], _VARIABLES, ["fileStamp"])
    if fault := header.fault(0):
        raise FormatError(fault)
    lengths = {variable: int(header.lengths(variable)[0]) for variable in _VARIABLES}
    if missing := [variable for variable, length in lengths.items() if length < 0]:
        raise FormatError(f"ivmL2m file without the variable {', '.join(missing)}")
    if len(set(lengths.values())) > 1:
        raise FormatError("the variables of this ivmL2m file differ in length")
    file, offsets = np.zeros(1, np.int64), np.array([0, lengths["time"]])
    time, *place, ne = header.values(_VARIABLES, file, offsets, "f8")
    timed, notices = (time > _EARLIEST) & plausible(time), list[str]()
    if not timed.any():
        raise FormatError("the ivmL2m file has no sample whose time is in seconds since 1980-01-06")
    if not timed.all():
        notices.append(f"left out {(~timed).sum()} samples without a valid time")
    code = re.search(r"C2E\d", f"{header.text('fileStamp')[0]!r} {name}", re.IGNORECASE)
    satellite = code[0].lower() if code else options.name or name_from_file(name, notices)
    latitude, longitude, altitude = (each[timed] for each in place)
    seconds, ne = gps_to_utc(time[timed]), in_m3(ne[timed], PER_CM3, options, notices)
    return [density_series(name, satellite, seconds, latitude, longitude, altitude, ne, notices)]


FORMAT = SeriesFormat("COSMIC-2 IVM", is_ivm, _read)
