"""CDAAC's ionPhs, podTec, podTc2, ionPrf and igaPrf files, many at a time."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ionodask.core.codes import Calibration, Kind
from ionodask.core.errors import FormatError
from ionodask.core.records import COLUMNS, HEADER, Array, Samples
from ionodask.formats.cdaac.export_notes import OUR_CENTER
from ionodask.formats.cdaac.missions import unnamed_satellite
from ionodask.formats.cdaac.stamps import GPS_EPOCH, GPS_RANGE, gps_times, identify
from ionodask.formats.containers import netcdf4
from ionodask.formats.containers.netcdf_classic import JoinedFiles, Scan, is_classic, scan

_POSITIONS = [f"{end}_{axis}" for end in ("leo", "gnss") for axis in "xyz"]


def _names(kind: Kind, names: str) -> dict[str, str]:
    return dict(zip(COLUMNS[kind], names.split(), strict=True))


#: The netCDF variable behind each column.
VARIABLES = {
    Kind.ionPhs: _names(Kind.ionPhs, "time xLeo yLeo zLeo xGps yGps zGps exL1 exL2"),
    Kind.podTec: _names(Kind.podTec, "time x_LEO y_LEO z_LEO x_GPS y_GPS z_GPS TEC"),
    Kind.ionPrf: _names(Kind.ionPrf, "MSL_alt GEO_lat GEO_lon OCC_azi TEC_cal ELEC_dens"),
}
_ALL_VARIABLES = sorted({name for names in VARIABLES.values() for name in names.values()})
#: Taiwan's files lack it.
_OPTIONAL = "OCC_azi"
_PROFILE_ATTRIBUTES = {
    "orbit_altitude": "edorbalt",
    "bottom_time": "bottime",
    "peak_time": "edmaxtime",
    "peak_altitude": "edmaxalt",
    "top_time": "toptime",
}
_ATTRIBUTES = [
    *_PROFILE_ATTRIBUTES.values(),
    *("fileStamp", "icalib", "NmF2_Grid_File", "startTime", "start_time"),
    *("leo_id", "prn_id", "conid", "mission", "center"),
]

#: A day at 1 Hz. Real files have at most a few thousand samples, and inverting n levels costs n^2.
MAX_SAMPLES = 86_400

_STAMP_TOLERANCE = 6 * 3600.0


def is_netcdf(data: bytes) -> bool:
    """Whether the file is netCDF of any version."""
    return is_classic(data) or netcdf4.is_netcdf4(data)


@dataclass
class CdaacFiles:
    """What was read from a list of files."""

    #: Each in order of time.
    batches: list[Samples] = field(default_factory=list)
    #: For each batch, the position in the list of each occultation's file.
    files: list[Array] = field(default_factory=list)
    #: By a file's position in the list: why it could not be read.
    faults: dict[int, str] = field(default_factory=dict)
    #: By their positions too: the files that ionodask wrote, as classic netCDF.
    ours: dict[int, bytes] = field(default_factory=dict)
    #: podTec files whose transmitter never sets or rises, as most do not.
    arcs_without_occultation: int = 0


def read_cdaac(data: bytes, name: str) -> Samples:
    """The occultations of one file. Its name gives the processing version."""
    files = read_many([data], [name])
    if files.faults:
        raise FormatError(files.faults[0])
    if not files.batches:
        raise FormatError("the arc holds no occultation")
    return files.batches[0]


def read_many(
    files: JoinedFiles | Sequence[bytes], names: Sequence[str], batch_samples: int = 240_000
) -> CdaacFiles:
    """The occultations of many files, in batches of about `batch_samples` samples."""
    result, files = CdaacFiles(), JoinedFiles.of(files)
    headers = scan(files, _ALL_VARIABLES, _ATTRIBUTES)
    unread = np.flatnonzero(headers.fault_codes).tolist()
    if any(netcdf4.is_netcdf4(files[file]) for file in unread):
        files = _as_classic(files, result.faults)
        headers = scan(files, _ALL_VARIABLES, _ATTRIBUTES)
    kinds = _kinds(headers, result.faults)
    ours = np.flatnonzero(np.strings.startswith(headers.text("center"), OUR_CENTER))
    result.ours = {index: files[index] for index in ours.tolist()}
    aided = np.array([name[:6].lower() == "igaprf" for name in names], bool)
    kinds[(kinds == Kind.ionPrf) & (aided | (headers.text("NmF2_Grid_File") != b""))] = Kind.igaPrf
    for kind in Kind:
        if len(chosen := np.flatnonzero(kinds == kind)):
            read = _read_profiles if kind >= Kind.ionPrf else _read_arcs
            read(kind, headers, chosen, names, batch_samples, result)
    return result


def _as_classic(files: JoinedFiles, faults: dict[int, str]) -> JoinedFiles:
    """A file that cannot be converted is left empty, with a fault."""
    classic = JoinedFiles(files.end)
    for file in range(len(files)):
        if netcdf4.is_netcdf4(data := files[file]):
            try:
                data = netcdf4.to_classic(data)
            except FormatError as error:
                faults[file], data = str(error), b""
        classic.append(data)
    return classic


def _kinds(headers: Scan, faults: dict[int, str]) -> Array:
    """Each file's kind, told by its variables; -1, with a fault, where it has none."""
    kinds = np.full(len(headers.fault_codes), -1)
    for kind, variables in VARIABLES.items():
        lengths = np.array([headers.lengths(name) for name in variables.values()])
        spared = (lengths < 0) & np.array([[name == _OPTIONAL] for name in variables.values()])
        usable = ((lengths == lengths[0]) | spared).all(axis=0) & (lengths[0] >= 0)
        kinds[usable & (lengths[0] <= MAX_SAMPLES) & (headers.fault_codes == 0)] = kind
    for file in np.flatnonzero(kinds < 0).tolist():
        faults.setdefault(file, headers.fault(file) or _why_no_kind(headers, file))
    return kinds


def _why_no_kind(headers: Scan, file: int) -> str:
    for kind, variables in VARIABLES.items():
        lengths = {name: headers.lengths(name)[file] for name in variables.values()}
        missing = [name for name, length in lengths.items() if length < 0 and name != _OPTIONAL]
        if max(lengths.values()) > MAX_SAMPLES:
            return f"{max(lengths.values()):,} samples, past the limit of {MAX_SAMPLES:,}"
        if not missing:
            return f"the variables of this {kind.name} file differ in length"
        if sum(length < 0 for length in lengths.values()) <= len(lengths) / 2:
            return f"{kind.name} file without the variable {', '.join(missing)}"
    return "netCDF, but not ionPhs, podTec, podTc2, ionPrf or igaPrf"


def _identify(headers: Scan, files: Array, names: Sequence[str]) -> Array:
    stamps = [stamp.decode("latin-1") for stamp in headers.text("fileStamp")[files].tolist()]
    return identify(stamps, [names[file] for file in files.tolist()])


def _timed(header: Array, spans: Array) -> Array:
    """Complete header records. Where a span is missing or far off, the stamp's time stands in."""
    times = header["start"][:, None]
    sound = (np.abs(spans - times) < _STAMP_TOLERANCE).all(axis=1, keepdims=True)
    header["start"], header["end"] = np.where(sound, np.sort(spans, axis=1), times).T
    for key in _PROFILE_ATTRIBUTES:
        header[key] = np.nan
    header["calibration"] = Calibration.unknown
    return header


def _in_time_order(header: Array, lengths: Array, batch_samples: int) -> list[Array]:
    """Positions in `header`, sorted and cut into batches."""
    order = np.lexsort((header["id"], header["start"] + header["end"]))
    batch = (np.cumsum(lengths[order]) - lengths[order]) // batch_samples
    return np.split(order, np.flatnonzero(np.diff(batch)) + 1)


def _offsets(lengths: Array) -> Array:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _columns(
    headers: Scan, kind: Kind, files: Array, offsets: Array, dtype: str
) -> dict[str, Array]:
    values = headers.values(VARIABLES[kind].values(), files, offsets, dtype)
    return dict(zip(VARIABLES[kind], values, strict=True))


_NO_STAMP = "no occultation stamp, in the fileStamp attribute or in the file's name"


def _read_profiles(
    kind: Kind,
    headers: Scan,
    files: Array,
    names: Sequence[str],
    batch_samples: int,
    result: CdaacFiles,
) -> None:
    header = _identify(headers, files, names)
    if (lost := np.isnan(header["start"])).any():
        result.faults.update(dict.fromkeys(files[lost].tolist(), _NO_STAMP))
        header, files = header[~lost], files[~lost]
    if not len(files):
        return
    spans = np.column_stack([headers.number(key)[files] for key in ("bottime", "toptime")])
    header = _timed(header, spans)
    for key, attribute in _PROFILE_ATTRIBUTES.items():
        values = headers.number(attribute)[files]
        header[key] = gps_times(values) if key.endswith("_time") else values
    if kind == Kind.igaPrf:  # Taiwan's may have no attributes, and then the name tells the time.
        untimed = np.isnan([header[f"{at}_time"] for at in ("bottom", "peak", "top")]).all(axis=0)
        header["peak_time"][untimed] = header["start"][untimed]
    icalib = headers.number("icalib")[files]
    header["calibration"] = np.where(np.isin(icalib, (0, 1)), icalib, Calibration.unknown)
    lengths = headers.lengths("MSL_alt")[files]
    for batch in _in_time_order(header, lengths, batch_samples):
        offsets = _offsets(lengths[batch])
        columns = _columns(headers, Kind.ionPrf, files[batch], offsets, "f4")
        result.batches.append(Samples(kind, header[batch], offsets, columns))
        result.files.append(files[batch])


def _read_arcs(
    kind: Kind,
    headers: Scan,
    files: Array,
    names: Sequence[str],
    batch_samples: int,
    result: CdaacFiles,
) -> None:
    from ionodask.formats.cdaac.tracking_arcs import cut_arc, occultation_span, sine_of_elevation

    offsets = _offsets(headers.lengths("time")[files])
    columns = _columns(headers, kind, files, offsets, "f8")
    sine, radius = sine_of_elevation(*(columns[name] for name in _POSITIONS))
    origins = gps_times(headers.number("startTime" if kind == Kind.ionPhs else "start_time"))
    known = _identify(headers, files, names)
    identities, spans, parts, owners = [], [], [], []
    for at, file in enumerate(files.tolist()):
        first, last, identity = offsets[at], offsets[at + 1], known[at : at + 1]
        time = columns["time"][first:last]
        if not (time > GPS_RANGE[0]).any():
            time += origins[file]
        if np.isnan(identity["start"][0]) and kind == Kind.podTec:
            identity = identify([_stamp_from_attributes(headers, file, time)], [""])
        if np.isnan(identity["start"][0]):
            result.faults[file] = _NO_STAMP
            continue
        cuts = [(0, last - first)]
        if kind == Kind.podTec:
            cuts = cut_arc(time, sine[first:last], radius[first:last])
            result.arcs_without_occultation += not cuts
        for number, (start, stop) in enumerate(cuts, 1):
            part = slice(first + start, first + stop)
            identities.append(identity.copy())
            if number > 1:
                identities[-1]["id"] += b".%d" % number
            spans.append(occultation_span(columns["time"][part], sine[part]))
            parts.append(part)
            owners.append(file)
    if not parts:
        return
    header = _timed(np.array([each[0] for each in identities], HEADER), np.array(spans))
    lengths = np.array([part.stop - part.start for part in parts])
    for batch in _in_time_order(header, lengths, batch_samples):
        kept = {k: np.concatenate([v[parts[i]] for i in batch]) for k, v in columns.items()}
        result.batches.append(Samples(kind, header[batch], _offsets(lengths[batch]), kept))
        result.files.append(np.array(owners)[batch])


def _stamp_from_attributes(headers: Scan, file: int, time: Array) -> str:
    """A stamp for a renamed podTec file, which holds its satellite's number but not its code."""
    number, prn = headers.number("leo_id")[file], headers.number("prn_id")[file]
    known = time[(time > GPS_RANGE[0]) & (time < GPS_RANGE[1])]
    if not (0 <= number < 10_000 and 0 <= prn < 1000 and len(known)):
        return ""
    satellite = unnamed_satellite(int(number), headers.text("mission")[file].decode("latin-1"))
    system = headers.text("conid")[file].decode("latin-1").strip()[:1] or "G"
    start = GPS_EPOCH + dt.timedelta(seconds=float(known.min()))
    return f"{satellite}.{start:%Y.%j.%H.%M}.{system}{int(prn):02d}"
