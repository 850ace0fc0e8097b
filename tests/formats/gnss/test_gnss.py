import datetime as dt
import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ionodask.core.errors import FormatError
from ionodask.formats.gnss.antennas import read_antennas
from ionodask.formats.gnss.biases import read_biases
from ionodask.formats.gnss.clocks import read_clocks, write_clocks
from ionodask.formats.gnss.navigation import read_navigation, write_navigation
from ionodask.formats.gnss.rinex_observations import read_observations, write_observations
from ionodask.formats.gnss.sp3_orbits import read_orbits, write_orbits
from tests.analysis.assessment.gnss_files import EPOCHS, epochs_of, short_day, split_header
from tests.required import lacking

READERS = {
    "obs": read_observations,
    "nav": read_navigation,
    "sp3": read_orbits,
    "clk": read_clocks,
    "p1p2": read_biases,
    "atx": read_antennas,
}


def seconds(*date):
    return dt.datetime(*date, tzinfo=dt.UTC).timestamp()


@pytest.fixture(scope="module")
def files(data):
    return short_day(data)


def as_rinex_2(text, folder):
    """The file as RTKLIB's converter writes it."""
    if not shutil.which("convbin"):
        lacking("Debian's rtklib is not installed")
    (folder / "in.rnx").write_text(text)
    command = ["convbin", "-r", "rinex", "-v", "2.11", "-os", "-o", "out.rnx", "in.rnx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return (folder / "out.rnx").read_text()


def by_row(observations):
    order = np.lexsort((observations.prn, observations.time))
    return np.column_stack([observations.time, observations.prn, observations.values])[order]


def test_observations_hold_the_files_numbers(files):
    found = read_observations(files["obs"])
    row = re.search(r"(?m)^G.*", epochs_of(files["obs"])[1][0])[0]
    c1c, c2w, _, _, l1c, l2w = (row[at : at + 14] for at in range(3, 99, 16))
    assert (found.marker, found.antenna, found.codes) == (
        "BOAV",
        "TRM115000.00    NONE",
        ("C1", "P2"),
    )
    assert (found.time[0], found.prn[0]) == (seconds(2020, 1, 1, 12), int(row[1:3]))
    assert list(found.values[0]) == [float(field) for field in (c1c, l1c, c2w, l2w)]
    assert len(np.unique(found.time)) == EPOCHS
    again = read_observations(write_observations(found))
    np.testing.assert_array_equal(by_row(again), by_row(found))
    np.testing.assert_array_equal(again.lock, found.lock * (found.values != 0))


def test_rinex_2_gives_the_same_observations(files, tmp_path):
    old = as_rinex_2(files["obs"], tmp_path)
    assert "# / TYPES OF OBSERV" in old
    expected = by_row(read_observations(files["obs"]))
    # The converter fills the gaps of L2W from L2X.
    np.testing.assert_array_equal(by_row(read_observations(old)) * (expected != 0), expected)


def test_an_event_may_change_the_types():
    def epoch(second, *values):
        fields = "".join(f"{value:14.3f}  " for value in values)
        return f" 99 12 31 23 59{second:11.7f}  0  1  5\n{fields}\n"

    def types(*names):
        return f"{len(names):6}{''.join(f'{name:>6}' for name in names):54}# / TYPES OF OBSERV\n"

    found = read_observations(
        f"{'     2.10           O':60}RINEX VERSION / TYPE\n{types('P1', 'L1', 'P2', 'L2')}"
        f"{'':60}END OF HEADER\n{epoch(0, 1, 2, 3, 4)}"
        f"{'':28}4  1\n{types('L2', 'L1', 'P2', 'P1')}{epoch(30, 8, 6, 7, 5)}"
    )
    start = seconds(1999, 12, 31, 23, 59)
    assert by_row(found).tolist() == [[start, 5, 1, 2, 3, 4], [start + 30, 5, 5, 6, 7, 8]]


def test_navigation_in_each_version(files):
    found = read_navigation(files["nav"])
    first = found.ephemerides[seconds(2020, 1, 1), 1]
    assert (first[0], first[10]) == (-0.247901305556e-3, 0.515363869095e4)
    assert found.klobuchar[::7] == [0.7451e-8, 0.7209e6]

    def modern_epoch(old):
        prn, _, *date = (int(float(field)) for field in old[0].split())
        return f"G{prn:02} 2020 " + " ".join(f"{part:02}" for part in date)

    header, body = split_header(files["nav"])
    header = header.replace("     2   ", "     3.04", 1)
    for name, label in ("GPSA", "ION ALPHA"), ("GPSB", "ION BETA"):
        header = re.sub(rf"(?m)^  (.{{48}}) +{label}", rf"{name} \1       IONOSPHERIC CORR", header)
    body = re.sub(r"(?m)^.\d.{20}", modern_epoch, re.sub("(?m)^   ", "    ", body))
    third = header + "R01 2020 01 01 00 15 00" + "\n     9.0" * 3 + "\n" + body
    numbers = "".join(f"{value:19.12E}" for value in [*found.klobuchar, 0])
    fourth = (
        header.replace("3.04", "4.00", 1).replace("IONOSPHERIC CORR", "COMMENT")
        + f"> ION G01 LNAV\n    2020 01 01 00 00 00{numbers[:57]}\n"
        + f"    {numbers[57:133]}\n    {numbers[133:]}\n"
        + re.sub(r"(?m)^(G\d\d)", r"> EPH \1 LNAV\n\1", body)
        + "> EPH G01 CNAV\nG01 2020 01 01 00 00 00"
        + "\n     9.0" * 8
    )
    assert read_navigation(third) == read_navigation(fourth) == found

    written = read_navigation(write_navigation(found))
    assert written.klobuchar == found.klobuchar
    assert first[25] != 0  # The group delay.
    assert written.ephemerides[seconds(2020, 1, 1), 1] == [*first[:25], 0, *first[26:]]


def test_orbits_keep_gps_only(files):
    found = read_orbits(files["sp3"])
    written = write_orbits(found)
    assert (found.agency, len(found.epochs)) == ("WHU", 96)
    assert read_orbits(written) == found
    assert written.splitlines()[1][:44] == files["sp3"].splitlines()[1][:44]
    assert written.splitlines()[22].startswith("*  2020")
    assert re.search(r"(?m)^PG01.{56}", files["sp3"])[0] in written
    assert "PE01" not in written


def test_clocks_in_the_wide_layout(files):
    found = read_clocks(files["clk"])
    wide = re.sub(r"(?m)^(AS ...) ", r"\1      ", files["clk"]).replace("END OF H", "     END OF H")
    line = re.search(r"AS G01  2020  1  1 12  0  0.*", files["clk"])[0]
    assert found.offsets[seconds(2020, 1, 1, 12), 1] == float(line.split()[9])
    assert read_clocks(wide) == found
    assert read_clocks(write_clocks(found)).offsets == found.offsets


@pytest.mark.parametrize(
    ("title", "first", "last"),
    [
        ("YEAR 2019, MONTH 12", (2019, 12, 1), (2020, 1, 1)),
        ("YEAR-MONTH 03-02", (2003, 2, 1), (2003, 3, 1)),
        ("DAY 032, 2020", (2020, 2, 1), (2020, 2, 2)),
        ("ENDING D031, 2004", (2004, 1, 1), (2004, 3, 2)),
    ],
)
def test_a_dcb_file_holds_for_the_days_of_its_title(files, title, first, last):
    found = read_biases(files["p1p2"].replace("YEAR 2020, MONTH 01", title))
    assert [bias.prn for bias in found] == list(range(1, 33))
    assert (found[0].codes, found[0].nanoseconds) == (("P1", "P2"), -7.651)
    assert (found[0].start, found[0].end) == (seconds(*first), seconds(*last))


def sinex_biases(*rows):
    lines = [
        f" {kind}  G063 G01 {station:9} {first:4} {second:4} 2020:001:00000 2020:002:00000 ns   "
        f"{value:21.4f}      0.0100"
        for kind, station, first, second, value in rows
    ]
    found = read_biases("\n".join(["%=BIA 1.00", "+BIAS/SOLUTION", *lines, "-BIAS/SOLUTION"]))
    assert {(bias.start, bias.end) for bias in found} == {
        (seconds(2020, 1, 1), seconds(2020, 1, 2))
    }
    return {bias.codes: bias.nanoseconds for bias in found}


def test_bias_sinex():
    assert sinex_biases(
        ("DSB", "", "C1C", "C1W", -1),
        ("DSB", "BOAV", "C1W", "C2W", 9),
        ("DSB", "", "C1C", "C5Q", 4),
    ) == {("C1", "P1"): -1}
    c1 = ("OSB", "", "C1C", "", 10)
    assert sinex_biases(c1, ("OSB", "", "C1W", "", 11), ("OSB", "", "C2W", "", 18)) == {
        ("P1", "P2"): -7,
        ("P1", "C1"): 1,
    }
    unstated = sinex_biases(c1, ("OSB", "", "C1W", "", 0), ("OSB", "", "C2W", "", 0))
    assert unstated == {("P1", "C1"): -10}


def test_antennas(files):
    found = read_antennas(files["atx"])
    assert len(found.satellites) == len(re.findall(r"(?m)^BLOCK I.*TYPE / SERIAL NO", files["atx"]))
    assert len(found.receivers) == 2


@settings(max_examples=300)
@given(st.sampled_from(list(READERS)), st.data())
def test_a_damaged_file_is_read_or_refused_with_a_cause(files, name, draw):
    text = files[name][: draw.draw(st.integers(0, 30_000))]
    for _ in range(draw.draw(st.integers(0, 4))):
        at = draw.draw(st.integers(0, len(text)))
        text = text[:at] + draw.draw(st.text("\n -9eG>*naif", max_size=4)) + text[at + 2 :]
    try:
        assert READERS[name](text)
    except FormatError as error:
        assert 0 < len(str(error)) < 200
