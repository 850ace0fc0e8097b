"""Inputs shaped after real files and bug reports, with the values that their README gives."""

import numpy as np
import pytest

import ionodask
from ionodask.core.errors import FormatError, IonodaskError
from tests.formats.reference_samples import read

P = {"name": "XX001", "latitude": 35.7, "longitude": 139.5}
NAN = np.nan


@pytest.fixture
def awkward(data):
    def held(name, /, **options):
        path = data / "awkward" / name
        path = next(path.iterdir()) if path.is_dir() else path
        (series,) = read(path.read_bytes(), path.name, **options)
        return series

    return held


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("zone-jst-in-heading.csv", "2024-03-01T00:00"),
        ("zone-in-date-heading.csv", "2024-03-01T00:00"),
        ("zone-lower-case.csv", "2024-03-01T00:00"),
        ("zone-brt-in-heading.csv", "2024-03-13T12:00"),
        ("zone-in-title.csv", "2024-03-01T07:00"),
        ("sao-stars-longitude", "2015-03-17T12:00"),
        ("sao-long-index", "2015-03-17T12:00"),
        ("sao-year-0000", "2015-03-17T12:00"),
    ],
)
def test_times(awkward, name, time):
    assert awkward(name, **P).dataset.time[0] == np.datetime64(time)


@pytest.mark.parametrize(
    ("name", "options", "group", "expected"),
    [
        ("west-south.csv", {}, "XX001", {"latitude": -22.7, "longitude": -45}),
        ("degrees-west-orbit.csv", {"name": "sat"}, "sat", {"longitude": [-45, -45.1]}),
        ("tenths-of-mhz.csv", P, "XX001", {"fof2": [3.3, 3.2, 3.1, 3.4, 3.5, 3.7, 3.8, 4.3]}),
        ("vires-flags.csv", {}, "swarm-a", {"ne": [1e11, NAN, 1.01e11, NAN]}),
        ("vires-n-ion-n-elec.csv", {}, "swarm-a", {"ne": [1e11, 1.01e11]}),
        ("value_case.csv", {}, "MYSAT", {"latitude": [-12.5, -11.5, -10.5, 9.5]}),
        ("fill-99.csv", P, "XX001", {"fof2": [5.1, NAN, 5.3, 5.4], "hmf2": [NAN, NAN, NAN, 250]}),
        ("ursi-letters.csv", P, "XX001", {"fof2": [3.3, 3.2, NAN, 3.4, 3.5]}),
        ("soundings.xlsx", P, "XX001", {"fof2": [8.1, 9.2]}),
        ("sao-low-confidence", {}, "XX001", {"confidence": [10]}),
        ("sao-stars-hmf2", {}, "XX001", {"fof2": [6.5], "hmf2": [NAN]}),
        ("sao-stars-longitude", P, "XX001", {"fof2": [6.5], "hmf2": [275], "longitude": 139.5}),
        ("sao-long-index", {}, "XX001", {"fof2": [6.5], "hmf2": [275]}),
        ("sao-year-0000", {}, "XX001", {"fof2": [6.5], "hmf2": [275]}),
        ("sao-underscore", {}, "NI63_", {"fof2": [6.5]}),
        ("CGK21_20240101(001).TXT", {}, "CGK21", {"latitude": -20.46, "longitude": -54.62}),
    ],
)
def test_values(awkward, name, options, group, expected):
    series = awkward(name, **options)
    assert (series.group.partition("/")[2], series.fault) == (group, None)
    for variable, values in expected.items():
        np.testing.assert_array_equal(series.dataset[variable], values)


@pytest.mark.parametrize(("name", "lost"), [("minutes.csv", "6 of 8"), ("probe.csv", "1 of 2")])
def test_samples_that_share_a_time_are_counted(data, tmp_path, name, lost):
    with pytest.raises(IonodaskError, match=f"left out {lost} rows that share their time"):
        ionodask.ingest(tmp_path / "s", data / "awkward" / name, name="a", strict=True)


def test_an_unscored_copy_does_not_replace_a_scored_sounding(data, tmp_path):
    for folder in ("first", "second"):
        ionodask.ingest(tmp_path / "s", data / "awkward/sao-after-xml" / folder)
    assert ionodask.open_store(tmp_path / "s")["ionosondes/XX001"].confidence.values == [10]


def test_a_record_that_its_name_contradicts_gets_a_notice(awkward):
    (notice,) = awkward("sao-wrong-decade").notices
    assert "name says 2015-03-17 and its record 2005-03-17" in notice


@pytest.mark.parametrize("word", [b"  nan", b"  NaN", b" -nan", b"  inf", b"*****"])
def test_a_map_s_nan_is_missing(data, word):
    content = (data / "awkward/nan-in-rms/uqrg0010.24i").read_bytes().replace(b"  nan", word)
    maps = read(content, "uqrg0010.24i")[0].dataset
    there = maps.sel(time="2024-01-01T01:00", latitude=0, longitude=0)
    assert maps.sizes["time"] == 2 and maps.rms.isnull().sum() == 1
    assert there.rms.isnull() and there.vtec == np.float32(21.2)


@pytest.mark.parametrize("lacking", [b"HGT1", b"LAT1 /", b"LON1 /"])
def test_an_axis_that_the_header_lacks_is_the_rows(data, lacking):
    lines = (data / "awkward/no-height-record/w6pg001a.24i").read_bytes().splitlines(True)
    maps = read(b"".join(line for line in lines if lacking not in line))[0].dataset
    assert (maps.shell_height, maps.vtec.shape) == (450, (2, 3, 5))
    assert maps.vtec.sel(latitude=10, longitude=-180)[0] == 10
    assert maps.vtec.sel(latitude=-10, longitude=90)[1] == np.float32(22.3)


@pytest.mark.parametrize("name", ["wdc-day-by-hour.txt", "sws-999900.15"])
def test_a_day_by_hour_table_is_refused_as_such(awkward, name):
    with pytest.raises(FormatError, match="a column for each hour"):
        awkward(name, **P)


def test_esa_s_companion_files_are_no_fault(data, tmp_path):
    counts = ionodask.ingest(tmp_path / "s", data / "awkward/swarm", strict=True)
    assert (counts["files"], counts["ignored"]) == (2, 2)
    assert set(ionodask.info(tmp_path / "s")["insitu"]) == {"grace-fo", "swarm-b"}
