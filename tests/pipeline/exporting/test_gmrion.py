"""`ionodask gmrion`."""

import netCDF4
import numpy as np
import pytest

import ionodask
from tests.methods.abel.test_against_cdaac import members

STAMP = "SIM1.2011.264.01.11.G01"


def unpack(data, archive, folder):
    files = members(data / "simulated" / f"{archive}_2011_264.tar.gz")
    name = next(name for name in files if "SIM1.2011.264.01.11." in name and ".G01" in name)
    (folder / name).write_bytes(files[name])
    return folder / name


@pytest.fixture
def phases(data, tmp_path):
    return unpack(data, "ionPhs_sim", tmp_path)


def test_one_file_in_one_file_out(cli, data, phases, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    result = cli("gmrion", phases, "parms8")
    (written,) = (tmp_path / "here").iterdir()
    assert (result.code, result.out) == (0, f"{written}\n")
    assert written.name == f"ionPrf_{STAMP}_0000.0000_nc"
    reference = unpack(data, "ionPrf_sim", tmp_path)
    with netCDF4.Dataset(written) as ours, netCDF4.Dataset(reference) as theirs:
        for name in (
            "edmax",
            "edmaxalt",
            "edmaxlat",
            "edmaxlon",
            "edmaxaz",
            "critfreq",
            "edorbalt",
        ):
            assert ours.getncattr(name) == pytest.approx(theirs.getncattr(name), rel=1e-3)
        for name in ("fileStamp", "edmaxtime", "bottime", "setting", "icalib", "minute", "second"):
            assert ours.getncattr(name) == theirs.getncattr(name)
        for name in ("MSL_alt", "TEC_cal"):
            np.testing.assert_allclose(ours[name][:200], theirs[name][:200], atol=0.01)


@pytest.mark.parametrize("satellite", ["C001", "C2E6"])
def test_a_real_file_keeps_its_attributes(data, satellite):
    (source,) = (data / "cdaac" / "single").glob(f"ionPrf_{satellite}*")
    ours = ionodask.gmrion(source).attrs
    with netCDF4.Dataset(source) as file:
        theirs = file.__dict__
    assert set(theirs) <= set(ours)
    for name in ("hscale", "topfit", "center", "creation_time", "edorb"):
        del theirs[name]
    for name in ("occ_id", "fiducial_id", "reference_sat_id"):  # These vary by CDAAC's version.
        del theirs[name]
    # No level is at the orbit: its time is extrapolated from the top.
    beyond = theirs.pop("edorbtime") - theirs["toptime"]
    assert ours["edorbtime"] - ours["toptime"] == pytest.approx(beyond, rel=0.15)
    for name, value in theirs.items():
        exact = isinstance(value, str) or "time" in name
        assert ours[name] == (value if exact else pytest.approx(value, rel=0.01)), name


def test_a_parameter_file(cli, phases, tmp_path):
    (tmp_path / "even.toml").write_text("levels = 300\nicalib = 0\n")
    assert cli("gmrion", phases, tmp_path / "even.toml", "--out", tmp_path / "ä b.nc").code == 0
    with netCDF4.Dataset(tmp_path / "ä b.nc") as file:
        assert (len(file["MSL_alt"]), file.icalib, file.parmsfile) == (300, 0, "even.toml")


def test_failures_name_the_file_and_the_cause(cli, phases, tmp_path):
    out, before = tmp_path / "out.nc", phases.read_bytes()
    (tmp_path / "low.toml").write_text("botlim = 10")
    (tmp_path / "page").write_text("<html>404</html>")
    for arguments, words in (
        ((phases, tmp_path / "low.toml", "--out", out), (phases.name, "bottom_too_high", "botlim")),
        ((tmp_path / "page", "--out", out), ("page", "netCDF")),
        ((tmp_path / "absent", "--out", out), ("absent", "No such file")),
        ((phases, "--out", phases), ("is the input",)),
    ):
        result = cli("gmrion", *arguments)
        assert result.code == 1
        assert all(word in result.err for word in words), result.err
    assert not out.exists()
    assert phases.read_bytes() == before
