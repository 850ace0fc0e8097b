"""Layers against the Athens digisonde, and sporadic E on real and on simulated days.

python benchmarks/layers.py DATA [--occultations 1500] [--keep FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import ionodask
from ionodask.physics.constants import PLASMA

ATHENS = (38.0, 23.5)
JANUARY = {"start": "2015-01-01", "end": "2015-01-03"}


def against_athens(store: Path, data: Path) -> None:
    """Each profile takes the nearest sounding in time, within 15 minutes."""
    soundings = pd.read_csv(data / "athens" / "AT138_2015_01.csv")
    soundings["time"] = pd.to_datetime(soundings["Time"]).dt.tz_localize(None).astype("M8[ns]")
    rows = []
    for product in ("abel", "joint"):
        for km in (500, 1000, 1500):
            near = ionodask.open_profiles(store, product, near=(*ATHENS, km), **JANUARY)
            ours = ionodask.layers(near)[["b0", "b1", "nme"]].to_dataframe()
            ours["foe"] = np.sqrt(PLASMA * ours["nme"]) / 1e6
            close = {"direction": "nearest", "tolerance": pd.Timedelta(minutes=15)}
            pairs = pd.merge_asof(ours, soundings.sort_values("time"), on="time", **close)
            for name, theirs in (("b0", "B0"), ("b1", "B1"), ("foe", "foE")):
                both = pairs[[name, theirs]].dropna()
                error = both[name] - both[theirs]
                scores = error.median(), error.abs().median(), both.corr().iloc[0, 1]
                rows.append((theirs, product, km, len(both), both[theirs].median(), *scores))
    columns = ["quantity", "product", "km", "pairs", "Athens", "bias", "absolute", "r"]
    print(pd.DataFrame(rows, columns=columns).sort_values(columns[:3]).round(2).to_string())


def real_sporadic_e(store: Path) -> None:
    found = ionodask.irregularities(ionodask.open_rays(store, **JANUARY)).compute()
    rates = ionodask.climatology(found, "es", "latitude:-90,-55,-20,20,55,90")
    print(rates[["count", "mean"]].to_dataframe().round(3).to_string())
    print("heights:", found["es_height"].quantile([0.25, 0.5, 0.75]).values.round(1))
    fitted = ionodask.layers(ionodask.open_profiles(store, quality="good", **JANUARY))
    print(fitted[["topside_scale_height", "topside_gradient"]].to_dataframe().describe())


def simulated_sporadic_e(scratch: Path, occultations: int, layers: str) -> None:
    folder = scratch / f"{layers}-{occultations}"
    if not (folder / "truth.nc").exists():
        features = [layers, "slips", "calibration"]
        options = {"start": "2014-06-21", "ionosphere": "analytic", "kinds": "ionPrf"}
        ionodask.simulate(folder, occultations=occultations, features=features, **options)
    found = ionodask.irregularities(ionodask.open_rays(folder.glob("*.tar.gz")))
    truth = xr.load_dataset(folder / "truth.nc").drop_dims("altitude").to_dataframe()
    table = found[["es", "es_height"]].to_dataframe().join(truth.set_index("id"), rsuffix="_true")
    planted, slipped = table["es_tec"].abs(), table["slip_tec"].fillna(0) != 0
    groups = {
        "under 0.1 TECU": (planted < 0.1) & ~slipped,
        "the same, with a slip": (planted < 0.1) & slipped,
        "the same, at 80 to 140 km": (planted < 0.1) & table["slip_height"].between(80, 140),
        **{
            f"{low} to {high} TECU": planted.between(low, high)
            for low, high in ((0.1, 2), (2, 3), (3, 4), (4, 99))
        },
    }
    rates = {name: table["es"][rows].agg(["count", "sum", "mean"]) for name, rows in groups.items()}
    print(pd.DataFrame(rates).T.rename_axis(layers).round(3).to_string())
    errors = (table["es_height"] - table["es_height_true"]).abs()
    print(f"90% of heights are within {errors.quantile(0.9):.1f} km")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--occultations", type=int, default=1500)
    parser.add_argument("--keep", type=Path, help="keep the inputs in this folder, and reuse them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = options.keep or Path(temporary)
        store = scratch / "real.zarr"
        ionodask.ingest(store, options.data / "cdaac")
        ionodask.retrieve(store)
        real_sporadic_e(store)
        for layers in ("sporadic-e", "structures"):
            simulated_sporadic_e(scratch, options.occultations, layers)
        ionodask.retrieve(store, method="joint", **JANUARY)
        against_athens(store, options.data)


if __name__ == "__main__":
    main()
