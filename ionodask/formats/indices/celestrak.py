"""CelesTrak's space weather files, `SW-All.txt` and `SW-Last5Years.txt`: the observed days."""

import itertools
import re

import numpy as np

from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError
from ionodask.formats.indices.index_series import (
    daily_series,
    index_column,
    measured,
    precedence_of,
    row_days,
)
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_rows import Rows, split_lines

_SIGNATURE = re.compile(
    r"^[ \t]*(?:DATATYPE[ \t]+CssiSpaceWeather|BEGIN[ \t]+OBSERVED)\b", re.IGNORECASE | re.MULTILINE
)
_WIDTHS = (4, 3, 3, 5, 3, *[3] * 8, 4, *[4] * 8, 4, 4, 2, 4, 6, 2, *[6] * 5)
_COLUMNS = [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(_WIDTHS)])]
_KP, _AP, _OBSERVED_FLUX = 5, 14, 30


def _recognises(head: bytes) -> bool:
    return _SIGNATURE.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    lines = decode_text(data).split("\n")
    observed, whole = _observed(list(split_lines(lines)))
    rows = Rows(((at, _fields(lines[at - 1], split)) for at, split in observed), len(_WIDTHS))
    days = row_days(rows)
    kp = np.column_stack([index_column(rows, _KP + at, "Kp", scale=0.1) for at in range(8)])
    ap = np.column_stack([index_column(rows, _AP + at, "ap") for at in range(8)])
    flux = index_column(rows, _OBSERVED_FLUX, "F10.7", [0])
    fault, good = rows.fault(), rows.good
    found = daily_series(days[good], kp[good], ap[good], flux[good], precedence_of(days[good]))
    return measured(found, fault or (None if whole else "END OBSERVED is missing: is it cut off?"))


def _observed(lines: list[tuple[int, list[str]]]) -> tuple[list[tuple[int, list[str]]], bool]:
    """The lines of the observed section, and whether it has its end. The rest are predictions."""
    marks = [" ".join(fields[:2]).upper() for _, fields in lines]
    if "BEGIN OBSERVED" not in marks:
        raise FormatError("it has no line BEGIN OBSERVED, and predictions are not stored")
    first = marks.index("BEGIN OBSERVED") + 1
    ends = (at for at in range(first, len(marks)) if marks[at].startswith(("END", "NUM", "BEGIN")))
    stop = next(ends, len(marks))
    return lines[first:stop], marks[stop : stop + 1] == ["END OBSERVED"]


def _fields(line: str, split: list[str]) -> list[str]:
    """A missing value is left blank, so a row that has one is cut by its columns."""
    if len(split) == len(_WIDTHS) or len(line) != _COLUMNS[-1].stop:
        return split
    return [line[column] for column in _COLUMNS]


FORMAT = SeriesFormat("CelesTrak space weather", _recognises, _read)
