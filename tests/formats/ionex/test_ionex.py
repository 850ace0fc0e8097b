import codecs
import contextlib
import tracemalloc

import numpy as np
import pytest
import sidereon
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ionodask.core.errors import FormatError, IonodaskError
from ionodask.formats.containers.compression import read_file
from ionodask.formats.ionex.ionex_names import igs_product, stem_product
from ionodask.formats.ionex.ionex_reader import FORMAT, read_ionex
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.formats.series import ReadOptions
from tests.mapping.made import REGIONAL, make_maps

MAPS = make_maps(hours=(0, 12, 24), grid=(np.array([-10.0, 0, 10]), np.arange(-180, 181, 20.0)))
FILE = write_ionex(MAPS)
NOT_FOR_SIDEREON = {"latin1_header", "missing_end_of_map", "three_d", "truncated_after_map6"}


def assert_as_sidereon(maps, data):
    theirs = sidereon.load_ionex(data)
    seconds = (maps.time.values - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "s")
    np.testing.assert_array_equal(seconds, theirs.map_epochs_j2000_s)
    longitudes = np.array(theirs.lon_nodes_deg)
    longitudes[longitudes > 180] -= 360
    assert maps.sizes["latitude"] == len(theirs.lat_nodes_deg)
    maps = maps.sel(latitude=theirs.lat_nodes_deg, longitude=longitudes)
    np.testing.assert_allclose(maps.vtec, theirs.tec_maps, rtol=1e-6)
    np.testing.assert_allclose(maps.rms, theirs.rms_maps if theirs.has_rms else np.nan, rtol=1e-6)


def test_real_files_read_and_are_written_as_sidereon_reads_them(data):
    paths = [
        path
        for path in (data / "ionex/edited").parent.rglob("*.*")
        if path.name.split(".")[0] not in NOT_FOR_SIDEREON
    ]
    assert len(paths) >= 28
    for path in paths:
        content = read_file(path)
        maps = read_ionex(content)
        assert_as_sidereon(maps, content)
        assert_as_sidereon(maps, write_ionex(maps))
        assert all(index.is_monotonic_increasing for index in maps.indexes.values())
        assert np.abs(maps.longitude).max() <= 180


@pytest.mark.parametrize("name", ["latin1_header", "missing_end_of_map"])
def test_blemished_files_hold_the_values_of_their_original(data, name):
    maps = read_ionex(read_file(data / f"ionex/edited/{name}.15i.gz"))
    assert_as_sidereon(maps, read_file(data / "ionex/jplg3190.15i"))


def test_layers_are_kept_and_summed(data):
    content = read_file(data / "ionex/edited/three_d.15i.gz")
    lines = content.decode().partition("END OF HEADER")[2].splitlines()
    fields = " ".join(line for line in lines if not any(map(str.isalpha, line))).split()
    tec, rms = np.array(fields, float).reshape(2, 13, 3, 17, 37)[..., ::-1, :] / 10
    maps = read_ionex(content)
    assert maps.height.values.tolist() == [300, 450, 600]
    np.testing.assert_allclose(maps.layer_tec, tec, rtol=1e-6)
    np.testing.assert_allclose(maps.layer_rms, rms, rtol=1e-6)
    np.testing.assert_allclose(maps.vtec, tec.sum(axis=1), rtol=1e-6)
    xr.testing.assert_identical(read_ionex(write_ionex(maps)), maps)


def test_cut_off_real_files_are_refused(data, tmp_path):
    with pytest.raises(FormatError, match="cut off: it has 6 of the 13"):
        read_ionex(read_file(data / "ionex/edited/truncated_after_map6.15i.gz"))
    packed = (data / "ionex/codg0080.20i.Z").read_bytes()
    for share in 0.3, 0.9:
        (tmp_path / "cut.Z").write_bytes(packed[: int(share * len(packed))])
        with pytest.raises(FormatError, match="cut off"):
            read_ionex(read_file(tmp_path / "cut.Z"))


def test_a_cut_at_any_byte_is_refused_unless_the_maps_are_whole():
    for size in range(80, len(FILE)):
        try:
            (series,) = FORMAT.read(FILE[:size], "test0010.20i", ReadOptions())
        except FormatError as error:
            assert "cut off" in str(error), size
            continue
        xr.testing.assert_equal(series.dataset.vtec, MAPS.vtec)
        assert series.dataset.rms.equals(MAPS.rms) or "may be cut off" in series.notices[0]


PIECES = st.one_of(
    st.binary(max_size=6),
    st.sampled_from(
        [b"999999", b"-99999", b"   0.0", b" 0.001", b"  1e99", b"   nan", b"*****", b"\n"]
    ),
)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, len(FILE)), PIECES, st.booleans()), max_size=3), st.booleans()
)
def test_mutated_files_give_maps_or_a_format_error(edits, in_header):
    content = bytearray(FILE)
    for at, piece, insert in edits:
        at = at % 1500 if in_header else at
        content[at : at if insert else at + len(piece)] = piece
    with contextlib.suppress(FormatError):
        maps = read_ionex(bytes(content))
        assert maps.vtec.size <= MAPS.vtec.size
        assert maps.time.notnull().all()


def test_a_header_that_claims_a_vast_grid_allocates_nothing():
    read_ionex(FILE)
    vast = FILE.replace(b"  10.0 -10.0 -10.0", b"  90.0 -90.0 -0.01", 1)
    vast = vast.replace(b"-180.0 180.0  20.0 ", b"-180.0 180.0  0.01 ", 1)
    tracemalloc.start()
    with pytest.raises(FormatError):
        read_ionex(vast)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + FILE,
        FILE.decode().encode("utf-16"),
        FILE.replace(b"\n", b"\r\n"),
        FILE.replace(b"\n", b"\r"),
        FILE.replace(b"\n", b"   \t\n"),
        FILE.replace(b"\n", b"\n\n"),
        b"\n".join(line.rstrip() for line in FILE.split(b"\n")).rstrip(),
        FILE.lower(),
        FILE + b"\x1a",
        FILE.replace(b"\n", b"\n" + "São José".ljust(60).encode("latin-1") + b"COMMENT\n", 20),
    ],
    ids=[
        "bom",
        "utf16",
        "crlf",
        "cr",
        "padded",
        "spaced",
        "stripped",
        "lower",
        "ctrl-z",
        "comments",
    ],
)
def test_the_way_a_file_was_saved_changes_nothing(saved):
    assert FORMAT.recognises(saved)
    xr.testing.assert_equal(read_ionex(saved), MAPS)


def test_joined_files_are_refused():
    with pytest.raises(FormatError, match="split the joined files"):
        read_ionex(FILE + FILE)


def test_a_region_across_the_date_line_lands_on_a_global_grid():
    pacific = make_maps(grid=(REGIONAL[0], np.arange(160, 201, 10.0)))
    maps = read_ionex(write_ionex(pacific))
    assert maps.longitude.values.tolist() == list(range(-180, 181, 10))
    for ours, theirs in (160, 160), (180, 180), (-180, 180), (-160, 200):
        np.testing.assert_array_equal(
            maps.vtec.sel(longitude=ours), pacific.vtec.sel(longitude=theirs)
        )
    assert maps.vtec.sel(longitude=slice(-150, 150)).isnull().all()


@given(st.lists(st.one_of(st.floats(-99, 999), st.just(np.nan)), min_size=4, max_size=4))
def test_any_values_are_written_to_a_hundredth(values):
    maps = make_maps(hours=(0,), grid=(np.array([0, 0.25]), np.array([-10.25, -10.0])))
    maps.vtec.values[:] = np.reshape(values, (1, 2, 2))
    xr.testing.assert_allclose(read_ionex(write_ionex(maps)), maps, atol=0.0151)


def test_a_value_is_never_written_as_the_missing_mark_nor_overflows():
    assert read_ionex(write_ionex(make_maps(value=99.99))).vtec.notnull().all()
    with pytest.raises(IonodaskError, match="does not fit"):
        write_ionex(make_maps(value=1e5))


@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("CODG2310.07I", "codg"),
        ("uqrg1150.19i.Z.txt", "uqrg"),
        ("codg0010 (1).20i", "codg"),
        ("COD0OPSFIN_20230010000_01D_01H_GIM.INX.gz", "codg"),
        ("COD0OPSRAP_20230010000_01D_01H_GIM.INX", "corg"),
        ("IGS0OPSRAP_20243490000_01D_02H_GIM.INX", "igrg"),
        ("upc0opsrap_20230010000_01d_15m_gim.inx", "uqrg"),
        ("COD0OPSPRD_20230010000_01D_01H_GIM.INX", "cod0opsprd"),
        ("split-1.19i", None),
    ],
)
def test_igs_names(name, product):
    assert igs_product(name) == product


def test_other_names_give_their_stem():
    assert {stem_product(n) for n in ("split-1.19i", "SPLIT-1.19I.gz", "split-1.19i.txt")} == {
        "split-1"
    }
