import struct

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ionodask.core.errors import FormatError
from ionodask.formats.cdaac.cdaac_reader import read_cdaac
from ionodask.formats.containers.netcdf_classic import JoinedFiles, scan, write_classic
from tests.samples import ionprf, netcdf

NAME, FILE = ionprf()


@given(
    st.lists(st.sampled_from(["i1", "i2", "i4", "f4", "f8"]), min_size=1, max_size=4),
    st.integers(1, 9),
    st.sampled_from(["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"]),
    st.booleans(),
)
def test_reads_what_the_netcdf_library_wrote(dtypes, length, file_format, unlimited):
    rng = np.random.default_rng(length)
    variables = {f"v{i}": rng.uniform(-99, 99, length).astype(t) for i, t in enumerate(dtypes)}
    attrs = {"text": "a" * length, "short": np.int16(-7), "double": 2.5}
    data = netcdf(variables, attrs, file_format, unlimited)
    found = scan([b"odd", data], list(variables), [*attrs, "absent"])
    assert found.fault(0) and found.fault(1) is None
    for name, values in variables.items():
        assert found.lengths(name)[1] == length
        (read,) = found.values([name], np.array([1]), np.array([0, length]), "f8")
        np.testing.assert_array_equal(read, values)
    assert found.text("text")[1] == b"a" * length
    assert (found.number("short")[1], found.number("double")[1]) == (-7, 2.5)
    assert np.isnan(found.number("absent")[1])


def test_joined_files_outgrow_their_room_and_start_on_words():
    files, joined = [b"abcde", b"", b"fg", b"hijklmnop" * 3], JoinedFiles(10)
    for data in files:
        joined.append(data)
    assert [joined[at] for at in range(len(joined))] == files
    assert joined.starts == [0, 8, 8, 12] and len(joined.buffer) == 40


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
def test_packing_and_fill_values_but_not_valid_range(dtype):
    values = np.array([1, -999, 77, 500], dtype)
    packing = {"_FillValue": values[2], "scale_factor": 0.5, "add_offset": 1e9}
    variables = {"a": ("n", values, packing), "b": ("n", values, {"valid_range": [0, 100]})}
    found = scan([write_classic({"n": 4}, variables, {})], ["a", "b"], [])
    a, b = found.values(["a", "b"], np.array([0]), np.array([0, 4]), "f8")
    np.testing.assert_array_equal(a, [1e9 + 0.5, np.nan, np.nan, 1e9 + 250])
    np.testing.assert_array_equal(b, [1, np.nan, 77, 500])


def test_the_netcdf_library_reads_what_is_written():
    grid = np.arange(6, dtype="f4").reshape(2, 3)
    variables = {"grid": (("y", "x"), grid, {"units": "km"}), "x": ("x", np.arange(3), {})}
    data = write_classic({"y": 2, "x": 3}, variables, {"title": "São", "n": 3, "f": 0.1})
    with netCDF4.Dataset("memory", memory=data) as dataset:
        assert (dataset.title, dataset.n, dataset.f, dataset["grid"].units) == ("São", 3, 0.1, "km")
        np.testing.assert_array_equal(dataset["grid"][:], grid)
        np.testing.assert_array_equal(dataset["x"][:], [0, 1, 2])


@given(st.integers(0, len(FILE) - 1))
@settings(max_examples=200)
def test_a_file_cut_anywhere_is_refused(size):
    with pytest.raises(FormatError):
        read_cdaac(FILE[:size], NAME)


@given(st.lists(st.tuples(st.integers(0, 600), st.integers(0, 255)), min_size=1, max_size=4))
@settings(max_examples=600)
def test_a_mutated_header_is_refused_or_read_within_the_file(edits):
    data = bytearray(FILE)
    for position, value in edits:
        data[position] = value
    try:
        samples = read_cdaac(bytes(data), NAME)
    except FormatError as error:
        assert str(error)
    else:
        assert all(len(values) <= len(data) for values in samples.columns.values())


@pytest.mark.parametrize("claim", [2**31 - 1, 2**32 - 1, 10**6])
@pytest.mark.parametrize("position", [12, 16, 28, 36])
def test_a_huge_count_is_refused(position, claim):
    data = FILE[:position] + struct.pack(">I", claim) + FILE[position + 4 :]
    with pytest.raises(FormatError, match="header"):
        read_cdaac(data, NAME)
