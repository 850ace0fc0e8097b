"""The accuracy of the classic chain against ionPrf files.

    python benchmarks/classic.py PROFILES [RECORDS...]

PROFILES is a tarball of ionPrf files, or a folder of such files and tarballs. Their TEC is inverted
and compared with their own densities. RECORDS, likewise, hold ionPhs or podTec files of the same
occultations, whose NmF2 is compared with the profiles'.
"""

import argparse
import tarfile
from pathlib import Path

import numpy as np
from archives import tar_members

from ionodask.core.records import Array, Densities, Samples
from ionodask.formats.cdaac.cdaac_reader import read_many
from ionodask.methods.abel.classic_methods import invert_abel
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.settings import Settings
from ionodask.rays.from_samples import rays_from_samples


def read(source: Path) -> Samples:
    """Every occultation under `source`, which holds one kind of file."""
    files: dict[str, bytes] = {}
    for path in filter(Path.is_file, [source, *source.rglob("*")]):
        files.update(
            tar_members(path) if tarfile.is_tarfile(path) else {path.name: path.read_bytes()}
        )
    return read_many(list(files.values()), list(files), batch_samples=2**40).batches[0]


def profile_errors(samples: Samples) -> Array:
    """RMS of ours less the file's, from 150 km to 50 km below the top, over the peak."""
    rays, published = (rays_from_samples(samples, Settings(), published=p) for p in (False, True))
    assert published.published is not None
    ne, errors = invert_abel(rays).ne, []
    for row in np.flatnonzero((rays.status == 0) & (published.status == 0)):
        own, theirs = (slice(*each.offsets[row : row + 2]) for each in (rays, published))
        altitude = rays.altitude[own]
        inside = (altitude >= 150) & (altitude <= altitude[-1] - 50)
        given = np.interp(altitude[inside], published.altitude[theirs], published.published[theirs])
        errors.append(np.sqrt(np.mean((ne[own][inside] - given) ** 2)) / given.max())
    return np.array(errors)


def peaks(samples: Samples, published: bool) -> dict[bytes, float]:
    rays = rays_from_samples(samples, Settings(), published=published)
    densities = invert_abel(rays) if rays.published is None else Densities(rays.published)
    nmf2 = derive_profiles(rays, densities, Settings())["nmf2"]
    return {stamp: n for stamp, n in zip(samples.header["id"], nmf2, strict=True) if n > 0}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("profiles", type=Path)
    parser.add_argument("records", type=Path, nargs="*")
    options = parser.parse_args()
    profiles = read(options.profiles)
    reference = peaks(profiles, published=True)
    rows = [(options.profiles.name, "profile", len(profiles), profile_errors(profiles))]
    for path in options.records:
        records = read(path)
        ours = peaks(records, published=False)
        errors = [abs(ours[stamp] / reference[stamp] - 1) for stamp in ours.keys() & reference]
        rows.append((path.name, "NmF2", len(records), np.array(errors)))
    print("| Input | Of | Compared | Median | Worst |\n|---|---|--:|--:|--:|")
    for name, quantity, count, found in rows:
        median, worst = np.percentile(100 * found, [50, 100]) if len(found) else (np.nan, np.nan)
        print(f"| {name} | {quantity} | {len(found)} of {count} | {median:.5f}% | {worst:.5f}% |")


if __name__ == "__main__":
    main()
