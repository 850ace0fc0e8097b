"""GFZ's text tables of in-situ density, which differ only in their other columns."""

from collections import Counter
from collections.abc import Container

from ionodask.core.config import decode_text
from ionodask.formats.insitu.orbit_densities import altitude_of, density_series, in_m3
from ionodask.formats.series import ReadOptions, Series
from ionodask.formats.tables.text_rows import Rows, calendar_seconds, split_lines
from ionodask.physics.constants import PER_CM3


def read_orbit_text(
    data: bytes,
    name: str,
    options: ReadOptions,
    *,
    satellite: str,
    widths: Container[int],
    year: int,
    density: int,
) -> Series:
    """Read the nine columns from `year` on (UTC, radius, latitude, longitude), and `density`."""
    text = decode_text(data)
    fields = split_lines(text.split("\n"))
    first = next((at for at, (_, row) in enumerate(fields) if row[0].isdigit()), len(fields))
    seen = Counter(len(row) for _, row in fields[first:] if len(row) in widths)
    rows = Rows(fields[first:], seen.most_common(1)[0][0] if seen else density + 1)
    rows.refuse_cut_end(text)
    *calendar, radius, latitude, longitude = (rows.numbers(year + at) for at in range(9))
    dates = rows.text(year) + " " + rows.text(year + 1) + " " + rows.text(year + 2)
    seconds, ne = rows.times(calendar_seconds(*calendar), dates), rows.numbers(density)
    fault, good, notices = rows.fault(), rows.good, list[str]()
    return density_series(
        name,
        satellite,
        seconds[good],
        latitude[good],
        longitude[good],
        altitude_of(radius, latitude)[good],
        in_m3(ne[good], PER_CM3, options, notices),
        notices,
        fault,
    )
