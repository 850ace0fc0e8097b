"""Characteristics exported as text by SAO Explorer, as EMBRACE distributes them."""

import re
from collections import Counter

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import SCALED, check_quantities, sounding_series
from ionodask.formats.ionosondes.stations import claim_of, locate, station_of
from ionodask.formats.ionosondes.ursi_letters import without_letters
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import name_from_file
from ionodask.formats.tables.text_rows import Rows, iso_seconds, sections

_HEADER = re.compile(r"yyyy\.MM\.dd[ \t]+\(DDD\)[ \t]+HH:mm:ss[ \t]+([^\n<>]*)$", re.I | re.M)
_SCORES = ("c-score", "cscore", "cs", "score", "confidence")
_TIME_FIELDS = 3


def _recognises(head: bytes) -> bool:
    return _HEADER.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    text = decode_text(data)
    notices: list[str] = []
    code = station_of(name, options) or name_from_file(name, notices)
    station, found = locate(code, options), []
    for table in sections(text, _HEADER):
        if not (widths := Counter(len(row) for _, row in table.records())):
            continue
        width = max(widths.items(), key=lambda each: each[::-1])[0]
        columns = _columns(table.heading[1].lower().split(), width - _TIME_FIELDS)
        rows = Rows(table.records(), max(width, _TIME_FIELDS + 1), keep=[0, 2, *columns.values()])
        rows.refuse_cut_end(text)
        times = rows.text(0, 2)
        iso = times.respelt(lambda time: time.replace(".", "-", 2))
        seconds = rows.times(iso.map(iso_seconds), times)
        values = {
            key: rows.parse(rows.text(at).respelt(without_letters)) for key, at in columns.items()
        }
        kept = {key: column[rows.good] for key, column in values.items()}
        found.append(
            sounding_series(
                name, station, seconds[rows.good], kept, notices=notices, fault=rows.fault()
            )
        )
        notices = []
    if not found:
        raise FormatError("there is a header, but no rows of data")
    return found


def _columns(names: list[str], values: int) -> dict[str, int]:
    """The field of each quantity. Rows may lack the last columns, or have a score with no name."""
    names = ["confidence" if name in _SCORES else name for name in names]
    if values == len(names) + 1 and "confidence" not in names:
        names.insert(0, "confidence")
    if values > len(names):
        raise FormatError(f"the rows have {values} values, but the header names {len(names)}")
    check_quantities(names)
    present = names[: max(values, 0)]
    if any(key in names and key not in present for key in ("fof2", "hmf2")):
        raise FormatError(f"the rows have {len(present)} values, but the header names {len(names)}")
    wanted = (*SCALED, "confidence")
    return {key: _TIME_FIELDS + names.index(key) for key in wanted if key in present}


FORMAT = SeriesFormat(
    "SAO Explorer text", _recognises, _read, claims=lambda _, name: claim_of(name)
)
