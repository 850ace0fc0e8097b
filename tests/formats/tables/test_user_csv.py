import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodask.core.errors import FormatError
from tests.formats import reference_samples as made
from tests.formats.reference_samples import PLACED, read

TIMES = np.array(made.TIMES, "M8[ns]")


def soundings(text, **options):
    (series,) = read(text, "mine.csv", **PLACED, **options)
    return series


def table(heading, spelling, delimiter=",", times=made.TIMES):
    rows = [f"{t:{spelling}}{delimiter}{f}" for t, f in zip(times, made.FOF2, strict=False)]
    return "\n".join([f"{heading}{delimiter}foF2", *rows])


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", ";"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").replace(".", ","),
        lambda text: text.replace(",", " | "),
        lambda text: text.replace(",\n", ",NaN\n").replace(",", "   ").replace("T", " "),
        lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"').replace(".", ",")[:-1],
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: "Sao Luis: foF2, hmF2, time,,\n,,,\n" + text,
        lambda text: "Time series of foF2\n\n" + text,
        lambda text: "# Global Ionospheric Radio Observatory\n# " + text,
        lambda text: text.replace("\n", "\n\n,,,\n"),
        lambda text: text.replace("\n", ",,\n"),
        lambda text: text.replace(",\n", "\n"),
        lambda text: text.replace(",\n", ",#N/A\n"),
        lambda text: text.replace(",\n", ",9999\n"),
        lambda text: text.replace("\n", ',"a note,\non two lines"\n').replace(
            '"a note,\non two lines"', "note", 1
        ),
        lambda text: text.replace("\n", ',6" of rain\n'),
        lambda text: text.upper(),
        lambda text: text.lower(),
        lambda text: text.replace("foF2", "foF2 (MHz)").replace("hmF2", "hmF2 [km]"),
        lambda text: text.replace("foF2", "fof2_mhz").replace("time", "Date/Time UTC"),
        lambda text: text.replace("hmF2\n", "hmF2\nUTC,%,MHz,km\n"),
    ],
)
def test_other_layouts_give_the_same_result(change):
    clean, series = soundings(made.sounding_csv()), soundings(change(made.sounding_csv()))
    assert series.dataset.identical(clean.dataset)
    assert (series.notices, series.fault) == ((), None)


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        *(
            ("time", spelling)
            for spelling in (
                "%Y-%m-%d %H:%M",
                "%Y-%m-%dT%H:%M:%S.%fZ",
                "%Y-%m-%d %H:%M:%S UTC",
                "%Y/%m/%d %H:%M:%S",
                "%Y.%m.%d (%j) %H:%M:%S",
                "%d/%m/%Y %H:%M",
                "%m/%d/%Y %I:%M:%S %p",
                "%-m/%-d/%y %-H:%M",
                "%d.%m.%Y %H:%M",
                "%d-%m-%Y %Hh%M",
                "%d-%b-%Y %H:%M",
                "%d-%b-%y %H:%M",
                "%B %d, %Y %H:%M",
                "%a %b %d %H:%M:%S %Y",
                "%Y%m%d%H%M",
                "%Y%m%dT%H%M%SZ",
                "%Y-%jT%H:%M",
            )
        ),
        ("date", "%Y-%m-%d %H:%M"),
        ("date;hour", "%Y-%m-%d %H:%M;%H"),
        ("Date;Time", "%d/%m/%Y;%H:%M"),
        ("Data;Hora", "%Y%m%d;%H%M"),
        ("date;hour;minute", "%Y-%m-%d;%H;%M"),
        ("YYYY;MM;DD;hh;mm;ss", "%Y;%m;%d;%H;%M;%S"),
        ("year;doy;UT", "%Y;%j;%H:%M"),
        ("local time;time (LT);UTC", "12:00;13:00;%Y-%m-%d %H:%M"),
    ],
)
def test_date_spellings(heading, spelling):
    np.testing.assert_array_equal(soundings(table(heading, spelling, ";")).dataset.time, TIMES)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("time", "2015-03-31T20:30:00-03:00"),
        ("time", "1 Apr 2015 05:00 +0530"),
        ("time (UTC-3)", "2015-03-31 20:30"),
        ("time", "31 de março de 2015 23:30"),
        ("time", "1427844600"),
        ("time", "1427844600000"),
        ("time", "42094.97917"),
        ("mjd", "57112.9791666667"),
        ("date,UT", "2015-03-31,23.5"),
    ],
)
def test_zones_and_counts(heading, cell):
    assert soundings(f"{heading},foF2\n{cell},5").dataset.time == TIMES[0]


@given(
    st.lists(
        st.datetimes(dt.datetime(1960, 1, 1), dt.datetime(2040, 1, 1)), min_size=1, max_size=5
    ),
    st.sampled_from(["dmy", "mdy"]),
)
def test_day_and_month_are_never_guessed(times, order):
    text = table("time", ("%d/%m" if order == "dmy" else "%m/%d") + "/%Y %H:%M:%S.%f", times=times)
    expected = np.array(times, "M8[ns]")
    np.testing.assert_array_equal(soundings(text, date_order=order).dataset.time, expected)
    if all(t.day <= 12 for t in times) and any(t.day != t.month for t in times):
        with pytest.raises(FormatError, match=r"line \d: .* is ambiguous.*--date-order dmy"):
            soundings(text)
    else:
        np.testing.assert_array_equal(soundings(text).dataset.time, expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,foF2\n13/03/2015 10:00,5\n03/14/2015 10:00,5", "line 2.*line 3.*--date-order"),
        ("time,foF2\n15-03-31 10:00,5", "two digits"),
        ("time,foF2\n2015-03-31 10:00 EST,5", "line 2.*not a valid date"),
        ("time,foF2\n10:00,5", "not a valid date"),
        ("time,foF2\n3,5", "cannot tell what time"),
        ("LT,foF2\n10,5", "no column of times in UTC"),
        ("date,LT,foF2\n" + "2015-03-31,10:00,5\n" * 3, "no time of day"),
        ("time,foF2\n", "no rows"),
        ("time,foF2,foF2\n2015-03-31,5,6", "remove one"),
        ("time,foF2\n2015-03-31,5,9", "line 2: 3 fields.*quote"),
        ("time,foF2\n2015-03-30,5900\n2015-03-31,6100", "must be in MHz"),
        ("time,Ne\n2015-03-31,1e5", "latitude and longitude and altitude"),
        ("time;lat;lon;alt;Ne\n2015-03-31;1;2;400;105,000", "line 2: '105,000' is ambiguous"),
        ("time,lat,lon,foF2\n2015-03-30,1,2,5\n2015-03-31,9,2,5", "not of one station"),
        ("time,site,foF2\n2015-03-30,A,5\n2015-03-31,B,5", "cannot place 2 stations"),
    ],
)
def test_what_cannot_be_known_is_refused(text, cause):
    with pytest.raises(FormatError, match=cause):
        soundings(text)


def test_a_station_needs_its_place():
    with pytest.raises(FormatError, match="give --latitude and --longitude"):
        read(made.sounding_csv(), "mine.csv", name="HOME")
    (series,) = read(made.sounding_csv(), "=my station.csv", latitude=0, longitude=0)
    assert series.group == "ionosondes/my_station"
    assert "--name" in series.notices[0]


def test_several_stations_with_their_places():
    text = "station,lat,lon,time,NmF2\nSão Luís,2.6°S,44.2°W,2015-03-31,1e6\nB,3,350,2015-03-31,4e6"
    first, second = read(text)
    assert (first.group, second.group) == ("ionosondes/São_Luís", "ionosondes/B")
    assert (first.dataset.latitude, first.dataset.longitude) == (-2.6, -44.2)
    assert second.dataset.longitude == -10
    assert first.dataset.fof2.item() == pytest.approx(80.6**0.5)


def test_other_units_of_the_peak():
    held = soundings("time;foF2 (kHz);hmF2 (m)\n2015-03-31;5900;270.500,0").dataset
    assert (held.fof2.item(), held.hmf2.item()) == pytest.approx((5.9, 270.5))


@pytest.mark.parametrize(
    ("unit", "scale", "said"),
    [
        ("[el/cm³]", 1, False),
        ("(/cc)", 1, False),
        ("(m^-3)", 1e6, False),
        ("(m⁻³)", 1e6, False),
        ("(1e11 m-3)", 1e-5, False),
        ("[10^5 cm-3]", 1e-5, False),
        ("", 1, True),
        ("", 1e6, True),
    ],
)
def test_density_units(unit, scale, said):
    (series,) = read(made.orbit_csv(unit, scale), "sat.csv")
    np.testing.assert_allclose(series.dataset.ne, np.multiply(made.PER_CM3, 1e6))
    assert any("--density-unit" in notice for notice in series.notices) == said


def test_a_density_that_suits_neither_unit_needs_the_option():
    text = made.orbit_csv("", 300)
    with pytest.raises(FormatError, match="ambiguous: give --density-unit cm-3 or"):
        read(text)
    for unit, factor in (("cm-3", 1e6), ("m-3", 1)):
        assert read(text, density_unit=unit)[0].dataset.ne[0] == 105000 * 300 * factor


@pytest.mark.parametrize(
    "row",
    ["1.5;2;400;105,000", "1,5;2;400;105.000", "1,5;2;400;105 000,0", "1,500;2;400;1,05E+05"],
)
def test_the_other_columns_show_which_mark_is_decimal(row):
    (series,) = read(f"time;lat;lon;alt;Ne (cm-3)\n2015-03-31;{row}")
    assert (series.dataset.latitude, series.dataset.ne) == (1.5, 1.05e11)


def test_a_last_row_that_stops_short_is_left_out():
    series = soundings(made.sounding_csv().rstrip().removesuffix("5,255.000"))
    assert series.dataset.fof2.values.tolist() == made.FOF2[:4]
    assert "line 6: 3 fields" in series.fault


def test_totals_and_notes_below_the_table_are_no_fault():
    series = soundings(made.sounding_csv() + "Mean,62,7.8,310\n\nSource: GIRO 2015\n")
    assert (series.dataset.fof2.values.tolist(), series.fault) == (made.FOF2, None)
    assert "from line 7" in series.notices[0]
