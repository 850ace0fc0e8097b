"""IONEX 1.0 and 1.1: maps of vertical TEC and their RMS."""

import codecs

import numpy as np
import xarray as xr

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.core.records import Array
from ionodask.formats.ionex.ionex_body import Body, read_body
from ionodask.formats.ionex.ionex_header import Axis, Header, read_header
from ionodask.formats.ionex.ionex_names import igs_product, stem_product
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.physics.time import to_datetime

_SURFACE = ("time", "latitude", "longitude")
_LAYERS = ("time", "height", "latitude", "longitude")
#: Values in a file's maps once they are spread over a global grid.
_MAX_VALUES = 100_000_000


def is_ionex(head: bytes) -> bool:
    """Whether a decompressed file starts as IONEX does."""
    return "IONEX VERSION" in decode_text(head[:2048]).upper()


def read_ionex(data: bytes) -> xr.Dataset:
    """A decompressed file's `vtec` and `rms` in TECU, on ascending axes; NaN where missing.

    A 3-D file's layers are `layer_tec` and `layer_rms`, on `height` too, and `vtec` is their sum.
    """
    return _read(data)[0]


def _read(data: bytes) -> tuple[xr.Dataset, list[str]]:
    if not is_ionex(data):
        raise FormatError("not an IONEX file: there is no IONEX VERSION / TYPE record")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\n" not in data[:4096]:
        data = decode_text(data).encode("latin-1", errors="replace")
    header = read_header(data)
    body = read_body(data, header)
    notices = _check_complete(header, body)
    # Of two maps with one epoch, the later in the file is kept.
    epochs, reversed_index = np.unique(body.tec_epochs[::-1], return_index=True)
    tec = body.tec[len(body.tec) - 1 - reversed_index]
    if len(epochs) < len(body.tec):
        notices.append(f"{len(body.tec) - len(epochs)} maps repeat an epoch: the later one is kept")
    if not np.isin(body.rms_epochs, epochs).all():
        raise FormatError("an RMS map has an epoch that no TEC map has")
    rms = np.full_like(tec, np.nan)
    rms[np.searchsorted(epochs, body.rms_epochs)] = body.rms
    return _dataset(header, epochs, tec, rms), notices


def _check_complete(header: Header, body: Body) -> list[str]:
    """Refuse a file that stops between two maps. Some whole files have no END OF FILE."""
    tec, rms, promised = len(body.tec), len(body.rms), header.map_count or 0
    reaches_end = header.last_epoch is not None and body.tec_epochs.max() >= header.last_epoch - 60
    counts_both = reaches_end and tec + rms == promised
    if tec < promised and not counts_both:
        lack = f"it has {tec} of the {promised} TEC maps that its header promises"
    elif 0 < rms < tec:
        lack = f"it has {rms} RMS maps for {tec} TEC maps"
    else:
        doubtful = not body.ended and not rms
        return ["it has neither RMS maps nor END OF FILE: it may be cut off"] if doubtful else []
    if not body.ended:
        raise FormatError(f"the file is cut off: {lack}")
    return [lack]


def _dataset(header: Header, epochs: Array, tec: Array, rms: Array) -> xr.Dataset:
    longitudes, columns = _columns(header.longitudes)
    if tec[..., 0].size * len(columns) > max(_MAX_VALUES, 2 * tec.size):
        raise FormatError(
            "the grid crosses the date line, and is too fine to spread over the globe"
        )
    up, north = (-1 if axis.step < 0 else 1 for axis in (header.heights, header.latitudes))

    def arrange(maps: Array) -> Array:
        maps = maps[:, ::up, ::north].take(columns, axis=-1)
        maps[..., columns < 0] = np.nan
        return maps

    tec, rms = arrange(tec), arrange(rms)
    coords = {
        "time": to_datetime(epochs),
        "latitude": header.latitudes.nodes[::north],
        "longitude": longitudes,
    }
    heights = header.heights.nodes[::up]
    attrs = {"shell_height": float(heights.mean()), "base_radius": header.base_radius}
    if len(heights) == 1:
        return xr.Dataset(
            {"vtec": (_SURFACE, tec[:, 0]), "rms": (_SURFACE, rms[:, 0])}, coords, attrs
        )
    variables = {
        "vtec": (_SURFACE, tec.sum(axis=1)),
        "rms": (_SURFACE, np.sqrt(np.square(rms).sum(axis=1))),
        "layer_tec": (_LAYERS, tec),
        "layer_rms": (_LAYERS, rms),
    }
    return xr.Dataset(variables, coords | {"height": heights}, attrs)


def _columns(axis: Axis) -> tuple[Array, Array]:
    """Ascending longitudes within -180 to 180, and the file's column for each, or -1.

    A grid that crosses the date line becomes a global one.
    """
    order = np.argsort(axis.nodes)
    for turn in (0, -360, 360):
        nodes = np.round(axis.nodes[order] + turn, 6)
        if nodes[0] >= -180 and nodes[-1] <= 180:
            return nodes, order
    step, west = abs(axis.step), axis.nodes.min()
    around = round(360 / step)
    if abs(around * step - 360) > 1e-6 or around > 36_000:
        raise FormatError(f"the grid crosses the date line in steps of {step:g}, no part of 360")
    steps = np.arange(np.ceil((-180 - west) / step - 1e-9), (180 - west) / step + 1e-9).astype(int)
    columns = np.append(order, -1)[np.minimum(steps % around, axis.size)]
    return np.round(west + steps * step, 6) + 0.0, columns


def _read_series(data: bytes, file_name: str, options: ReadOptions) -> list[Series]:
    maps, notices = _read(data)
    product = options.name_for(igs_product(file_name))
    if product is None:
        product = stem_product(file_name)
        notices.append(f"not an IGS file name, so its product is {product!r}; --name sets another")
    # A file's closing map, such as a day's 24:00, gives way to the next file's opening one.
    precedence = np.zeros(maps.sizes["time"], np.int8)
    precedence[:-1] = precedence[0] = 1
    maps = maps.assign(precedence=("time", precedence))
    return [Series(f"maps/{product}", maps, tuple(f"{file_name}: {each}" for each in notices))]


def _claims(data: bytes, file_name: str) -> list[str]:
    return [f"maps/{igs_product(file_name) or ''}"]


FORMAT = SeriesFormat("IONEX", is_ionex, _read_series, claims=_claims)
