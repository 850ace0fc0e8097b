"""What a table says anywhere but in a plain heading is obeyed, or the table is refused."""

import numpy as np
import pytest

import ionodask
from ionodask.core.errors import FormatError
from tests.formats import reference_samples as made
from tests.formats.reference_samples import read
from tests.formats.tables.test_headings import NOON, PLACED, ROW, held, hours_east

TABLE = f"time,foF2\n{ROW},5\n"
LATER = TABLE.replace("-13", "-14")
ORBIT = f"time,lat,lon,alt,Ne\n{ROW},10,45,450,"


@pytest.mark.parametrize(
    ("head", "hours"),
    [
        ("TimeJST", 9),
        ("Time (UTC minus 3)", -3),
        ("Time (Etc/GMT+3)", -3),
        ("time (US/Eastern)", -4),
        ("# utc_offset: 9\ntime", 9),
        ("# utc_offset_hours = -3\ntime", -3),
        ("Times are 9 hours ahead of UTC\ntime", 9),
        ("# time_system: GPS\ntime", 18 / 3600),
        ("Soundings in quiet time, in real time\ntime (start of sounding)", 0),
    ],
)
def test_zones_in_other_words(head, hours):
    assert hours_east(head) == pytest.approx(hours)


@pytest.mark.parametrize(
    "head",
    [
        *("time (japan)", "time (npt)", "Time (UTC 9)", "localtime", "time (civil)"),
        *(f"{t}\ntime" for t in ("All times in NPT", "Times are in Peru time", "北京时间")),
    ],
)
def test_an_unknown_zone_needs_the_option(head):
    with pytest.raises(FormatError, match="ambiguous: give --time-zone"):
        hours_east(head)
    assert hours_east(head, time_zone="UTC+8") == 8


@pytest.mark.parametrize(
    "text",
    [
        f"time,foF2\n{NOON},5\nNote: times are JST",
        f"time,foF2\n# times are JST\n{NOON},5",
        f"time,foF2\n#JST,0.1 MHz\n{NOON},50",
        f"```\ntime foF2\n{NOON} 5\n# foF2 in MHz, time in JST\n```",
    ],
)
def test_notes_below_the_header(text):
    table = held(text)
    assert (table.time, table.fof2) == (np.datetime64("2024-03-13T03:00"), 5)


@pytest.mark.parametrize("rows", [1, 300])
@pytest.mark.parametrize("header", ["time,foE,foF2", "Time (JST),foF2,foE", "# time,foF2"])
def test_a_second_table_is_not_read_under_the_first_s_headings(header, rows):
    first = "time,foF2,foE\n" + f"{ROW},5,2\n" * rows
    with pytest.raises(FormatError, match=f"line {rows + 2} starts a second table"):
        held(f"{first}{header}\n{ROW},2,5")


@pytest.mark.parametrize("label", ["# Station: ", "URSI code "])
def test_tables_of_two_stations_are_not_merged(label):
    assert held(f"{label}EG931\n{TABLE}# Station EG931\n{LATER}").sizes["time"] == 2
    with pytest.raises(FormatError, match="EG931 and MHJ45 follow each other"):
        held(f"{label}EG931\n{TABLE}{label}MHJ45\n{LATER}")


@pytest.mark.parametrize("heading", ["code", "Estação", "id"])
def test_a_column_of_codes_keeps_stations_apart(heading):
    found = read(f"{heading},time,foF2\nEG931,{ROW},5\nMHJ45,{ROW}:01,7", name="X")
    assert [series.group for series in found] == ["ionosondes/EG931", "ionosondes/MHJ45"]


def test_a_name_does_not_merge_files_whose_titles_differ(tmp_path):
    (tmp_path / "a.csv").write_text(f"Station EG931\n{TABLE}")
    (tmp_path / "b.csv").write_text(f"# URSI-Code MHJ45\n{LATER}")
    ionodask.ingest(tmp_path / "s", tmp_path / "*.csv", **PLACED)
    assert ionodask.info(tmp_path / "s")["ionosondes"] == {"EG931": 1, "MHJ45": 1}
    assert read(f"Station EG931\n{TABLE}", **PLACED)[0].group == "ionosondes/XX001"


@pytest.mark.parametrize(
    ("head", "cells", "value"),
    [
        ("# foF2 x 10\ntime;foF2", "18", 1.8),
        ("Values multiplied by 10\ntime;foF2", "18", 1.8),
        ("Units: foF2 in kHz\ntime;foF2", "1800", 1.8),
        ("Grid of 5 x 10 degrees\ntime;foF2", "18", 18),
        ("time;foF2 (MHz, tenths)", "18", 1.8),
        ("time;foF2;unit", "18;0.1 MHz", 1.8),
        ("time;foF2 (error);foF2", "0.2;1.8", 1.8),
        ("time;foF2;QD", "1.8;EB", np.nan),
        ("time;foF2;QD", "1.8;UF", 1.8),
        ("time;foF2;qualifier", "1.8;D", np.nan),
    ],
)
def test_frequencies(head, cells, value):
    np.testing.assert_array_equal(held(f"{head}\n{ROW};{cells}").fof2, [value])


@pytest.mark.parametrize("heading", ["foF2 (GHz)", "foF2 (%)", "hmF2 (mi)"])
def test_other_units_are_refused(heading):
    with pytest.raises(FormatError, match="is not read"):
        held(f"time,{heading}\n{ROW},5")


@pytest.mark.parametrize("unit", ["in units of 1e4 cm-3", "(10^10 m^-3)"])
def test_a_density_s_unit_in_the_title(unit):
    assert held(f"# Ne {unit}\n{ORBIT}600").ne == 6e12


@pytest.mark.parametrize(
    ("text", "longitude"),
    [
        (f"# longitude positive west\n{ORBIT}", -45),
        (f"# Longitudes in degrees West\n{ORBIT}", -45),
        (f"# longitude in degrees, west negative\n{ORBIT}", 45),
        (f"# longitude sector (West Africa)\n{ORBIT}", 45),
        *((ORBIT.replace("lon", f"lon ({side})"), -45) for side in ("westward", "ouest", "ºW")),
        (ORBIT.replace("lon", "lon,hemisphere").replace(",45,", ",45,NW,"), -45),
    ],
)
def test_sides(text, longitude):
    table = held(f"{text}1e5")
    assert (table.latitude, table.longitude) == (10, longitude)


def test_an_angle_that_is_not_in_degrees_is_refused():
    with pytest.raises(FormatError, match="not in degrees"):
        held(ORBIT.replace("lon", "lon (0.1 deg)") + "1e5")


@pytest.mark.parametrize("heading", ["Ne_cm3", "Density", "N_ion"])
def test_swarm_s_flags_under_any_heading_of_the_density(heading):
    head = f"spacecraft,time,lat,lon,alt,{heading},Flags_Ne"
    (series,) = read(f"{head}\nB,{ROW},0,0,400,1e5,20\nB,{ROW}:01,0,0,400,1e5,30")
    assert series.group == "insitu/swarm-b"
    np.testing.assert_array_equal(series.dataset.ne, [1e11, np.nan])


def test_a_spreadsheet_s_empty_rows_are_no_fault():
    (series,) = read(made.spidr() + ",,,\n,,,\n")
    assert series.fault is None
