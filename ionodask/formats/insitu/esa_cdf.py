"""ESA's CDF files of density: Swarm's Langmuir probes, and GRACE's K-band ranging.

They share a layout, and a compressed CDF file shows nothing of its content in its first bytes.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.insitu.orbit_densities import (
    POOR_FLAGS,
    altitude_of,
    density_series,
    in_m3,
    unit_factor,
)
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import name_from_file
from ionodask.formats.tables.text_rows import plausible
from ionodask.physics.constants import PER_CM3
from ionodask.physics.time import to_seconds

_MAGIC = (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02")
_UNCOMPRESSED = b"\x00\x00\xff\xff"
_POSITION = ("timestamp", "latitude", "longitude", "radius")
#: Each density variable, with its unit where the file gives none.
_DENSITIES = {"absolute_ne": None, "n_ion": PER_CM3, "ne": PER_CM3, "n_elec": PER_CM3}
_SATELLITES = {
    r"SW_\w{4}_EFI([ABC])": "swarm-{}",
    r"swarm[ _-]?([ABC])(?![a-z])": "swarm-{}",
    r"GF_\w{4}_NE|grace[ _-]?fo": "grace-fo",
    r"GR_\w{4}_NE|grace": "grace",
}


def _recognises(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    if _is_cut_off(data):
        raise FormatError("the CDF file is cut off")
    with tempfile.TemporaryDirectory() as folder:  # cdflib reads only from a path.
        path = Path(folder, "densities.cdf")
        path.write_bytes(data)
        try:
            columns, variable, unit, about = _load(path)
        except FormatError:
            raise
        except ImportError:
            raise
        except MemoryError:
            # cdflib allocates whatever length a damaged record gives. But if there is no room
            # for a sound file either, this fails too, and the file is not blamed.
            np.empty(10 * len(data), np.uint8)
            raise FormatError("the CDF file is corrupt: a record's length is impossible") from None
        except Exception as error:  # cdflib has no error type of its own.
            raise FormatError(f"the CDF file is cut off or corrupt ({error!r:.80})") from None

    notices: list[str] = []
    ne = in_m3(columns["ne"], unit_factor(unit) or _DENSITIES[variable], options, notices)
    if "flags" in columns:
        ne[columns["flags"] >= POOR_FLAGS] = np.nan
    timed = plausible(columns["timestamp"])
    if not timed.any():
        raise FormatError("the CDF file has no record with a valid Timestamp")
    if not timed.all():
        notices.append(f"left out {(~timed).sum()} records without a valid Timestamp")
    seconds, latitude, longitude, radius = (columns[key][timed] for key in _POSITION)
    satellite = _satellite(f"{name} {about}") or options.name
    if satellite is None:
        satellite = "grace" if variable == "absolute_ne" else name_from_file(name, notices)
    altitude = altitude_of(radius, latitude)
    return [
        density_series(name, satellite, seconds, latitude, longitude, altitude, ne[timed], notices)
    ]


def _is_cut_off(data: bytes) -> bool:
    """Version 3 points to a record that states its length, or that ends it if it is compressed."""
    if not data.startswith(_MAGIC[0]):
        return False
    record = int.from_bytes(data[20:28], "big")
    if data[4:8] != _UNCOMPRESSED:
        return len(data) < record + 28
    return len(data) < max(record + 44, int.from_bytes(data[record + 36 : record + 44], "big"))


def _load(path: Path) -> tuple[dict[str, Array], str, str, str]:
    """The columns, the density's variable and unit, and the file's own description."""
    import cdflib

    file: Any = cdflib.CDF(path, string_encoding="latin-1")
    info = file.cdf_info()
    names = {name.lower(): name for name in (*info.zVariables, *info.rVariables)}
    variable = next((name for name in _DENSITIES if name in names), None)
    if variable is None or not set(_POSITION) <= set(names):
        raise FormatError(
            "not a CDF file of Swarm or GRACE densities: it needs Timestamp, Latitude, Longitude, "
            "Radius, and Ne, N_ion or Absolute_Ne"
        )
    wanted = {key: key for key in _POSITION[1:]} | {"ne": variable, "flags": f"flags_{variable}"}
    columns = {
        key: np.array(file.varget(names[name]), np.float64).ravel()
        for key, name in wanted.items()
        if name in names
    }
    epochs = np.atleast_1d(file.varget(names["timestamp"]))
    if epochs.dtype.kind == "f":  # CDF_EPOCH: milliseconds since the year 0.
        columns["timestamp"] = (epochs.ravel() - 62_167_219_200_000.0) / 1e3
    else:
        columns["timestamp"] = to_seconds(cdflib.cdfepoch.to_datetime(epochs)).ravel()
    if len({len(column) for column in columns.values()}) > 1:
        raise FormatError("the CDF file's variables differ in length")
    attrs = {key.lower(): value for key, value in file.varattsget(names[variable]).items()}
    if "fillval" in attrs:
        columns["ne"][np.isin(columns["ne"], attrs["fillval"])] = np.nan
    about = {key.lower(): value for key, value in file.globalattsget().items()}
    titles = (about.get(key, "") for key in ("title", "file_name", "original_product_names"))
    return columns, variable, str(attrs.get("units", attrs.get("unit", ""))), str(list(titles))


def _satellite(text: str) -> str | None:
    for pattern, name in _SATELLITES.items():
        if found := re.search(pattern, text, re.IGNORECASE):
            return name.format(*found.groups()).lower()
    return None


FORMAT = SeriesFormat("Swarm or GRACE CDF", _recognises, _read)
