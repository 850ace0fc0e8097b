"""Run the study's descriptions on the test data, and print what docs/study.md gives as ours.

    python benchmarks/study.py DATA FOLDER [--only NAME...]

DATA is the folder of test data. Each description runs in a folder of its own in FOLDER, where its
tables and figures stay. Where no real file serves, one simulated day does.
"""

import argparse
import contextlib
import shutil
from pathlib import Path

import pandas as pd
import xarray as xr

import ionodask
from ionodask.campaign.description import load_description
from ionodask.formats.containers.compression import read_file
from ionodask.formats.ionex.ionex_reader import read_ionex
from ionodask.formats.ionex.ionex_writer import write_ionex

STUDY = Path(__file__).resolve().parents[1] / "configs" / "study"
SOUTH_AMERICA = {"latitude": slice(-45, 25), "longitude": slice(-100, -10)}

_SCORES = "profiles station window count mae"
#: For each description: its tables, the rows to show, and their columns.
SHOWN = {
    "grid": [
        (name, "region == 'global' and neighbours == 'diagonal'", "maps period weighted mae")
        for name in ("grid-weeks", "grid-uq6")
    ],
    "ionosonde-pairs": [
        (name, "count > 0", "station from_station distance ratio clock count rms rms_without_map")
        for name in ("ionosonde-pairs", "ionosonde-pairs-slab", "ionosonde-pairs-filtered")
    ],
    "ionosonde-years": [("ionosonde-years", "count > 0", "station from_station rms improvement")],
    "positioning": [("positioning", "epochs > 0", "correction rms_3d mean_3d rms_improvement")],
    "hybrid": [("hybrid", "epochs > 0", "correction rms_3d mean_3d")],
    "hybrid-ionosondes": [("hybrid-inversions", "quantity == 'fof2'", _SCORES)],
    "coverage": [],
    "inversions": [("inversions-codg-ranking", "cases > 0", "")],
    "insitu": [("insitu", "window == 10 and height == 100 and hours == 4", "profiles match mae")],
    "gmrion-settings": [("gmrion-settings", "window == 20", "profiles quantity count mae")],
}


def inputs(name: str, data: Path, simulated: Path) -> dict[str, list[Path]]:
    """The files of each folder under `data/`."""
    if name == "grid":
        maps = "CODG2310.07I", "CODG2580.11I", "uqrg1150.19i.Z"
        return {"maps": [data / "ionex" / each for each in maps]}
    if name.startswith("ionosonde"):
        stations = sorted(data.glob("ionosonde/giro_2019/*part1.txt"))
        return {"maps": sorted(data.glob("ionex/uqrg*")), "ionosondes": stations}
    if name == "coverage":
        return {"occultations": sorted(data.glob("cdaac/*.tar.gz"))}
    if name in ("positioning", "hybrid"):
        codg = data / "ppp/codg0010.20i.Z"
        # CODG stands in for UQRG, so that UQ-6's steps run; their figures mean nothing.
        stand_in = [Path(shutil.copy(codg, "uqrg0010.20i.Z"))] if name == "positioning" else []
        regional = cut(data / "ppp/bsrg0010.20i", "regi0010.20i")
        return {"maps": [codg, *stand_in], "regional": [regional], "gnss": [*data.glob("ppp/*")]}
    if not (simulated / "truth.nc").exists():
        kinds = ["ionPrf", "ionPhs", "maps", "ionosondes", "insitu"]
        day = {"start": "2011-09-21", "occultations": 600, "ionosphere": "analytic"}
        ionodask.simulate(simulated, kinds=kinds, **day)
    (simg,) = simulated.glob("simg*")
    stations = sorted(simulated.glob("ionosondes/*"))
    return {
        "maps": [Path(shutil.copy(simg, each + simg.name[4:])) for each in ("codg", "uqrg")],
        "regional": [cut(simg, "regi" + simg.name[4:])],
        "occultations": [*simulated.glob("ionPrf*")],
        "phases": [*simulated.glob("ionPhs*")],
        "ionosondes": stations[:4] if name == "hybrid-ionosondes" else stations,
        "insitu": [*simulated.glob("insitu/*")],
    }


def cut(maps: Path, name: str) -> Path:
    """A global file's maps over South America, to stand in for a regional product."""
    Path(name).write_bytes(write_ionex(read_ionex(read_file(maps)).sel(SOUTH_AMERICA)))
    return Path(name)


def run(name: str, data: Path, simulated: Path) -> None:
    for folder, paths in inputs(name, data, simulated).items():
        Path("data", folder).mkdir(parents=True, exist_ok=True)
        for path in paths:
            with contextlib.suppress(FileExistsError):
                Path("data", folder, path.name).symlink_to(path.resolve())
    for step in load_description(STUDY / f"{name}.toml").steps:
        step()
    for table, rows, columns in SHOWN[name]:
        found = pd.read_csv(f"study/{table}.csv").query(rows)
        print(f"\n{table}.csv", found[columns.split() or found.columns].to_string(), sep="\n")
    if name == "coverage":
        print(xr.load_dataset("study/coverage-missions.nc")[["total", "share"]].to_dataframe())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=SHOWN, default=list(SHOWN))
    options = parser.parse_args()
    data, folder = options.data.resolve(), options.folder.resolve()
    for name in options.only:
        (folder / name).mkdir(parents=True, exist_ok=True)
        with contextlib.chdir(folder / name):
            run(name, data, folder / "simulated")


if __name__ == "__main__":
    main()
