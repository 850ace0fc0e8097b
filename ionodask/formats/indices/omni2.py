"""NASA's OMNI2, `omni2_YYYY.dat`: a row for each hour, without a header."""

import re
from collections import Counter

import numpy as np

from ionodask.core.config import decode_text
from ionodask.formats.indices.index_series import (
    index_column,
    index_series,
    measured,
    precedence_of,
)
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.formats.tables.text_cells import lines_of
from ionodask.formats.tables.text_rows import Rows, calendar_seconds, split_lines
from ionodask.physics.sun import sun_distance
from ionodask.physics.time import DAY

# Year, day, hour and Bartels rotation; the extended files have 57 fields, the others 55.
_SIGNATURE = re.compile(
    r"^[ \t]*(?:19|20)\d\d[ \t]+\d{1,3}[ \t]+\d\d?[ \t]+\d{4}(?:[ \t]+[-\d.]+){51,53}[ \t]*$",
    re.MULTILINE,
)
_KP, _DST, _AP, _ADJUSTED_FLUX = 38, 40, 49, 50
#: Seconds after midnight: the flux is measured at local noon in Penticton.
_NOON = 20 * 3600


def _recognises(head: bytes) -> bool:
    return _SIGNATURE.search(decode_text(head)) is not None


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    text, kept = decode_text(data), (0, 1, 2, _KP, _DST, _AP, _ADJUSTED_FLUX)
    widths = Counter(len(row) for _, row in split_lines(lines_of(text)))
    width = next(each for each, _ in widths.most_common() if each > _ADJUSTED_FLUX + 1)
    rows = Rows(split_lines(lines_of(text)), width, keep=kept)
    year, day, hour = (rows.numbers(at) for at in range(3))
    ones = np.ones(len(year))
    first, last = (calendar_seconds(year + at, ones, ones, 0, 0, 0) for at in (0, 1))
    times = first + (day - 1) * DAY + hour * 3600
    valid = (day >= 1) & (day % 1 == 0) & np.isin(hour, range(24)) & (times < last)
    rows.times(np.where(valid, times, np.nan), rows.text(0, 1, 2))
    columns = (
        index_column(rows, _KP, "Kp", [99], 0.1),
        index_column(rows, _AP, "ap", [999]),
        index_column(rows, _DST, "Dst", [99999]),
        index_column(rows, _ADJUSTED_FLUX, "F10.7", [999.9]),
    )
    fault = rows.fault()
    times, kp, ap, dst, adjusted = (each[rows.good] for each in (times, *columns))
    days, known = times // DAY * DAY, np.isfinite(kp)
    starts = times[known] // 10_800 * 10_800
    flux = (adjusted / sun_distance(days + _NOON) ** 2).round(1)
    found = [
        index_series("kp", starts, precedence_of(starts), kp=kp[known], ap=ap[known]),
        index_series("dst", times, 0, dst=dst),
        # Worked back from the flux at 1 AU, so that any file with the observed one wins.
        index_series("f107", days, -1, f107=flux),
    ]
    return measured(found, fault)


FORMAT = SeriesFormat("OMNI2", _recognises, _read)
