"""One `--name`, or one place, never serves two sources."""

import shutil

import pytest

import ionodask
from ionodask.formats.series import MAX_SERIES_BYTES, ReadOptions
from tests.formats import reference_samples as made

SJC = {"name": "SJC01", "latitude": -23.2, "longitude": -45.9}


def groups(store):
    return {node.path[1:]: node for node in ionodask.open_store(store).leaves}


@pytest.mark.parametrize("packed", [False, True])
def test_only_the_file_without_a_name_takes_the_options(data, tmp_path, caplog, packed):
    source = data / "awkward/mixed-name"
    source = shutil.make_archive(tmp_path / "all", "gztar", source) if packed else source
    ionodask.ingest(tmp_path / "s", source, strict=True, **SJC)
    held = groups(tmp_path / "s")
    for product, value in (("codg", 10), ("jplg", 50)):
        assert held[f"maps/{product}"].vtec.sel(latitude=10, longitude=-180)[0] == value
    for code, values, latitude in (("SAA0K", [9, 9.1], -2.6), ("SJC01", [5, 5.1], -23.2)):
        station = held[f"ionosondes/{code}"]
        assert (station.fof2.values.tolist(), station.latitude) == (values, latitude)
    assert "--name SJC01 is not given to SAA0K, codg, jplg" in caplog.text


def test_a_folder_that_has_grown_is_read_as_before(data, tmp_path):
    folder = shutil.copytree(data / "awkward/mixed-name", tmp_path / "in")
    ionodask.ingest(tmp_path / "s", folder, **SJC)
    (folder / "SAA0K_20150331(090).TXT").write_text(made.sao_explorer())
    assert ionodask.ingest(tmp_path / "s", folder, **SJC)["unchanged"] == 4
    assert ionodask.info(tmp_path / "s")["ionosondes"] == {"SAA0K": 7, "SJC01": 2}


def test_one_product_alone_is_renamed(data, tmp_path):
    ionodask.ingest(tmp_path / "s", data / "awkward/mixed-name/jplg0010.24i", name="codg")
    assert set(ionodask.info(tmp_path / "s")["maps"]) == {"codg"}


@pytest.mark.parametrize(
    ("files", "options", "stations", "rejected"),
    [
        ({"DAY01.csv": "", "DAY02.csv": ""}, SJC, {"SJC01"}, 0),
        ({"a.csv": "EG931", "b.csv": "eg931"}, SJC, {"SJC01"}, 0),
        ({"a.csv": "EG931", "b.csv": "MHJ45"}, SJC, {"EG931", "MHJ45"}, 0),
        ({"XY123.csv": "", "mine.csv": ""}, SJC, {"SJC01"}, 1),
        ({"a.csv": "A", "b.csv": "B", "c.csv": "EG931"}, SJC | {"name": None}, {"EG931"}, 2),
    ],
)
def test_tables(tmp_path, files, options, stations, rejected):
    for day, (name, code) in enumerate(files.items(), 1):
        (tmp_path / name).write_text(f"time,foF2,station\n2015-01-0{day}T12:00,5,{code}\n")
    assert ionodask.ingest(tmp_path / "s", tmp_path / "*.csv", **options)["rejected"] == rejected
    assert set(ionodask.info(tmp_path / "s")["ionosondes"]) == stations


def test_the_release_s_fingerprints_hold():
    assert repr(ReadOptions("a", 1.0).among(["maps/codg"])) == (
        "ReadOptions(name='a', latitude=1.0, longitude=None, date_order=None, density_unit=None)"
    )
    assert repr(ReadOptions(time_zone="JST")) != repr(ReadOptions())


def test_a_table_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("w") as file:
        file.write(made.sounding_csv())
        file.truncate(MAX_SERIES_BYTES + 1)
    with pytest.raises(ionodask.IonodaskError, match="limit of 96 MiB for CSV"):
        ionodask.ingest(tmp_path / "s", tmp_path / "big.csv", **SJC)
