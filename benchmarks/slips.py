"""What becomes of planted cycle slips and frozen runs, and how often sound files are flagged.

    python benchmarks/slips.py SOURCE...

Each SOURCE is a tarball or a folder of one kind of file: ionPhs, podTec or ionPrf. Each occultation
that passes every check gets one fault at a time, at a random sample: a slip of 1.8 to 50 TECU, or a
run frozen for 10 to 60 samples. The classic NmF2 is compared with that of the untouched file.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from classic import read

from ionodask.core.codes import Kind
from ionodask.core.records import Array, Samples
from ionodask.methods.abel.classic_methods import classic_peaks
from ionodask.methods.settings import Settings
from ionodask.physics.constants import GPS_L1, GPS_L2, tecu_per_metre
from ionodask.rays.from_samples import rays_from_samples
from ionodask.rays.slips import SLIP_FLAGS, flag_slips

TRIALS = 3000


def peaks(samples: Samples) -> dict[str, Array]:
    return classic_peaks(rays_from_samples(samples, Settings()), Settings())


def planted(samples: Samples, fault: str, generator: np.random.Generator) -> Samples:
    """With one fault in each occultation."""
    names = ("l1", "l2") if samples.kind == Kind.ionPhs else ("tec",)
    unit = tecu_per_metre(GPS_L1, GPS_L2) if samples.kind == Kind.ionPhs else 1.0
    changed = {name: samples.columns[name].copy() for name in names}
    for first, end in zip(samples.offsets[:-1], samples.offsets[1:], strict=True):
        at = generator.integers(first + 1, end - 10)
        if fault == "slip":
            size = generator.choice([-1, 1]) * 1.8 * (50 / 1.8) ** (generator.random() ** 2)
            # Calibration leaves an ionPrf file's top right.
            side = slice(first, at) if samples.kind == Kind.ionPrf else slice(at, end)
            changed[names[0]][side] += size / unit
        else:
            last = min(at + generator.integers(10, 61), end)
            for values in changed.values():
                values[at:last] = values[at - 1]
    return replace(samples, columns=samples.columns | changed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sources", type=Path, nargs="+")
    print("| Input | Fault | Trials | Flagged | Within 2% | Unflagged, 10% off | Worst unflagged |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for source in parser.parse_args().sources:
        samples, generator = read(source), np.random.default_rng(0)
        clean = peaks(samples)
        passing = (clean["status"] == 0) & (clean["quality"] & ~SLIP_FLAGS == 0)
        rays = rays_from_samples(samples, Settings())
        start = time.process_time()
        flag_slips(rays)
        cost = (time.process_time() - start) / len(rays) * 1e6
        share = np.mean(clean["quality"][passing] != 0)
        print(f"| {source.name} | none ({cost:.1f} µs) | {passing.sum()} | {share:.1%} | | | |")
        chosen = np.flatnonzero(passing & (clean["quality"] == 0))
        sound = samples.take(chosen)
        for fault in ("slip", "frozen"):
            made = [
                peaks(planted(sound, fault, generator)) for _ in range(TRIALS // len(sound) + 1)
            ]
            error = np.concatenate([abs(m["nmf2"] / clean["nmf2"][chosen] - 1) for m in made])
            flagged = np.concatenate([(m["quality"] != 0) | (m["status"] != 0) for m in made])
            print(
                f"| {source.name} | {fault} | {len(error)} | {flagged.mean():.1%} "
                f"| {np.mean(error < 0.02):.1%} | {np.sum(error[~flagged] > 0.1)} "
                f"| {error[~flagged].max(initial=0):.1%} |"
            )


if __name__ == "__main__":
    main()
