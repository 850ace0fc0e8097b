"""Ionosondes' files as stations publish them, and COSMIC-2's in-situ densities."""

import io
import re
import tarfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.core.errors import FormatError
from tests.formats import reference_samples as made
from tests.formats.reference_samples import read

same = np.testing.assert_array_equal


def station(data, name, /, **options):
    path = data / "stations" / name
    found = read(path.read_bytes(), name, **options)
    assert {(series.notices, series.fault) for series in found} == {((), None)}
    (group,) = {series.group for series in found}
    held = xr.concat([series.dataset for series in found], "time", coords="minimal")
    return (group, held.latitude.item(), held.longitude.item()), held, path.read_text().splitlines()


def test_nict(data):
    place, held, lines = station(data, "OK426_20240322(082).TXT")
    assert place == ("ionosondes/OK426", 26.68, 128.15)
    rows = [line.split(",") for line in lines if line[0] != "#"]
    same(held.time, pd.to_datetime([row[1][:14] + "+0900" for row in rows]).tz_convert(None))
    for name, at in (("fof2", 10), ("foe", 2), ("foes", 4)):
        same(held[name], [float(row[at][:5].strip() or "nan") / 100 for row in rows])
    assert held.fof2[0] == 10.7 and held.hmf2.isnull().all()


def test_swpc(data):
    place, held, lines = station(data, "dourbes_iono.txt")
    assert place == ("ionosondes/Dourbes", 50, 5)
    rows = np.loadtxt(lines, comments=["#", ":"])
    same(held.time, pd.to_datetime([line[:16] for line in lines[16:]], format="%Y %m %d  %H%M"))
    for name, at in (("fof2", 4), ("hmf2", 5), ("foe", 14), ("foes", 16)):
        same(held[name], np.where(rows[:, at] == -1, np.nan, rows[:, at]))
    better = {"name": "DB049", "latitude": 50.1, "longitude": 4.6}
    assert station(data, "dourbes_iono.txt", **better)[0] == ("ionosondes/DB049", 50.1, 4.6)


def test_spidr(data):
    place, held, lines = station(data, "foF2.BC840_20071225_20080101.csv")
    assert place == ("ionosondes/BC840", 40, -105)
    rows = [line.split(",") for line in lines if line[:1] == "2"]
    same(held.time, pd.to_datetime([row[0] for row in rows]))
    same(held.fof2, [float(row[1].replace("9999.0", "nan")) for row in rows])


def test_sao_explorer(data):
    _, held, lines = station(data, "sjc_2017_08.txt", name="SJC", latitude=-23.2, longitude=-45.9)
    rows = [line.split() for line in lines[1:] if line.strip()]
    same(held.time, pd.to_datetime([f"{r[0]} {r[2]}" for r in rows], format="%Y.%m.%d %H:%M:%S"))
    same(held.fof2, [float(row[3]) for row in rows])
    assert held.hmf2.isnull().all()


def test_a_day_of_sao_records(data):
    place, held, lines = station(data, "JI91J_20240511(132).SAO")
    assert place == ("ionosondes/JI91J", -12, -76.8)
    stamps = [at for at, line in enumerate(lines) if re.match(r"FF2024", line)]
    same(held.time, pd.to_datetime([lines[at][2:6] + lines[at][9:19] for at in stamps]))
    for name, row, at in (("fof2", 1, 0), ("foes", 1, 40), ("foe", 1, 64), ("hmf2", 3, 8)):
        values = np.array([float(lines[stamp + row][at : at + 8]) for stamp in stamps])
        same(held[name], np.where(np.isin(values, (0, 9999)), np.nan, values))
    assert len(stamps) == 230 and held.foe.notnull().any() and held.foes.notnull().any()


def test_a_table_s_e_layer_is_kept(data):
    path = data / "athens/AT138_2015_01.csv"
    (series,), table = read(path.read_bytes(), path.name), pd.read_csv(path)
    assert (series.group, series.fault) == ("ionosondes/AT138", None)
    for name in ("foE", "foEs"):
        same(series.dataset[name.lower()], table[name])


def test_the_e_layer_in_other_formats():
    giro = (
        made.giro().replace("B0", "foEs").replace("99.0 //", "3.25 //").replace("5 //", "5 EB", 1)
    )
    same(read(giro)[0].dataset.foes, [np.nan, 3.25, 3.25, 3.25, 3.25])
    explorer = made.sao_explorer().replace("h`F", "foE").replace("222.000", "  2.500")
    same(read(explorer, "SAA0K.TXT")[0].dataset.foe, [2.5] * 5)
    more = '<URSI ID="20" Val="2.5"/><URSI ID="30" Val="4"/><Modeled'
    held = read(made.sao_xml().replace("<Modeled", more))[0].dataset
    assert (held.foe[0], held.foes[0]) == (2.5, 4)


def test_a_released_station_gains_the_e_layer(released, tmp_path):
    name, before = next(iter(ionodask.open_store(released)["ionosondes"].items()))
    before = before.to_dataset().load()
    (tmp_path / "e.csv").write_text("time,foF2,foE,foEs\n1999-01-01T00:00,5,2.5,4")
    place = {key: before[key].item() for key in ("latitude", "longitude")}
    ionodask.ingest(released, tmp_path / "e.csv", name=name, **place)
    after = xr.open_zarr(released, group=f"ionosondes/{name}").load()
    xr.testing.assert_equal(after[list(before)].isel(time=slice(1, None)), before)
    assert (after.foe[0], after.foes[0], after.foe.count(), after.foes.count()) == (2.5, 4, 1, 1)
    assert ionodask.verify(released).empty


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_spidr_s_stations_stay_apart_and_their_quantities_join(delimiter):
    tables = [("foF2", [5, 9999], "BC840"), ("foF2", [7], "MHJ45"), ("hmF2", [250, 260], "BC840")]
    first, second = read("".join(made.spidr(*each, delimiter) for each in tables), name="X")
    assert (first.group, second.group) == ("ionosondes/BC840", "ionosondes/MHJ45")
    same(first.dataset[["fof2", "hmf2"]].to_dataarray(), [[5, np.nan], [250, 260]])
    assert second.dataset.fof2.item() == 7


@pytest.mark.parametrize("code", ["NI63_", "SH42_", "TR0P2"])
def test_unusual_codes(code):
    named = read(made.sao_explorer(), f"{code}_20150331(090).TXT", latitude=1, longitude=2)
    for found in (named, *(read(t().replace("SAA0K", code)) for t in (made.sao, made.sao_xml))):
        assert found[0].group == f"ionosondes/{code}"


def test_santa_maria_s_place():
    assert read(made.sao_explorer(), "SMK29_2015.TXT")[0].dataset.longitude == -53.8
    xml = made.sao_xml().replace("SAA0K", "SMK29").replace("-2.6", "-29.69")
    xml = xml.replace("315.8", "307.81")
    assert "station lists have it at -29.69, -53.8" in read(xml)[0].notices[0]
    assert read(xml, latitude=-29.7, longitude=-53.7)[0].dataset.longitude == -53.7


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_day_s_tarball_of_ivm_files(tmp_path, kind):
    content = made.ivm(kind, [1e5, -999, 2e5, 3e5, 4e5])
    with tarfile.open(tmp_path / "ivmL2m_postProc_2015_090.tar.gz", "w:gz") as archive:
        for number in (1, 2):
            member = tarfile.TarInfo(f"ivmL2m_C2E{number}.2015.090.01_0001.0001_nc")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    counts = ionodask.ingest(tmp_path / "s", tmp_path / "*.gz", strict=True)
    assert (counts["files"], counts["insitu"]) == (2, 10)
    held = ionodask.open_store(tmp_path / "s")["insitu/c2e2"]
    same(held.ne, [1e11, np.nan, 2e11, 3e11, 4e11])


def test_an_ivm_file_without_its_place_is_refused():
    with pytest.raises(FormatError, match="without the variable lat"):
        read(made.ivm().replace(b"lat", b"lax"))


def test_a_cdf_record_of_impossible_length_is_the_file_s_fault():
    content = bytearray(made.cdf(compressed=6))
    content[-28:-20] = (2**60).to_bytes(8)
    with pytest.raises(FormatError, match="corrupt"):
        read(bytes(content))
    with pytest.raises(FormatError, match="cut off"):
        read(bytes(content[:5]))
