"""An occultation as its receiver recorded it: ionPhs and podTec files."""

from typing import Any

import numpy as np

from ionodask.core.records import Array
from ionodask.formats.containers.netcdf_classic import write_classic
from ionodask.physics.constants import GPS_L1, GPS_L2, REFRACTION, TECU
from ionodask.physics.time import utc_to_gps
from ionodask.simulation.constellations import TRANSMITTERS
from ionodask.simulation.events import Track

#: In the place of a processing version.
VERSION = "0000.0000"


def ionphs_file(track: Track, tec: Array, generator: np.random.Generator) -> tuple[str, bytes]:
    """The name and content of the excess phases, which share a clock term and have ambiguities."""
    time = track.seconds - track.seconds[0]
    clock = generator.uniform(-10, 10) * time + np.cumsum(generator.normal(0, 0.02, len(time)))
    variables: dict[str, tuple[Array, str]] = {"time": (time, "s")}
    for name, level in (("caL1Snr", 7000), ("pL1Snr", 4000), ("pL2Snr", 3000)):
        snr = np.round(generator.normal(level, 60, len(time)))
        variables[name] = snr.astype(np.float32), "0.1 volts/volt"
    for end, orbit in (("Leo", track.orbit), ("Gps", TRANSMITTERS[track.event.transmitter])):
        states = zip("xyz", orbit.at(track.seconds).T, orbit.velocity(track.seconds).T, strict=True)
        for axis, place, speed in states:
            variables |= {f"{axis}{end}": (place, "km"), f"{axis}d{end}": (speed, "km/s")}
    for name, carrier in (("exL1", GPS_L1), ("exL2", GPS_L2)):
        advance = REFRACTION * TECU * tec / carrier**2
        variables[name] = clock - advance + generator.uniform(-50, 50), "m"
    start = float(utc_to_gps(track.seconds[0]))
    attrs = {
        "startTime": start,
        "stopTime": start + time[-1],
        "fileStamp": track.stamp,
        "occsatId": track.prn,
        "setting": int(track.event.setting),
    }
    described = {name: (values, {"units": units}) for name, (values, units) in variables.items()}
    return f"ionPhs_{track.stamp}_{VERSION}_nc", _write(described, attrs, start)


def podtec_file(track: Track, tec: Array, generator: np.random.Generator) -> tuple[str, bytes]:
    """The name and content of the absolute TEC, which has a levelling error of a TECU or so."""
    time = track.seconds - track.seconds[0]
    start = float(utc_to_gps(track.seconds[0]))
    elevation = np.degrees(np.arcsin(-track.reach / track.orbit.radius))
    variables: dict[str, tuple[Array, dict[str, Any]]] = {
        "time": (time, {"units": "s", "add_offset": start}),
        "TEC": (tec + abs(generator.normal()), {"units": "TECU"}),
        "elevation": (elevation, {"units": "deg"}),
    }
    for end, places in (("LEO", track.receiver), ("GPS", track.transmitter)):
        for axis, values in zip("xyz", places.T, strict=True):
            variables[f"{axis}_{end}"] = values, {"units": "km"}
    antenna = 2 if track.event.setting else 1
    attrs = {
        "leo_id": track.event.receiver + 1,
        "antenna_id": antenna,
        "prn_id": track.prn,
        "start_time": start,
        "stop_time": start + time[-1],
    }
    arc = (
        f"{track.satellite}.{track.minute}.{int(time[-1] / 60):04d}.G{track.prn:02d}.{antenna:02d}"
    )
    return f"podTec_{arc}_{VERSION}_nc", _write(variables, attrs, start)


def _write(
    variables: dict[str, tuple[Array, dict[str, Any]]], attrs: dict[str, Any], start: float
) -> bytes:
    moment = (np.datetime64("1980-01-06", "s") + int(start)).item()
    calendar = {name: getattr(moment, name) for name in ("year", "month", "day", "hour", "minute")}
    return write_classic(
        {"time": len(variables["time"][0])},
        {name: (("time",), *variable) for name, variable in variables.items()},
        {**attrs, **calendar, "second": float(moment.second), "center": "simulated by ionodask"},
    )
