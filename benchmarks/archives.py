"""Archives of any length for the benchmarks: one day of files, moved to other dates."""

import datetime as dt
import io
import re
import struct
import tarfile
from collections.abc import Iterator
from pathlib import Path

from isal import igzip

import ionodask

DAY_SIZE = 2000  # occultations: a good day of COSMIC-1
_FIRST_DAY = dt.datetime(2007, 1, 1)
_STAMP = re.compile(r"(\w{4})\.(\d{4}\.\d{3})(\.\d\d\.\d\d\.\w\d\d)")
_TIME_ATTRIBUTES = ("bottime", "toptime", "edmaxtime", "startTime")


def tar_members(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file in a tarball."""
    with tarfile.open(path, "r|gz") as archive:
        for member in archive:
            if stream := archive.extractfile(member):
                yield Path(member.name).name, stream.read()


def template(kind: str, real: Path | None, scratch: Path) -> list[tuple[str, bytes]]:
    """Files of one kind, from the tarballs in the folder `real`, or else simulated."""
    if real is None or not any(real.glob(f"{kind}_*.tar.gz")):
        real = scratch / f"template-{kind}"
        if not real.exists():
            ionodask.simulate(real, ionosphere="analytic", kinds=[kind], occultations=500)
    return [file for path in sorted(real.glob(f"{kind}_*.tar.gz")) for file in tar_members(path)]


def _moved(name: str, data: bytes, day: dt.datetime, satellite: str) -> tuple[str, bytes]:
    """The same occultation, seen by another satellite on another day."""
    found = _STAMP.search(name)
    assert found
    stamp = f"{satellite}.{day:%Y.%j}{found[3]}"
    shift = (day - dt.datetime.strptime(found[2], "%Y.%j")).total_seconds()
    edited = bytearray(data.replace(found[0].encode(), stamp.encode()))
    for attribute in _TIME_ATTRIBUTES:
        if (at := edited.find(struct.pack(">i", len(attribute)) + attribute.encode())) > 0:
            at += 4 + -(-len(attribute) // 4) * 4 + 8
            struct.pack_into(">d", edited, at, struct.unpack_from(">d", edited, at)[0] + shift)
    return name.replace(found[0], stamp), bytes(edited)


def write_days(files: list[tuple[str, bytes]], count: int, folder: Path) -> list[Path]:
    """Daily tarballs with `count` distinct occultations in all. Those that exist are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    kind, paths = files[0][0].partition("_")[0], []
    for number, first in enumerate(range(0, count, DAY_SIZE)):
        day, size = _FIRST_DAY + dt.timedelta(number), min(DAY_SIZE, count - first)
        paths.append(folder / f"{kind}_{size}_{day:%Y_%j}.tar.gz")
        if paths[-1].exists():
            continue
        taken: set[str] = set()
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w", format=tarfile.GNU_FORMAT) as archive:
            for index in range(size):
                # The first satellite that has no occultation with this stamp yet.
                for satellite in range(1 + index % 6, 1000):
                    name, data = _moved(*files[index % len(files)], day, f"C{satellite:03d}")
                    if name not in taken:
                        break
                taken.add(name)
                member = tarfile.TarInfo(name)
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
        unfinished = paths[-1].with_suffix(".part")
        unfinished.write_bytes(igzip.compress(buffer.getbuffer(), 2))
        unfinished.rename(paths[-1])
    return paths
