import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

import ionodask
from ionodask.formats.containers.compression import read_file
from tests.mapping.made import HOUR, MIDNIGHT, REGIONAL, make_maps, save


def open_ionex(path):
    return xr.open_dataset(path, engine="ionex")


def test_a_file_a_day_with_both_midnights(tmp_path, cli):
    days = make_maps(seed=1), make_maps(hours=(24, 36, 48), seed=2), make_maps(hours=(96, 108))
    days[0].vtec[0, 0, :3] = [0, -1.5, np.nan]
    files = [save(tmp_path, f"tesg00{day}0.20i", maps) for day, maps in enumerate(days)]
    ionodask.ingest(tmp_path / "s.zarr", *files)
    assert cli("export", tmp_path / "s.zarr", "maps/tesg", tmp_path / "out").code == 0
    written = sorted((tmp_path / "out").iterdir())
    assert [path.name for path in written] == ["tesg0010.20i", "tesg0020.20i", "tesg0050.20i"]
    first = xr.concat([days[0].isel(time=slice(-1)), days[1].isel(time=[0])], "time")
    for path, expected in zip(written, [first, *days[1:]], strict=True):
        xr.testing.assert_equal(open_ionex(path), expected)

    one = tmp_path / "one.20i.gz"
    assert "holds one" in cli("export", tmp_path / "s.zarr", "maps/tesg", one).err
    cli("export", tmp_path / "s.zarr", "maps/tesg", one, "--end", "2020-01-01", "--no-rms")
    xr.testing.assert_equal(open_ionex(one).vtec, first.vtec)
    assert b"RMS MAP" not in read_file(one)


def test_for_rtklib_values_are_positive_and_the_day_is_closed(tmp_path):
    maps = make_maps(hours=range(1, 24, 2), value=0.0)
    maps.vtec[:, 0] = np.nan
    ionodask.ingest(tmp_path / "s.zarr", save(tmp_path, "tesg0010.20i", maps))
    ionodask.export(tmp_path / "s.zarr", "maps/tesg", tmp_path / "out.20i", rtklib=True)
    written = open_ionex(tmp_path / "out.20i")
    assert ((written.time.values - MIDNIGHT) / HOUR).tolist() == [0, *range(1, 24, 2), 24]
    assert written.vtec[:, 0].isnull().all()
    np.testing.assert_allclose(written.vtec[:, 1:], 0.1)


def test_a_regional_product_on_a_global_grid(tmp_path):
    maps = make_maps(grid=REGIONAL)
    ionodask.ingest(tmp_path / "s.zarr", save(tmp_path, "regg0010.20i", maps))
    ionodask.export(tmp_path / "s.zarr", "maps/regg", tmp_path / "out.20i", global_grid=True)
    written = open_ionex(tmp_path / "out.20i")
    assert written.vtec.shape == (5, 19, 37) and written.vtec.count() == maps.vtec.size
    xr.testing.assert_equal(written.sel(maps.coords), maps)


@pytest.fixture(scope="module")
def solve(data, tmp_path_factory):
    """Code-only positions of BOAV by Debian's RTKLIB, every half hour, with an IONEX file."""
    if not shutil.which("rnx2rtkp"):
        pytest.skip("rnx2rtkp is not installed")
    hatanaka = pytest.importorskip("hatanaka")
    folder = tmp_path_factory.mktemp("rtklib")
    observations = hatanaka.decompress(data / "ppp/BOAV00BRA_R_20200010000_01D_30S_MO.crx.gz")
    header, *epochs = observations.split(b"\n>")
    (folder / "boav.20o").write_bytes(b"\n>".join([header, *epochs[::60]]) + b"\n")

    def run(maps):
        options = (
            f"pos1-posmode=single\npos1-navsys=1\npos1-ionoopt=ionex-tec\nfile-ionofile={maps}\n"
        )
        (folder / "options").write_text(options + "pos1-tropopt=saas\nout-solformat=xyz\n")
        command = ["rnx2rtkp", "-k", "options", "boav.20o", data / "ppp/brdc0010.20n"]
        out = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
        rows = [line.split()[2:5] for line in out.splitlines() if not line.startswith("%")]
        return np.array(rows, float)

    return run


@pytest.fixture(scope="module")
def codg(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("codg") / "codg0010.20i"
    path.write_bytes(read_file(data / "ppp/codg0010.20i.Z"))
    return path


def test_rtklib_solves_the_same_with_the_original_and_the_export(data, codg, solve, tmp_path):
    originals, solutions = {"codg": codg, "bsrg": data / "ppp/bsrg0010.20i"}, []
    ionodask.ingest(tmp_path / "s.zarr", *originals.values())
    for product, original in originals.items():
        ionodask.export(tmp_path / "s.zarr", f"maps/{product}", tmp_path / "out")
        solutions.append(solve(original))
        assert len(solutions[-1]) >= 45
        np.testing.assert_array_equal(solve(tmp_path / "out" / original.name), solutions[-1])
    assert not np.array_equal(*solutions)


@pytest.mark.parametrize("global_grid", [False, True])
def test_rtklib_reads_a_western_region(codg, solve, tmp_path, global_grid):
    whole = open_ionex(codg)
    region = whole.sel(latitude=slice(-30, 35), longitude=slice(-110, -10))
    ionodask.ingest(tmp_path / "s.zarr", save(tmp_path, "west0010.20i", region))
    ionodask.export(tmp_path / "s.zarr", "maps/west", tmp_path / "out", global_grid=global_grid)
    np.testing.assert_allclose(solve(tmp_path / "out/west0010.20i"), solve(codg), rtol=0, atol=1e-3)
