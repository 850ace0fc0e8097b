"""The aided methods' sampling error on the simulated day, and negative densities on real days.

    python benchmarks/aided.py DATA

DATA is the folder of test data.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
import xarray as xr

import ionodask


def products(store: Path) -> dict[str, xr.Dataset]:
    """Every retrieval of a store, by the occultations' ids."""
    found = ionodask.open_store(store)["profiles"].children
    loaded = {name: node.to_dataset().load() for name, node in found.items() if name != "cdaac"}
    return {
        name: each.assign_coords(occultation=each["id"].values.tolist())
        for name, each in loaded.items()
    }


def rms(values: xr.DataArray) -> float:
    """Of all values that are there."""
    return float((values.astype(float) ** 2).mean() ** 0.5)


def simulated(folder: Path, store: Path) -> None:
    """How much a finer sampling of the maps changes `gim`."""
    ionodask.ingest(store, folder / "ionPrf_sim_2011_264.tar.gz", folder / "simg2640.11i")
    axis = {"altitude": {"bottom": 90, "top": 700, "step": 5}}
    ionodask.retrieve(store, method=["abel", "gim"], maps="simg", settings=axis)
    fine = axis | {"aided": {"sampling": 20}}
    ionodask.retrieve(store, method="gim", maps="simg", name="gim-20km", settings=fine)
    truth = xr.open_dataset(folder / "truth.nc")
    true = truth["ne"].assign_coords(occultation=truth["id"].values.tolist())
    found = products(store)
    moved = rms(found["gim"]["ne"] - found["gim-20km"]["ne"]) / rms(found["abel"]["ne"] - true)
    print(f"gim differs from gim-20km by {moved:.1%} of the classic error\n")


def real(folder: Path, store: Path) -> None:
    """Negative densities from 90 to 250 km."""
    ionodask.ingest(store, folder.glob("ionPrf_*.tar.gz"))
    ionodask.retrieve(store, method=["abel", "grid", "model"])
    rows = {}
    for name, each in products(store).items():
        low = each["ne"].sel(altitude=slice(90, 250))
        rows[name] = {
            "retrieved": int((each["status"] == 0).sum()),
            "% below -1e10": 100 * float((low.min("altitude") < -1e10).mean()),
            "% below -1e11": 100 * float((low.min("altitude") < -1e11).mean()),
            "mean negative part, 1e10 m-3": float(low.clip(max=0).mean()) / 1e10,
        }
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="%.2f"))


def main() -> None:
    """Print both results."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch:
        simulated(data / "simulated", Path(scratch, "simulated.zarr"))
        real(data / "cdaac", Path(scratch, "real.zarr"))


if __name__ == "__main__":
    main()
