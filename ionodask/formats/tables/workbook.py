"""A user's tables in a workbook: Excel's `.xlsx`, `.xlsb` and `.xls`, and OpenDocument's `.ods`."""

import csv
import datetime as dt
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace

from ionodask.core.errors import FormatError
from ionodask.formats.series import MAX_SERIES_BYTES, ReadOptions, Series, SeriesFormat
from ionodask.formats.tables import user_csv
from ionodask.formats.tables.table_sources import table_claims

# Any other zip file has been unpacked before a format sees it.
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
#: The library holds a sheet as one rectangle, at 32 bytes a cell.
_MAX_CELLS = 20_000_000


def _recognises(head: bytes) -> bool:
    return head.startswith((_ZIP, _OLD_EXCEL))


def _claims(data: bytes, name: str) -> list[str]:
    sheets = (text for _, text in _sheets(data, 300) if user_csv.FORMAT.recognises(text))
    return [claim for text in sheets for claim in table_claims(text, name)]


def _read(data: bytes, name: str, options: ReadOptions) -> list[Series]:
    sheets = {title: text for title, text in _sheets(data) if text.strip()}
    tables = {title: text for title, text in sheets.items() if user_csv.FORMAT.recognises(text)}
    if not tables:
        raise FormatError("no sheet of the workbook names a time and foF2, hmF2 or Ne")
    options = options.among(c for text in tables.values() for c in table_claims(text, name))
    found: list[tuple[str, Series]] = []
    for title, text in tables.items():
        try:
            found += [(title, each) for each in user_csv.read_user_table(text, name, options)]
        except FormatError as error:
            raise FormatError(f"sheet {title!r}: {error}") from None
    for (title, one), (other, two) in itertools.combinations(found, 2):
        first, second = (each.dataset.indexes["time"] for each in (one, two))
        shared = one.group == two.group and 2 * first.isin(second).sum() > len(first)
        if shared and not one.dataset.equals(two.dataset):
            raise FormatError(
                f"the sheets {title!r} and {other!r} have different values for the same times: "
                "give each a column 'station' or 'satellite', or a file of its own"
            )
    series = [replace(s, fault=s.fault and f"sheet {title!r}: {s.fault}") for title, s in found]
    if others := ", ".join(repr(title) for title in sheets if title not in tables):
        passed = f"{name}: passed over the sheets without a table: {others}"
        series[0] = replace(series[0], notices=(*series[0].notices, passed))
    return series


def _sheets(data: bytes, rows: int | None = None) -> Iterator[tuple[str, bytes]]:
    """Each sheet's name, and its first `rows` as text."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_size(zipfile.ZipFile(io.BytesIO(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title in book.sheet_names:
            sheet, text = book.get_sheet_by_name(title), io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in itertools.islice(sheet.iter_rows() if sheet.height else (), rows):
                writer.writerow(map(_written, row))
                if text.tell() > MAX_SERIES_BYTES:
                    raise FormatError(f"the sheet {title!r} is too large: split it")
            yield title, text.getvalue().encode()
    except (CalamineError, zipfile.BadZipFile) as error:
        raise FormatError(f"not a workbook, or a corrupt or locked one ({error})") from None


def _check_size(archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_SERIES_BYTES:
        raise FormatError(f"the workbook unpacks to over {MAX_SERIES_BYTES >> 20} MiB: split it")
    for entry in archive.namelist():
        rows = columns = 0
        for cell in re.finditer(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>', archive.read(entry)):
            rows, columns = max(rows, int(cell[2])), max(columns, 26 ** (len(cell[1]) - 1))
        if rows * columns > _MAX_CELLS:
            raise FormatError(f"{entry} has a cell far from its table: clear it")


def _written(cell: object) -> str:
    if isinstance(cell, dt.datetime | dt.time):
        return cell.isoformat(timespec="milliseconds")
    if isinstance(cell, float) and cell.is_integer():
        return f"{cell:.0f}"
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return " ".join(str(cell).split())


FORMAT = SeriesFormat("workbook", _recognises, _read, claims=_claims)
