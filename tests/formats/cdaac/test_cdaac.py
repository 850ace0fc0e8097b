import tarfile
from unittest.mock import Mock

import netCDF4
import numpy as np
import pytest

from ionodask.core.codes import Kind
from ionodask.core.errors import FormatError
from ionodask.formats.cdaac.cdaac_reader import VARIABLES, read_cdaac, read_many
from ionodask.formats.cdaac.missions import are_of, choose_missions, mission_of
from tests.samples import gps_seconds, ionprf, netcdf

NAME, FILE = ionprf()
POD_NAME = "podTc2_C2E3.2015.001.00.10.0017.R27.02_0001.0001_nc"


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("cdaac/ionPrf_repro2021_2015_003.tar.gz", Kind.ionPrf),
        ("simulated/ionPhs_sim_2011_264.tar.gz", Kind.ionPhs),
    ],
)
def test_samples_are_those_that_the_netcdf_library_reads(data, path, kind):
    with tarfile.open(data / path) as archive:
        files = {m.name: archive.extractfile(m).read() for m in archive.getmembers()[:40]}
    for name, content in files.items():
        samples = read_cdaac(content, name)
        with netCDF4.Dataset("memory", memory=content) as dataset:
            dataset.set_auto_mask(False)
            assert (samples.kind, samples.header["id"][0].decode()) == (kind, dataset.fileStamp)
            for column, variable in VARIABLES[kind].items():
                expected = dataset[variable][:] + (dataset.startTime if column == "time" else 0)
                np.testing.assert_array_equal(samples.columns[column], expected)


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_other_netcdf_versions_read_the_same(file_format):
    expected, copy = read_cdaac(FILE, NAME), read_cdaac(ionprf(file_format=file_format)[1], NAME)
    assert copy.header.tobytes() == expected.header.tobytes()
    np.testing.assert_equal(copy.columns, expected.columns)


def test_damaged_netcdf4_is_an_error_and_the_next_file_is_read():
    whole = ionprf(file_format="NETCDF4")[1]
    read = read_many([whole[:2000], whole[:8] + bytes(3000), whole], [NAME] * 3)
    assert sorted(read.faults) == [0, 1] and "cut off or corrupt" in read.faults[0]
    assert len(read.batches[0]) == 1


def test_netcdf4_that_claims_billions_of_samples_is_refused():
    dataset = netCDF4.Dataset("memory", "w", memory=1)
    dataset.createDimension("level", 2**32)
    dataset.createVariable("MSL_alt", "f4", "level", zlib=True)
    with pytest.raises(FormatError, match="claims 4,294,967,296 samples"):
        read_cdaac(bytes(dataset.close()), NAME)


@pytest.mark.parametrize(
    ("name", "version"),
    [
        (NAME, b"2021.0390"),
        ("ionPrf_C001.2015.001.00.10.G06_0001.nc", b"0001"),
        ("ionPrf_C001.2015.001.00.10.G06.nc", b""),
        ("my profile 2020_1234.nc", b""),
    ],
)
def test_the_version_comes_from_the_name_and_the_id_from_the_content(name, version):
    header = read_cdaac(FILE, name).header[0]
    assert (header["id"], header["version"]) == (b"C001.2015.001.00.10.G06", version)


def test_an_aided_file_is_told_by_its_attribute():
    assert read_cdaac(ionprf(attrs={"NmF2_Grid_File": "grid"})[1], "x").kind == Kind.igaPrf


def test_causes():
    with pytest.raises(FormatError, match="ionPrf file without the variable TEC_cal"):
        read_cdaac(ionprf(variables={"TEC_cal": None})[1], NAME)
    with pytest.raises(FormatError, match="but not ionPhs"):
        read_cdaac(netcdf({"pressure": np.ones(3)}, {}), NAME)
    with pytest.raises(FormatError, match="no occultation stamp"):
        read_cdaac(ionprf(attrs={"fileStamp": "?"})[1], "renamed.nc")


def test_missions():
    codes = ["C004", "C2E6", "CHAM", "GRC2", "S120", "SIM1"]
    assert list(map(mission_of, codes)) == ["cosmic1", "cosmic2", "champ", "grace", "spire", "sim"]


@pytest.mark.parametrize(
    "code", ["SACC", "CNFS", "KOM5", "MTPB", "PAZ1", "TSRX", "TDMX", "S120", "GN04", "GO02", "F701"]
)
def test_a_mission_answers_to_its_name_and_to_the_release_s(code):
    former = "".join(filter(str.isalpha, code)).lower()
    held = np.array([former, mission_of(code), "champ", "mtpa"], object)
    for name in (former, mission_of(code)):
        assert are_of(held, choose_missions(name, [])).tolist() == [True, True, False, False]


def test_names_as_people_write_them():
    chosen = choose_missions("C/NOFS,TerraSAR-X,MetOp", [])
    assert chosen == ("cnofs", "terrasarx", "metopa", "metopb", "metopc")


def podtec(elevations, times=None, **attrs):
    """A receiver at rest, and a transmitter at the given elevations."""
    angle = np.radians(elevations)
    zero = 0 * angle
    times = np.arange(len(angle), dtype=float) if times is None else times
    receiver = {"x_LEO": zero + 7000, "y_LEO": zero, "z_LEO": zero}
    transmitter = {"x_GPS": 7000 + 2e4 * np.sin(angle), "y_GPS": 2e4 * np.cos(angle), "z_GPS": zero}
    attrs = {"start_time": gps_seconds("2015-01-01T00:10")} | attrs
    return netcdf({"time": times, "TEC": np.asarray(elevations), **receiver, **transmitter}, attrs)


def pieces(samples):
    return [(t[0], t[-1]) for t in np.split(samples.columns["tec"], samples.offsets[1:-1])]


def test_an_arc_with_a_rising_and_a_setting_is_cut_at_its_highest_point():
    samples = read_cdaac(podtec(np.r_[-24.0:60, 60:-26:-1]), POD_NAME)
    assert pieces(samples) == [(-24, 60), (60, -25)]
    stamp = b"C2E3.2015.001.00.10.R27"
    assert samples.header["id"].tolist() == [stamp, stamp + b".2"]
    np.testing.assert_array_equal(samples.header["end"] - samples.header["start"], [23, 24])


def test_a_setting_and_a_rising_with_a_break_between_share_no_sample():
    times = np.r_[0.0:35, 900:933]
    samples = read_cdaac(podtec(np.r_[10.0:-25:-1, -22:11], times), POD_NAME)
    assert pieces(samples) == [(10, -24), (-22, 10)]


def test_an_arc_that_only_grazes_the_horizon_is_counted_not_rejected():
    read = read_many([podtec(np.r_[-3.0:40])], [POD_NAME])
    assert (read.batches, read.faults, read.arcs_without_occultation) == ([], {}, 1)


def test_a_renamed_arc_is_named_from_its_attributes():
    data = podtec(np.r_[-24.0:30], leo_id=3, prn_id=7, conid="R", mission="COSEQ")
    assert read_cdaac(data, "arc.nc").header["id"][0] == b"C2E3.2015.001.00.10.R07"


def test_an_interrupted_read_does_not_answer_for_the_next_file(monkeypatch):
    first, second = (ionprf(link=link, file_format="NETCDF4") for link in ("C001.G01", "C002.G02"))
    read_cdaac(*first[::-1])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(
            "ionodask.formats.containers.netcdf4._ready", Mock(side_effect=KeyboardInterrupt)
        )
        read_cdaac(*first[::-1])
    assert read_cdaac(*second[::-1]).header["satellite"].tolist() == [b"C002"]
