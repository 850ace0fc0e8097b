"""Characteristics exported as text by SAO Explorer, as EMBRACE distributes them."""

import re
from collections import Counter

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.ionosondes.soundings import code_in_name, locate, sounding_series
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.series_names import name_from_file
from ionodask.formats.tables.text_rows import Rows, iso_seconds, split_lines

_HEADER = re.compile(r"yyyy\.MM\.dd[ \t]+\(DDD\)[ \t]+HH:mm:ss[ \t]+([^\n<>]*)$", re.I | re.M)
_SCORES = ("c-score", "cscore", "cs", "score", "confidence")
_TIME_FIELDS = 3


def _recognises(head: bytes) -> bool:
    return _HEADER.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    text = decode_text(data)
    lines = text.split("\n")
    headers = {at: match for at, line in enumerate(lines) if (match := _HEADER.search(line))}
    notices: list[str] = []
    code = options.name or code_in_name(name) or name_from_file(name, notices)
    station, found = locate(code, options), []
    for (start, header), end in zip(
        headers.items(), [*list(headers)[1:], len(lines)], strict=False
    ):
        if not (fields := split_lines(lines[start + 1 : end], start + 1)):
            continue
        width = max(Counter(len(row) for _, row in fields).items(), key=lambda each: each[::-1])[0]
        columns = _columns(header[1].lower().split(), width - _TIME_FIELDS)
        rows = Rows(fields, max(width, max(columns.values()) + 1))
        rows.refuse_cut_end(text)
        times = rows.text(0) + " " + rows.text(2)
        iso = np.array([time.replace(".", "-", 2) for time in times], object)
        seconds = rows.times(iso_seconds(iso), times)
        values = {key: rows.numbers(column) for key, column in columns.items()}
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
    if "fof2" not in names and "hmf2" not in names:
        raise FormatError(f"the table has neither foF2 nor hmF2 (it has: {', '.join(names)})")
    wanted = ("fof2", "hmf2", "confidence")
    return {key: _TIME_FIELDS + names.index(key) for key in wanted if key in names}


FORMAT = SeriesFormat("SAO Explorer text", _recognises, _read)
