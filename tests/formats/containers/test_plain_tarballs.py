import gzip
import io
import tarfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodask.formats.containers.plain_tarballs import NotPlainError, plain_files
from tests.samples import tarball

RNG = np.random.default_rng(2)
FILES = [(f"day 1/é{i}", b"CDF\x01" + RNG.bytes(127 * i)) for i in range(30)]
WHOLE = tarball(FILES, "w", format=tarfile.GNU_FORMAT)
MEMBERS = tarfile.open(fileobj=io.BytesIO(WHOLE)).getmembers()  # noqa: SIM115


def read(data, room=2**20):
    runs = plain_files(io.BytesIO(data), room)
    return [(name, files[at]) for files, names in runs for at, name in enumerate(names)]


@given(st.integers(11_000, 100_000), st.sampled_from([tarfile.GNU_FORMAT, tarfile.USTAR_FORMAT]))
def test_reads_what_tarfile_wrote_in_a_room_of_any_size(room, tar_format):
    assert read(tarball(FILES, format=tar_format), room) == FILES


def test_folders_are_passed_over():
    folder = tarfile.TarInfo("day 1")
    folder.type = tarfile.DIRTYPE
    assert read(gzip.compress(folder.tobuf(tarfile.GNU_FORMAT) + WHOLE)) == FILES


@pytest.mark.parametrize(
    "data",
    [
        b"",
        WHOLE,
        gzip.compress(b""),
        gzip.compress(FILES[20][1]),
        gzip.compress(WHOLE + WHOLE),
        gzip.compress(WHOLE) + b"more",
        gzip.compress(WHOLE[: MEMBERS[9].offset]),
        *(
            tarball([*FILES, last], format=tarfile.GNU_FORMAT)
            for last in [("notes", b"text"), ("empty", b""), ("a", b"CDF"), ("a" * 101, b"CDF\x01")]
        ),
        tarball([("a" * 90 + "/" + "b" * 90, b"CDF\x01")], format=tarfile.USTAR_FORMAT),
        tarball([("large", b"CDF\x01" * 2**18)]),
    ],
    ids=len,
)
def test_anything_else_is_given_up(data):
    with pytest.raises(NotPlainError):
        read(data)


@given(st.sampled_from(MEMBERS), st.integers(0, 511), st.integers(1, 255))
def test_a_damaged_header_never_changes_a_file(member, position, bits):
    data = bytearray(WHOLE)
    data[member.offset + position] ^= bits
    try:
        found = read(gzip.compress(data, 1))
    except NotPlainError:
        return
    assert found == FILES and 148 <= position < 156  # The checksum, or the bytes that end it.


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_cut_or_damaged_stream_never_passes(share, bits):
    data = bytearray(gzip.compress(WHOLE, 1))
    at = 10 + int(share * (len(data) - 10))
    with pytest.raises(NotPlainError):
        read(bytes(data[:at]))
    data[at] ^= bits
    try:
        found = read(bytes(data))
    except NotPlainError:
        return
    assert found == FILES  # Deflate has a few bits that mean nothing.
