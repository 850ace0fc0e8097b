"""Layers against the Athens digisonde, and sporadic E on real and on simulated days.

python benchmarks/layers.py DATA [--occultations 1000] [--keep FOLDER]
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
    rays = ionodask.open_rays(store, **JANUARY).compute()
    found = ionodask.irregularities(rays).compute()
    rates = ionodask.climatology(found, "es", "latitude:-90,-55,-20,20,55,90")
    print(rates[["count", "mean"]].to_dataframe().round(3).to_string())
    print("heights:", found["es_height"].quantile([0.25, 0.5, 0.75]).values.round(1))
    rng, count = np.random.default_rng(0), rays.sizes["occultation"]
    height = xr.DataArray(rng.uniform(85, 135, count), dims="occultation")
    size = height.copy(data=1.81 * rng.integers(1, 20, count) * rng.choice([-1, 1], count))
    slipped = ionodask.irregularities(rays.assign(tec=rays.tec + size * (rays.altitude < height)))
    alarms = slipped["es"].values[found["es"].values == 0]
    print(f"an unmended slip at 85 to 135 km makes a layer in {alarms.sum():.0f} of {len(alarms)}")
    fitted = ionodask.layers(ionodask.open_profiles(store, quality="good", **JANUARY))
    print(
        fitted[["topside_scale_height", "topside_gradient"]]
        .to_dataframe()
        .median(numeric_only=True)
    )


def simulated_sporadic_e(scratch: Path, occultations: int) -> None:
    folder = scratch / f"sporadic-e-{occultations}"
    if not (folder / "truth.nc").exists():
        features = ["sporadic-e", "slips", "calibration"]
        options = {"start": "2014-06-21", "ionosphere": "analytic", "kinds": "ionPrf"}
        ionodask.simulate(folder, occultations=occultations, features=features, **options)
    found = ionodask.irregularities(ionodask.open_rays(folder.glob("*.tar.gz")))
    truth = xr.load_dataset(folder / "truth.nc").drop_dims("altitude").to_dataframe()
    table = found[["es", "es_height"]].to_dataframe()
    table = table.join(truth.set_index("id").add_suffix("_true"))
    planted, slipped = table["es_tec_true"].abs(), table["slip_tec_true"].fillna(0) != 0
    groups = {
        "under 0.1 TECU": (planted < 0.1) & ~slipped,
        "the same, with a slip": (planted < 0.1) & slipped,
        "the same, at 80 to 140 km": (planted < 0.1) & table["slip_height_true"].between(80, 140),
        **{
            f"{low} to {high} TECU": planted.between(low, high)
            for low, high in ((0.1, 2), (2, 3), (3, 4), (4, 99))
        },
    }
    rates = {name: table["es"][rows].agg(["count", "sum", "mean"]) for name, rows in groups.items()}
    print(pd.DataFrame(rates).T.round(3).to_string())
    errors = (table["es_height"] - table["es_height_true"]).abs()
    print(f"90% of heights are within {errors.quantile(0.9):.1f} km")


def without_layers(data: Path) -> None:
    """A simulated day with bubbles, aurora and polar patches, and no sporadic E."""
    rays = ionodask.open_rays((data / "days" / "rough").glob("*.tar.gz"))
    found = ionodask.irregularities(rays)["es"].to_pandas()
    print(f"false alarms on the rough day: {found.sum():.0f} of {found.count()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--occultations", type=int, default=1000)
    parser.add_argument("--keep", type=Path, help="keep the inputs in this folder, and reuse them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = options.keep or Path(temporary)
        store = scratch / "real.zarr"
        ionodask.ingest(store, options.data / "cdaac")
        ionodask.retrieve(store)
        real_sporadic_e(store)
        simulated_sporadic_e(scratch, options.occultations)
        without_layers(options.data)
        ionodask.retrieve(store, method="joint", **JANUARY)
        against_athens(store, options.data)


if __name__ == "__main__":
    main()
