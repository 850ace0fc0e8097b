"""Every method's error: against the truth of simulated days, and between real neighbours.

    python benchmarks/accuracy.py DATA [--tables methods shared days real]

DATA is the folder of test data. The table `days` simulates its own input.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

import ionodask
from ionodask.fields.ionosphere import Ionosphere
from ionodask.simulation.constellations import CONSTELLATIONS
from ionodask.simulation.simulated_day import Scenario

BANDS = (90, 700), (90, 150), (150, 250), (250, 500)
SHARED_DAYS = "simulated", "days/physics", "days/equatorial", "days/waves", "days/rough"
ROUGH = {"features": "structures,calibration"}
#: No constant was chosen by these seeds.
DAYS: dict[str, dict[str, Any]] = {
    "COSMIC-1, solar maximum, rough": {"start": "2014-03-21", **ROUGH},
    "COSMIC-1, solar minimum, waves": {
        "start": "2008-12-21",
        "flux": 68,
        "features": "shapes,waves",
    },
    "COSMIC-2, rough": {"constellation": "cosmic2", "start": "2022-06-10", **ROUGH},
    "CHAMP, 4 days": {
        "constellation": "champ",
        "start": "2003-01-09",
        "days": 4,
        "features": "shapes",
    },
}


def product(store: Path, name: str) -> xr.Dataset:
    """A retrieval, in memory."""
    return ionodask.open_store(store)[f"profiles/{name}"].to_dataset().load()


def against_truth(profiles: xr.Dataset, truth_file: Path) -> dict[str, float]:
    """RMS errors as shares of the classic inversion's, and the share of errors within one sigma."""
    with xr.open_dataset(truth_file) as file:
        truth = file.load().swap_dims(occultation="id").sel(id=profiles["id"].values.tolist())
    altitude, true = truth["altitude"].values, truth["ne"].values.astype(float)
    error = profiles["ne"].interp(altitude=altitude).values - true
    classic = truth["ne_abel"].values - true

    def ratio(ours: np.ndarray, theirs: np.ndarray) -> float:
        both = np.isfinite(ours + theirs)
        return float(np.linalg.norm(ours[both]) / np.linalg.norm(theirs[both]))

    bands = {f"{low}-{high} km": (altitude >= low) & (altitude <= high) for low, high in BANDS}
    scores = {name: ratio(error[:, band], classic[:, band]) for name, band in bands.items()}
    peak = np.nanmax(true[:, altitude > 150], axis=1)
    peaks = profiles["nmf2"].values, np.nanmax(truth["ne_abel"].values[:, altitude > 150], axis=1)
    scores["NmF2"] = ratio(peaks[0] / peak - 1, peaks[1] / peak - 1)
    if "ne_sigma" in profiles:
        sigma = profiles["ne_sigma"].interp(altitude=altitude).values
        normalised = {"Ne": (error / sigma)[:, bands["90-700 km"]]}
        normalised["NmF2"] = (peaks[0] - peak) / profiles["nmf2_sigma"].values
        layer = np.where(altitude > 150, true, np.nan)
        missed = profiles["hmf2"].values - altitude[np.nanargmax(layer, axis=1)]
        normalised["hmF2"] = missed / profiles["hmf2_sigma"].values
        scores |= within_sigmas(normalised)
    return scores


def within_sigmas(errors: dict[str, np.ndarray]) -> dict[str, float]:
    """The shares of errors, given in sigmas, that are within one and two."""
    return {
        f"{name} in {count} sigma": float(np.mean(np.abs(values[np.isfinite(values)]) < count))
        for name, values in errors.items()
        for count in (1, 2)
    }


def true_ionosphere(folder: Path, day: np.datetime64) -> Ionosphere:
    """Of a day that `simulate` wrote to a folder."""
    with xr.open_dataset(folder / "truth.nc") as truth:
        made = json.loads(truth.attrs["settings"])
    known = {name: made[name] for name in ("ionosphere", "flux", "weather", "noise", "seed")}
    features = tuple(made.get("features", ()))
    scenario = Scenario(CONSTELLATIONS["cosmic1"], 0, kinds=(), features=features, **known)
    return scenario.ionosphere_on(day)


def against_true_peaks(fitted: Ionosphere, folder: Path) -> dict[str, float]:
    """A fitted ionosphere's peaks on a global grid of equal areas, six times on its first day."""
    day = np.datetime64(int(fitted.spans[0, 0]), "s")
    time = day + np.arange(1, 24, 4)[:, None, None] * np.timedelta64(1, "h")
    grid = time, np.degrees(np.arcsin(np.linspace(-0.95, 0.95, 20)))[:, None], np.arange(5, 360, 20)
    ours, true = fitted.peak(*grid), true_ionosphere(folder, day.astype("M8[D]")).peak(*grid)
    errors = {
        title: ((ours[name] - true[name]) / ours[f"{name}_sigma"]).values
        for title, name in (("NmF2", "nmf2"), ("hmF2", "hmf2"))
    }
    return {"NmF2": float(abs(np.log(ours["nmf2"] / true["nmf2"])).mean())} | within_sigmas(errors)


def neighbours(profiles: xr.Dataset) -> np.ndarray:
    """The pairs of occultations whose peaks are within 700 km and an hour of each other."""
    rows = np.flatnonzero(profiles["status"].values == 0)
    north, east = (
        np.radians(profiles[f"peak_{x}"].values[rows]) for x in ("latitude", "longitude")
    )
    places = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    pairs = rows[KDTree(6371 * places).query_pairs(700, output_type="ndarray")]
    times = profiles["time"].values[pairs]
    return pairs[np.abs(times[:, 0] - times[:, 1]) <= np.timedelta64(1, "h")]


def disagreement(profiles: xr.Dataset, pairs: np.ndarray) -> np.ndarray:
    """From 100 to 240 km, as a share of NmF2 (median); and in NmF2 (mean absolute log ratio)."""
    low = profiles["ne"].sel(altitude=slice(100, 240)).values[pairs]
    peaks = profiles["nmf2"].values[pairs]
    below = np.nanmean(np.abs(low[:, 0] - low[:, 1]), axis=1) / peaks.mean(axis=1)
    return np.array([np.nanmedian(below), np.nanmean(np.abs(np.log(peaks[:, 0] / peaks[:, 1])))])


def against_neighbours(profiles: xr.Dataset, classic: xr.Dataset) -> dict[str, float]:
    """What can be measured without a truth. Disagreements are shares of the classic ones."""
    pairs = neighbours(classic)
    clean = pairs[(classic["quality"].values[pairs] == 0).all(axis=1)]
    every, unflagged = (
        disagreement(profiles, p) / disagreement(classic, p) for p in (pairs, clean)
    )
    least = profiles["ne"].sel(altitude=slice(90, 500)).min("altitude")
    return {
        "retrieved": float((profiles["status"] == 0).mean()),
        "below -1e10": float((least < -1e10).mean()),
        "pairs, 100-240 km": every[0],
        "pairs, NmF2": every[1],
        "unflagged pairs, NmF2": unflagged[1],
    }


def _joint(store: Path) -> None:
    ionodask.retrieve(store, method=["gim", "joint"], maps="simg")
    ionodask.retrieve(store, method="joint", name="joint-no-maps")


def methods(data: Path, scratch: Path) -> dict[str, dict[str, float]]:
    """Every method, on the simulated day of the test data."""
    folder, store = data / "simulated", scratch / "methods.zarr"
    ionodask.ingest(store, *folder.glob("ionPrf_*"), *folder.glob("simg*"))
    ionodask.retrieve(store, method=["abel", "bending", "model"])
    for placement in "sum", "tec", "density":
        ionodask.retrieve(store, method="gim,grid,gim-grid", maps="simg", placement=placement)
    _joint(store)
    names = sorted(ionodask.info(store)["profiles"].keys() - {"cdaac"})
    return {name: against_truth(product(store, name), folder / "truth.nc") for name in names}


def shared(data: Path, scratch: Path) -> dict[str, dict[str, float]]:
    """`gim` and `joint` on the simulated days of the test data, which two other programs made."""
    rows = {}
    for title in SHARED_DAYS:
        folder, store = data / title, scratch / f"{Path(title).name}.zarr"
        ionodask.ingest(store, *folder.glob("ionPrf_*"), *folder.glob("simg*"))
        _joint(store)
        for name in "gim", "joint", "joint-no-maps":
            rows[f"{title}: {name}"] = against_truth(product(store, name), folder / "truth.nc")
    return rows


def days(data: Path, scratch: Path) -> dict[str, dict[str, float]]:
    """Profiles and the fitted ionosphere on other orbits and seasons, from `simulate`."""
    rows = {}
    for seed, (title, options) in enumerate(DAYS.items(), 100):
        folder, store = scratch / str(seed), scratch / f"{seed}.zarr"
        common: dict[str, Any] = {"kinds": "ionPrf,maps", "ionosphere": "analytic", "seed": seed}
        ionodask.simulate(folder, occultations=600, **common, **options)
        ionodask.ingest(store, *folder.glob("ionPrf_*"), *folder.glob("simg*"))
        _joint(store)
        for name in "gim", "joint", "joint-no-maps":
            rows[f"{title}: {name}"] = against_truth(product(store, name), folder / "truth.nc")
        for name in "joint", "joint-no-maps":
            fitted = ionodask.open_ionosphere(store, name)
            rows[f"{title}: {name}, grid"] = against_true_peaks(fitted, folder)
    return rows


def real(data: Path, scratch: Path) -> dict[str, dict[str, float]]:
    """The methods that need no maps, on the real days of the test data."""
    store, names = scratch / "real.zarr", ["abel", "grid", "model", "joint"]
    ionodask.ingest(store, *(data / "cdaac").glob("ionPrf_*.tar.gz"))
    ionodask.retrieve(store, method=names)
    with mock.patch("ionodask.methods.joint.joint_inversion.filter_detail", return_value=1.0):
        ionodask.retrieve(store, method="joint", name="joint-undamped")
    names.append("joint-undamped")
    return {
        name: against_neighbours(product(store, name), product(store, "abel")) for name in names
    }


def main() -> None:
    """Print the tables."""
    tables = {each.__name__: each for each in (methods, shared, days, real)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    options = parser.parse_args()
    for name in options.tables:
        with tempfile.TemporaryDirectory() as scratch:
            rows = pd.DataFrame.from_dict(tables[name](options.data, Path(scratch)), orient="index")
        print(rows.to_string(float_format="%.3f", na_rep=""), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
