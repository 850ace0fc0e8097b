"""Compile ionodask's kernels, by running each path through them on a few simulated occultations."""

import tempfile
from pathlib import Path

import ionodask
from ionodask.methods.registry import BUILT_IN


def compile_kernels(folder: Path) -> None:
    store, simulated = folder / "store.zarr", folder / "simulated"
    kinds = ["ionPrf", "ionPhs", "podTec", "maps", "ionosondes", "insitu"]
    ionodask.simulate(simulated, occultations=200, ionosphere="analytic", kinds=kinds)
    ionodask.ingest(store, simulated)
    ionodask.retrieve(store, method=list(BUILT_IN), maps="simg")
    ionodask.retrieve(store, method="joint", name="without-maps")
    for source in kinds[:3]:
        ionodask.retrieve(store, source=source, name=f"from-{source.lower()}")
    ionodask.retrieve(store, name="even", settings={"gmrion": {"levels": 300}})
    ionodask.invert(ionodask.open_rays(store)).compute()
    ionodask.coverage(store, profiles="abel")
    ionodask.validate.ionosondes(store, profiles=["abel"])
    ionodask.validate.insitu(store, profiles=["abel"])
    ionodask.validate.profiles(store, profiles=["abel"], reference=simulated / "truth.nc")
    ionodask.assess.grid(store)
    ionodask.assess.ionosondes(store)
    ionodask.maps.sample(store, latitude=0.0, longitude=0.0)
    ionodask.export(store, "profiles/abel", folder / "peaks.csv")
    ionodask.report(store, folder / "report.html", profiles=["abel", "joint"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compile_kernels(Path(scratch))
