"""Compile ionodask's kernels, by running each path through them on a few simulated occultations."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import ionodask
from ionodask.analysis.binning.cell_shuffle import EXACT_VALUES
from ionodask.methods.registry import BUILT_IN


def compile_kernels(folder: Path) -> None:
    store, simulated = folder / "store.zarr", folder / "simulated"
    kinds = ["ionPrf", "ionPhs", "podTec", "maps", "ionosondes", "insitu"]
    ionodask.simulate(
        simulated, occultations=200, ionosphere="analytic", features="all", kinds=kinds
    )
    ionodask.ingest(store, simulated)
    ionodask.retrieve(store, method=list(BUILT_IN), maps="simg")
    ionodask.retrieve(store, method="joint", name="without-maps")
    for source in kinds[:3]:
        ionodask.retrieve(store, source=source, name=f"from-{source.lower()}")
    ionodask.retrieve(store, name="even", settings={"gmrion": {"levels": 300}})
    ionodask.invert(ionodask.open_rays(store)).compute()
    analyse_profiles(store, simulated / "truth.nc")
    read_ionospheres(store, folder)
    ionodask.assess.grid(store)
    ionodask.assess.ionosondes(store)
    ionodask.maps.sample(store, latitude=0.0, longitude=0.0)
    ionodask.export(store, "profiles/abel", folder / "peaks.csv")
    ionodask.report(store, folder / "report.html", profiles=["abel", "joint"])


def analyse_profiles(store: Path, truth: Path) -> None:
    ionodask.coverage(store, profiles="abel")
    ionodask.validate.ionosondes(store, profiles=["abel"])
    ionodask.validate.insitu(store, profiles=["abel"])
    ionodask.validate.profiles(store, profiles=["abel"], reference=truth)
    ionodask.layers(ionodask.open_profiles(store)).compute()
    ionodask.irregularities(ionodask.open_rays(store)).compute()
    for variable in "nmf2", "ne":
        ionodask.climatology(store, variable, ["qd_latitude", "mlt"])
    # Only so many values are kept as histograms.
    levels = np.arange(100.0, 356.0)
    many = np.ones((EXACT_VALUES // len(levels) + 1, len(levels)), np.float32)
    ionodask.climatology(
        xr.DataArray(many, {"altitude": levels}, ("occultation", "altitude")), by=()
    )


def read_ionospheres(store: Path, folder: Path) -> None:
    model, track = folder / "model.nc", folder / "track.csv"
    ionodask.ionosphere.grid(store, step=360, cell=15, out=model)
    track.write_text("time,latitude,longitude,altitude\n2014-03-21T12:00,10,20,300\n")
    for source in store, model:
        ionodask.ionosphere.sample(source, track)
    ionodask.validate.rays(store, ionosphere=model)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compile_kernels(Path(scratch))
