"""Real ionosonde and in-situ files, and what is particular to each format."""

import numpy as np
import pytest
import xarray as xr

import ionodask
from ionodask.core.errors import FormatError
from tests.formats import reference_samples as made
from tests.formats.reference_samples import read


def read_path(path):
    (series,) = read(path.read_bytes(), path.name)
    assert (series.notices, series.fault) == ((), None)
    return series


def test_real_giro_files_hold_the_values_of_their_rows(data):
    places = {
        "CP": ("CAJ2M", -22.7, -45.0),
        "ElginAB": ("EG931", 30.5, -86.5),
        "Jicamarca": ("JI91J", -12.0, -76.8),
        "MilstonHill": ("MHJ45", 42.6, -71.5),
        "didbase": ("MHJ45", 42.6, -71.5),
    }
    paths = sorted((data / "ionosonde").glob("giro*/*_20*.txt"))
    assert len(paths) == 9
    for path in paths:
        rows = [line.split() for line in path.read_text().splitlines() if line[0] != "#"]
        series = read_path(path)
        held = series.dataset
        code, *place = places[path.name.split("_")[0]]
        assert series.group == f"ionosondes/{code}"
        assert [held.latitude, held.longitude] == place
        np.testing.assert_array_equal(held.time, np.array([r[0][:-1] for r in rows], "M8[ns]"))
        np.testing.assert_array_equal(held.confidence, [int(row[1]) for row in rows])
        np.testing.assert_array_equal(held.fof2, [float(row[2]) for row in rows])
        heights = [float(row[4].replace("---", "nan")) if row[4:] else np.nan for row in rows]
        np.testing.assert_array_equal(held.hmf2, heights)


@pytest.mark.parametrize(
    ("name", "code", "time", "values"),
    [
        ("BC840_2009336000005.SAO", "BC840", "2009-12-02T00:00:05", (40, -105, 3.75, 212.8)),
        ("BL841_2006003000500.SAO", "BL841", "2006-01-03T00:05", (41.934, -111.529, 4.639, 269.13)),
        ("test.sao", "GR13L", "2017-09-05T12:45", (-33.3, 26.5, 6.988, 225.03)),
    ],
)
def test_real_sao_files(data, name, code, time, values):
    series = read_path(data / "ionosonde" / "sao" / name)
    held = series.dataset.squeeze()
    assert (series.group, held.time) == (f"ionosondes/{code}", np.datetime64(time))
    assert (held.latitude, held.longitude, held.fof2, held.hmf2) == values


def test_real_sao_records_end_to_end(data):
    files = [path.read_bytes() for path in sorted((data / "ionosonde" / "sao").iterdir())]
    found = read(b"".join(files))
    assert [series.dataset.fof2.item() for series in found] == [3.75, 4.639, 6.988]
    assert not any(series.fault for series in found)
    assert "cut off" in read(files[0] + files[1][:250])[0].fault
    assert "cut off" in read(files[0][:2000])[0].fault


def test_the_real_champ_day(data):
    (path,) = (data / "insitu").iterdir()
    rows, held = np.loadtxt(path), read_path(path).dataset
    assert held.time[0] == np.datetime64("2001-12-31T23:59:49")
    seconds = (held.time - held.time[0]) / np.timedelta64(1, "s")
    np.testing.assert_allclose(seconds, rows[:, 0] - rows[0, 0], atol=1)
    np.testing.assert_array_equal(held.latitude, rows[:, 8])
    np.testing.assert_array_equal(held.longitude, rows[:, 9])
    np.testing.assert_allclose(held.ne, np.where(rows[:, 10] > 0, rows[:, 10] * 1e6, np.nan))
    surface = 6378.137 - 21.385 * np.sin(np.radians(rows[:, 8])) ** 2
    np.testing.assert_allclose(held.altitude, rows[:, 7] - surface, atol=0.05)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("giro_fastchar/didbase_nodata.txt", "no data: No measurement data could be found"),
        ("saoxml/SMK29_2026110045500_SAO.XML.excerpt", "cut off"),
    ],
)
def test_real_bad_files_are_rejected_with_their_cause(data, name, cause):
    with pytest.raises(FormatError, match=cause):
        read_path(data / f"ionosonde/{name}")


def test_the_real_xml_excerpt_reads_once_it_is_closed(data):
    (path,) = (data / "ionosonde/saoxml").iterdir()
    (series,) = read(path.read_text() + "</CharacteristicList></SAORecord></SAORecordList>")
    held = series.dataset.squeeze()
    assert (series.group, held.time) == ("ionosondes/SMK29", np.datetime64("2026-04-20T04:55"))
    assert (held.latitude, held.longitude, held.fof2, held.confidence) == (-29.69, -52.19, 2.4, 45)


def test_giro_replies_of_two_stations_joined_without_a_line_end():
    other = made.giro("GEO 42.6N 288.5E, URSI-Code MHJ45 MILLSTONE HILL")
    found = read(made.giro().rstrip() + other)
    assert [(s.group[-5:], s.dataset.sizes["time"]) for s in found] == [("SAA0K", 5), ("MHJ45", 5)]


def test_a_giro_table_of_other_quantities_is_rejected():
    with pytest.raises(FormatError, match=r"neither foF2 nor hmF2 .*b0, hme, foe"):
        read(made.giro().replace("F2", "E"))


def test_a_station_that_is_not_known_needs_its_place():
    with pytest.raises(FormatError, match=r"XY123 is: give --latitude and --longitude"):
        read(made.sao_explorer(), "XY123_20150331(090).TXT")


def test_a_manual_scaling_wins_and_a_gap_replaces_no_value(tmp_path):
    files = {
        "manual": "time,cs,foF2\n2015-01-01T00:00,999,5\n2015-01-01T01:00,80,6",
        "later": "time,cs,foF2\n2015-01-01T00:00,100,7\n2015-01-01T01:00,80,---",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        ionodask.ingest(tmp_path / "s", tmp_path / name, **made.PLACED)
    assert xr.open_zarr(tmp_path / "s", group=made.STATION).fof2.values.tolist() == [5, 6]


def test_an_xml_entity_is_not_expanded():
    declared = '<!DOCTYPE SAORecordList [<!ENTITY code "SAA0K">]>\n<SAORecordList>'
    with pytest.raises(FormatError, match="undefined entity"):
        read(made.sao_xml().replace("SAA0K", "&code;").replace("<SAORecordList>", declared))


def test_negative_grace_densities_are_missing():
    (series,) = read(made.grace().replace("  76900.0", " -76900.0"))
    assert np.isnan(series.dataset.ne.values).tolist() == [False, True, False, False, False]


@pytest.mark.parametrize("density", ["Ne", "N_ion"])
def test_poor_swarm_samples_are_missing(density):
    (series,) = read(made.cdf(density, flags=[10, 20, 29, 30, 40]), "x.cdf")
    assert np.isnan(series.dataset.ne.values).tolist() == [False, False, False, True, True]
    assert series.group == "insitu/x"
    assert "--name" in series.notices[0]


@pytest.mark.parametrize(("unit", "scale"), [("m^-3", 1), ("cm^-3", 1e6)])
def test_a_cdf_unit_that_the_values_contradict_is_overruled_aloud(unit, scale):
    (series,) = read(made.cdf("Absolute_Ne", unit, scale))
    np.testing.assert_allclose(series.dataset.ne, np.multiply(made.PER_CM3, 1e6))
    assert "--density-unit" in series.notices[0]


def test_a_cdf_file_of_something_else_is_rejected():
    with pytest.raises(FormatError, match="not a CDF file of Swarm or GRACE"):
        read(made.cdf("B_NEC"))


@pytest.mark.parametrize(
    ("old", "new"), [(" // ", "    "), ("//\n", "\n"), ("//", "UF"), (" ", "\xa0")]
)
def test_giro_rows_with_other_letters_or_spaces(old, new):
    (series,) = read(made.giro().replace(old, new))
    assert series.dataset.identical(read(made.giro())[0].dataset)
