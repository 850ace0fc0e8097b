"""GFZ's `Kp_ap_Ap_SN_F107_*.txt`: a row for each day."""

import re

import numpy as np

from ionodask.core.config import decode_text
from ionodask.formats.indices.index_series import (
    daily_series,
    index_column,
    measured,
    precedence_of,
    row_days,
)
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_cells import lines_of
from ionodask.formats.tables.text_rows import Rows, split_lines

# The header's column line, or a row: a date, its two day numbers, its rotation, and 21 values.
_SIGNATURE = re.compile(
    r"^[ \t]*(?:#[ \t]*Y+[ \t]+MM[ \t]+DD[ \t]+days[ \t]+days_m[ \t].*\bKp8\b"
    r"|\d{4}(?:[ \t]+\d\d?){2}[ \t]+(\d+)[ \t]+\1\.5(?:[ \t]+[-\d.]+){23}[ \t]*$)",
    re.IGNORECASE | re.MULTILINE,
)
_FIELDS, _KP, _AP, _OBSERVED_FLUX, _STATE = 28, 7, 15, 25, 27


def _recognises(head: bytes) -> bool:
    return _SIGNATURE.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    rows = Rows(split_lines(lines_of(decode_text(data))), _FIELDS)
    days = row_days(rows)
    kp = np.column_stack([index_column(rows, _KP + at, "Kp", [-1]) for at in range(8)])
    ap = np.column_stack([index_column(rows, _AP + at, "ap", [-1]) for at in range(8)])
    flux = index_column(rows, _OBSERVED_FLUX, "F10.7", [-1])
    definitive = rows.numbers(_STATE) >= 1
    fault, good = rows.fault(), rows.good
    rank = precedence_of(days[good], definitive[good])
    return measured(daily_series(days[good], kp[good], ap[good], flux[good], rank), fault)


FORMAT = SeriesFormat("GFZ Kp", _recognises, _read)
