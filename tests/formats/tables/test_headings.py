"""What a table's headings and title say of its zones, sides, units and fills."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodask.core.errors import FormatError, IonodaskError
from ionodask.formats.tables.place_table import read_places
from ionodask.formats.tables.text_cells import BLOCK_ROWS
from tests.formats.reference_samples import read

NOON, ROW = "2024-03-13 12:00", "2024-03-13T12:00"
PLACED = {"name": "XX001", "latitude": 1, "longitude": 2}


def held(text, **options):
    (series,) = read(text, **PLACED | options)
    assert series.fault is None
    return series.dataset


def hours_east(head, cells=NOON, **options):
    time = held(f"{head},foF2\n{cells},5", **options).time.values[0]
    return (np.datetime64(ROW) - time) / np.timedelta64(1, "h")


@pytest.mark.parametrize(
    ("head", "hours"),
    [
        *((h, 9) for h in ("Time JST", "time_jst", "JST", "time [kst]", "UT+9", "Time (+09:00)")),
        *((h, 9) for h in ("LT (UT+9)", "Local time (UTC +9 h)", "Time (Asia/Tokyo)")),
        *((h, 5.5) for h in ("time (UTC+5:30)", "time (UTC+5.5)", "Time (IST = GMT+0530)")),
        *((h, -3) for h in ("Time (UTC\u22123)", "Data (BRT)", "datetime_utc-3")),
        ("Time (GPS)", 18 / 3600),
        ("# All times are in JST\ntime", 9),
        ("# Time zone: -03:00\ntime", -3),
        ("# timezone: America/Sao_Paulo\ntime", -3),
        ("Local time (UTC+8)\ntime", 8),
        ("LT = UT - 3\nLT", -3),
        ("LT = UT - 3\nTime (UT)", 0),
        ("Exported 2024-04-01 10:00 JST\ntime", 0),
        ("WEST AFRICA, wet season, est. values, local noon\ntime", 0),
        ("Times in UT - 15 min cadence\nTime (YYYY-MM-DD HH:MM)", 0),
    ],
)
def test_zones_of_headings_and_titles(head, hours):
    assert hours_east(head) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("head", "cells", "hours"),
    [
        ("time", f"{NOON} JST", 9),
        ("time (UTC+9)", f"{ROW}+09:00", 9),
        ("time (JST)", f"{ROW}Z", 0),
        ("date,time", "2024-03-13,12:00 BRT", -3),
        ("date,JST", "2024-03-13,12", 9),
        ("Date (JST),hour", "2024-03-13,12", 9),
        ("year,month,day,hour (CET)", "2024,3,13,12", 1),
        ("time,timezone", f"{NOON},JST", 9),
        ("time,utc_offset", f"{NOON},-3", -3),
        ("Time (IST),UTC", f"2024-03-13 17:30,{NOON}", 0),
        ("time,UT", "2024-03-13,12:00", 0),
        ("date,UT (s)", "2024-03-13,43200", 0),
        ("date,time (hhmm)", "2024-03-13,15", 11.75),
    ],
)
def test_zones_of_cells_and_of_several_columns(head, cells, hours):
    assert hours_east(head, cells) == hours


def test_a_zone_and_a_unit_in_the_row_below_the_header():
    table = held(f"time,foF2\nUTC+9,0.1 MHz\n{NOON},33")
    assert (table.time[0], table.fof2[0]) == (np.datetime64("2024-03-13T03:00"), 3.3)


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        *((h, NOON) for h in ("Time (IST)", "Time CST", "LT", "Hora local", "Time (Beijing)")),
        *((f"{t}\ntime", NOON) for t in ("Local time", "LT = UT + 9", "Time: 135E", "UT and JST")),
        ("time", f"{NOON} EST"),
        ("date,LT", "2024-03-13,12:00"),
        ("time,tz", f"{NOON},BST"),
    ],
)
def test_an_ambiguous_zone_needs_the_option(head, cells):
    with pytest.raises(FormatError, match="ambiguous: give --time-zone"):
        hours_east(head, cells)
    assert hours_east(head, cells, time_zone="UTC+5:30") == 5.5


def test_the_option_follows_summer_time_and_yields_to_a_heading():
    assert hours_east("time", time_zone="America/New_York") == -4
    assert hours_east("time (UTC)", time_zone="JST") == 0
    with pytest.raises(IonodaskError, match="does not name one zone"):
        hours_east("time", time_zone="CST")
    with pytest.raises(FormatError, match="not in one time zone"):
        hours_east("Date (JST),UT", "2024-03-13,12:00")


@given(st.integers(-48, 56), st.sampled_from(["time (UTC{})\n{}", "Times: GMT{}\ntime\n{}"]))
def test_any_offset(quarters, layout):
    offset = dt.time(tzinfo=dt.timezone(dt.timedelta(minutes=15 * quarters))).isoformat()[8:]
    if offset[-2:] != "15":
        assert hours_east(*layout.format(offset, NOON).rsplit("\n", 1)) == quarters / 4


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("lat_S,lon_W", "22.5,45"),
        ("Lat (°S),Long (°W)", "22.5,45"),
        ("latitude [degrees_south],longitude [degrees_west]", "22.5,45"),
        ("South latitude,West longitude", "22.5,45"),
        ("Lat (S),Lon (W)", "22.5S,45W"),
        ("Lat (N/S),Lon (+E -W)", "-22.5,-45"),
        ("lat (south negative),lon (positive west)", "-22.5,45"),
        ("Lat (deg N),Lon (deg E)", "-22.5,315"),
        ("lat,N/S,lon,E/W", "22.5,S,45,W"),
        ("lat,lon", "S22.5,W 45"),
        ("lat,lon", "22°30'S,45° 00' 00'' W"),
        ("lat (rad),lon (rad)", f"{-np.pi / 8},{-np.pi / 4}"),
        ("Lat (mag),lat,lon", "-15,-22.5,-45"),
    ],
)
def test_west_and_south(head, cells):
    table = held(f"time,foF2,{head}\n{ROW},5,{cells}")
    assert (table.latitude, table.longitude) == (-22.5, -45)


@pytest.mark.parametrize(
    ("head", "cell", "value"),
    [
        *((f"foF2 {u}", "33", 3.3) for u in ("[0.1MHz]", "(x0.1 MHz)", "(100 kHz)", "(MHz/10)")),
        *((f"foF2{u}", "33", 3.3) for u in ("*10", " (MHz x 10)", " (1/10 MHz)", " (10⁻¹ MHz)")),
        *((f"foF2{u}", "33", 3.3) for u in (" (tenths of MHz)", "_0.1MHz", " (0,1 MHz)", " (0.1)")),
        ("foF2 (0.01 MHz)", "330", 3.3),
        ("foF2 (10 kHz)", "330", 3.3),
        ("foF2 (0.1 MHz)", "033UF", 3.3),
        ("foF2 (JI91J, 2015)", "3.3", 3.3),
        ("hmF2 (0.1 km)", "2505", 250.5),
        ("hmF2 (10 km)", "25", 250),
        *(
            ("foF2", cell, np.nan)
            for cell in ("99.99", "-99", "1e33", "9999", "****", "C", "2.0EB")
        ),
        ("hmF2", "99.9", np.nan),
        ("foF2 (kHz)", "9999", np.nan),
    ],
)
def test_units_fills_and_letters(head, cell, value):
    table = held(f"time;{head}\n{ROW};{cell}")
    np.testing.assert_array_equal(table[head[:4].lower()], [value])


def test_a_title_s_unit_and_fill():
    rows = f"\ntime,foF2\n{ROW},"
    assert held(f"foF2 in units of 0.1 MHz{rows}18").fof2 == 1.8
    assert held(f"foF2, to 0.1 MHz{rows}5.5").fof2 == 5.5
    assert held(f"foE in 0.01 MHz; foF2 in 0.1 MHz{rows}55").fof2 == 5.5
    assert held(f"# Missing value: 9.99{rows}9.99").fof2.isnull()


@pytest.mark.parametrize(
    ("unit", "cell"),
    [("1000 cm-3", 250), ("log10 cm-3", np.log10(2.5e5)), ("1.0E+05 /cc", 2.5), ("10¹⁰ m⁻³", 25)],
)
def test_scaled_densities(unit, cell):
    table = held(f"time,lat,lon,alt,Ne ({unit})\n{ROW},0,0,400,{cell}")
    assert table.ne.item() == pytest.approx(2.5e11)


def test_a_density_of_nines_is_fill():
    table = held(f"time,lat,lon,alt,Ne\n{ROW},0,0,400,99999\n{ROW}:01,0,0,400,250000")
    np.testing.assert_array_equal(table.ne, [np.nan, 2.5e11])


@pytest.mark.parametrize(
    ("head", "cells"),
    [("foF2", "33"), ("foF2,lat (S),lon", "5,-22,4"), ("foF2,lat,lon (O)", "5,1,45")],
)
def test_other_ambiguous_tables_are_refused(head, cells):
    with pytest.raises(FormatError, match="ambiguous"):
        held(f"time,{head}\n{ROW},{cells}")


def test_a_table_of_many_blocks():
    count = 2 * BLOCK_ROWS + 5
    times = np.datetime64(ROW, "s") + np.arange(count) * 60
    rows = [f"{time};{1 + at % 9},5" for at, time in enumerate(times)]
    rows[BLOCK_ROWS + 1] += "x!"
    (series,) = read("\n".join(["time;foF2", *rows]), **PLACED)
    kept = np.delete(np.arange(count), BLOCK_ROWS + 1)
    np.testing.assert_array_equal(series.dataset.time, times[kept])
    np.testing.assert_array_equal(series.dataset.fof2, 1.5 + kept % 9)
    assert f"left out 1 of {count} rows as unreadable, first line {BLOCK_ROWS + 3}" in series.fault


def test_a_table_of_places():
    values, _ = read_places(b"Time (JST);Lat (S);lon;alt (m)\n1970-01-02 09:00;2,5;4;300000")
    expected = {"time": 86400, "latitude": -2.5, "longitude": 4, "altitude": 300}
    assert {key: column.item() for key, column in values.items()} == expected
    with pytest.raises(FormatError, match="line 3: 'x' is not a number"):
        read_places(f"time,lat,lon\n{ROW},1,2\n{ROW},x,2".encode())
