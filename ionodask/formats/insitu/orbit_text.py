"""GFZ's text tables of in-situ density, which differ only in their other columns."""

import itertools
from collections import Counter
from collections.abc import Container, Iterator

from ionodask.core.config import decode_text
from ionodask.formats.insitu.orbit_densities import altitude_of, density_series, in_m3
from ionodask.formats.series import ReadOptions, Series
from ionodask.formats.tables.text_cells import lines_of
from ionodask.formats.tables.text_rows import Record, Rows, calendar_seconds, split_lines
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

    def records() -> Iterator[Record]:
        return itertools.dropwhile(lambda row: not row[1][0].isdigit(), split_lines(lines_of(text)))

    seen = Counter(len(row) for _, row in itertools.islice(records(), 10_000) if len(row) in widths)
    width = seen.most_common(1)[0][0] if seen else density + 1
    rows = Rows(records(), width, keep=[*range(year, year + 9), density])
    rows.refuse_cut_end(text)
    *calendar, radius, latitude, longitude = (rows.numbers(year + at) for at in range(9))
    dates = rows.text(year, year + 1, year + 2)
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
