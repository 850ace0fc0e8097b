import gzip
import io
import tarfile
import tracemalloc
import zipfile

import ncompress
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodask.formats.containers.tarballs import members
from tests.samples import tarball

RNG = np.random.default_rng(1)
FILES = [(f"day 1/{'é' * i * 3}/f{i}", b"x" + RNG.bytes(700 * i)) for i in range(25)]
NAMED = [(f"a::{name}", data) for name, data in FILES]


def read(data):
    found = list(members(io.BytesIO(data), "a"))
    return [(m.name, m.data) for m in found if not m.fault], [m for m in found if m.fault]


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
@pytest.mark.parametrize(
    "tar_format", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT, tarfile.USTAR_FORMAT]
)
def test_reads_what_tarfile_wrote(mode, tar_format):
    assert read(tarball(FILES, mode, format=tar_format)) == (NAMED, [])


def test_other_containers():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.tgz", tarball([("x.Z", ncompress.compress(b"text"))]))
    assert read(buffer.getvalue()) == ([("a::inner.tgz::x.Z", b"text")], [])
    assert read(gzip.compress(gzip.compress(b"twice"))) == ([("a", b"twice")], [])
    assert read(tarball(FILES) + bytes(100)) == (NAMED, [])
    assert read(b"") == ([("a", b"")], [])


@given(st.sampled_from(["w", "w:gz"]), st.floats(0.01, 0.93))
def test_a_cut_tarball_gives_every_file_that_tarfile_recovers(mode, share):
    whole = tarball(FILES, mode)
    cut = whole[: int(len(whole) * share)]
    recovered = 0
    try:
        with tarfile.open(fileobj=io.BytesIO(cut), mode="r|*") as archive:
            for member in archive:
                recovered += len(archive.extractfile(member).read()) == member.size
    except tarfile.TarError:
        pass
    good, (bad,) = read(cut)
    assert good == NAMED[: len(good)] and len(good) >= recovered
    assert bad.name == "a" and "cut off" in bad.fault and not bad.taints


@given(st.integers(20, 200_000), st.integers(1, 255))
def test_a_flipped_byte_never_passes_for_good_data(position, bits):
    data = bytearray(tarball(FILES))
    data[position] ^= bits
    good, bad = read(bytes(data))
    assert bad or good == NAMED
    assert good == NAMED[: len(good)] or bad[-1].taints


def test_a_member_that_claims_a_huge_size_is_refused_unread():
    member = tarfile.TarInfo("huge")
    member.size = 2**40
    start = tarball(FILES[:2], "w", format=tarfile.GNU_FORMAT).rstrip(b"\0")
    good, bad = read(start + bytes(-len(start) % 512) + member.tobuf(tarfile.GNU_FORMAT))
    assert good == NAMED[:2]
    assert bad[0].name == "a::huge" and "limit of 512 MiB" in bad[0].fault


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_tarballs_joined_end_to_end(mode):
    joined = b"".join(tarball(FILES[i : i + 5], mode) for i in range(0, len(FILES), 5))
    assert read(joined) == (NAMED, [])


def test_a_blanked_member_is_not_taken_for_a_join():
    data = bytearray(tarball(FILES, "w"))
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        first, stop = (member.offset for member in archive.getmembers()[3:5])
    data[first:stop] = bytes(stop - first)
    good, (bad,) = read(bytes(data))
    assert good == NAMED[:2] and "blank" in bad.fault


def test_a_file_past_the_limit_is_refused_without_being_held():
    piece = gzip.compress(b"x" * 2**22)
    tracemalloc.start()
    good, (bad,) = read(piece * 129)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not good and "limit of 512 MiB" in bad.fault and peak < 2**26
    assert read(piece * 9) == ([("a", b"x" * 9 * 2**22)], [])


def test_a_joined_tarball_that_is_cut_in_its_first_header():
    good, (bad,) = read(tarball(FILES[:2], "w") + tarball(FILES[:1], "w")[:340])
    assert good == NAMED[:2] and "cut off after 2" in bad.fault
