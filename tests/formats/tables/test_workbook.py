import datetime as dt
import io
import zipfile

import numpy as np
import openpyxl
import pytest

import ionodask
from ionodask.core.errors import FormatError
from tests.formats import reference_samples as made


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_dates_times_and_sheets_in_an_archive(tmp_path):
    rows = [(t, f) for t, _, f, _ in made.SOUNDINGS]
    content = workbook(
        about=[["Scaled in 2015"]],
        march=[["Sao Luis"], [], [None, "time", "foF2"], *((None, *row) for row in rows[:2])],
        april=[["date", "time", "foF2"], *((t.date(), t.time(), f) for t, f in rows[2:])],
    )
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("mine.xlsx", content)
    ionodask.ingest(tmp_path / "s", tmp_path / "all.zip", strict=True, **made.PLACED)
    held = ionodask.open_store(tmp_path / "s")[made.STATION]
    np.testing.assert_array_equal(held.time, np.array(made.TIMES, "M8[ns]"))
    np.testing.assert_array_equal(held.fof2, made.FOF2)


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"a": [["x", "y"], [1, 2]]}, "no sheet"),
        ({n: [["time", "foF2"], [dt.date(2015, 1, 1), len(n)]] for n in ("a", "bb")}, "same times"),
        ({"a": [["time", "foF2"], *[[]] * 40_000, {"XFD": 1}]}, "far from its table"),
    ],
)
def test_refusals(sheets, cause):
    with pytest.raises(FormatError, match=cause):
        made.read(workbook(**sheets), **made.PLACED)
