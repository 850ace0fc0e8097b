"""The joint retrieval on the real days, where there is no truth to compare with.

    python benchmarks/real_days.py DATA [--figures DIR] [--tests e_layer athens ...]

DATA is the folder of test data. `--figures` draws `e_layer.png` and `most_corrected.png`.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import ionodask
from ionodask.core.codes import Quality

#: The sunspot number that goes with January 2015 in Chapman's law.
SUNSPOTS = 70
ATHENS = 38.0, 23.5
COLOURS = {"abel": "#D55E00", "joint": "#0072B2"}


def prepare(data: Path, store: Path) -> Path:
    """The real days, with `abel` and `joint`."""
    ionodask.ingest(store, *sorted((data / "cdaac").glob("ionPrf_*.tar.gz")))
    ionodask.retrieve(store, method="abel,joint")
    return store


def both(store: Path, first: str = "abel", second: str = "joint") -> tuple[xr.Dataset, ...]:
    """Two products in memory, on the occultations that both retrieved."""
    return xr.align(*(ionodask.open_profiles(store, name).load() for name in (first, second)))


def chapman(cosine: np.ndarray) -> np.ndarray:
    """NmE in m-3, from the cosine of the Sun's zenith angle."""
    return 1.24e10 * 0.81 * np.sqrt((180 + 1.44 * SUNSPOTS) * cosine)


def daytime_e(profiles: xr.Dataset) -> tuple[np.ndarray, np.ndarray, xr.DataArray]:
    """Where the Sun is high and no aurora is: its cosine, Ne near 113 km, and the profiles."""
    cosine = np.cos(np.radians(profiles["solar_zenith_angle"]))
    layer = profiles["ne"].sel(altitude=slice(108, 118)).median("altitude")
    kept = ((cosine > 0.3) & (abs(profiles["peak_latitude"]) < 55) & layer.notnull()).values
    return cosine.values[kept], layer.values[kept], profiles["ne"][kept]


def e_layer(store: Path, data: Path) -> dict[str, float]:
    """The median departure of the daytime E layer from Chapman's law."""
    found = {name: daytime_e(each) for name, each in zip(COLOURS, both(store), strict=True)}
    return {name: float(np.median(abs(ne / chapman(x) - 1))) for name, (x, ne, _) in found.items()}


def athens(store: Path, data: Path) -> dict[str, float]:
    """Against the ionosonde: the background at each sounding, and profiles within 15 degrees."""
    table = pd.read_csv(data / "athens" / "AT138_2015_01.csv")
    times = pd.to_datetime(table["Time"]).dt.tz_localize(None).to_numpy()
    peak = ionodask.open_ionosphere(store).peak(times, *ATHENS)
    scores = {"soundings": float(np.isfinite(peak["fof2"].values - table["foF2"]).sum())}
    for ours, theirs in ("fof2", "foF2"), ("hmf2", "hmF2"):
        error = (peak[ours].values - table[theirs]).dropna()
        scores[f"background {theirs}, RMS"] = float(np.sqrt(np.mean(error**2)))
        within = abs(error) < peak[f"{ours}_sigma"].values[error.index]
        scores[f"background {theirs}, in 1 sigma"] = float(within.mean())
    measured = table["foF2"].set_axis(times).dropna()
    for name, profiles in zip(COLOURS, both(store), strict=True):
        north, east = profiles["peak_latitude"] - ATHENS[0], profiles["peak_longitude"] - ATHENS[1]
        near = profiles["fof2"][((abs(north) <= 15) & (abs(east) <= 15)).values]
        then = measured.reindex(near["time"].values, method="nearest", tolerance="15min")
        scores[f"{name} foF2, mean error"] = float(abs(near.values - then).mean())
    return scores | {"profiles": float(then.count())}


def withheld(store: Path, data: Path) -> dict[str, float]:
    """The mean absolute log ratio of predicted to measured TEC."""
    table = ionodask.validate.rays(store)
    rows = table[table["quantity"] == "ln_tec"]
    return dict(zip(rows["profiles"], rows["mae"], strict=True))


def windows(store: Path, data: Path) -> dict[str, float]:
    """How far the peaks move, in the larger of their sigmas, when each day is fitted alone."""
    ionodask.retrieve(store, method="joint", name="daily", settings={"joint": {"max_days": 1}})
    daily, joint = both(store, "daily")
    moves = [
        abs(daily[x] - joint[x]) / np.maximum(daily[f"{x}_sigma"], joint[f"{x}_sigma"])
        for x in ("nmf2", "hmf2")
    ]
    unflagged = (daily["quality"] == 0) & (joint["quality"] == 0)
    return {
        "unflagged": float(unflagged.sum()),
        "over 4 sigma": float((np.maximum(*moves) > 4)[unflagged].sum()),
        "NmF2, RMS in sigmas": float(np.sqrt((moves[0][unflagged] ** 2).mean())),
        "hmF2, RMS in sigmas": float(np.sqrt((moves[1][unflagged] ** 2).mean())),
    }


def cut_short(rays: xr.Dataset, every: int, top: float = 500.0) -> tuple[xr.Dataset, np.ndarray]:
    """One in so many occultations ends at `top` km, and is off by up to 50 TECU; and which."""
    count = rays.sizes["occultation"]
    chosen = xr.DataArray(np.arange(count) % every == 0, dims="occultation")
    offset = chosen * np.random.default_rng(0).uniform(-50, 50, count)
    kept = ~chosen | (rays["altitude"] <= top)
    cut = rays.assign(tec=rays["tec"].copy(data=(rays["tec"] + offset).values))
    for name in (name for name, each in cut.variables.items() if each.ndim == 2):
        cut[name] = cut[name].where(kept)
    return cut, chosen.values


def changes(cut: xr.Dataset, whole: xr.Dataset) -> dict[str, float]:
    """Of truncated occultations' peaks, from those of the whole ones: medians."""
    return {
        "retrieved": float((cut["status"] == 0).mean()),
        "NmF2": float(abs(cut["nmf2"] / whole["nmf2"] - 1).median()),
        "hmF2, km": float(abs(cut["hmf2"] - whole["hmf2"]).median()),
        "NmF2's sigma, times": float((cut["nmf2_sigma"] / whole["nmf2_sigma"]).median()),
        "hmF2's sigma, times": float((cut["hmf2_sigma"] / whole["hmf2_sigma"]).median()),
    }


def truncated(store: Path, data: Path) -> dict[str, float]:
    """A third of the occultations cut at 500 km, and given an offset."""
    rays, chosen = cut_short(ionodask.open_rays(store).load(), 3)
    cut = ionodask.invert(rays, "joint").isel(occultation=chosen)
    return changes(cut, ionodask.open_profiles(store, "joint").load())


def flags(store: Path, data: Path) -> dict[str, float]:
    """The share of the profiles that has each flag."""
    quality = ionodask.open_profiles(store, "joint")["quality"].values
    return {str(flag.name): float(np.mean(quality & flag > 0)) for flag in Quality}


def draw_e_layer(store: Path, out: Path) -> None:
    """The daytime profiles' spread, and the E layer against the Sun's height."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, *panels = figure.subplots(1, 3)
    panels[1].sharey(panels[0])
    titles = {"abel": "classic", "joint": "joint"}
    for (name, colour), profiles, axes in zip(COLOURS.items(), both(store), panels, strict=True):
        cosine, layer, ne = daytime_e(profiles)
        ne = ne.sel(altitude=slice(80, 200)).dropna("altitude", thresh=len(layer) // 2) / 1e11
        low, middle, high = ne.quantile([0.1, 0.5, 0.9], "occultation")
        left.fill_betweenx(ne["altitude"], low, high, color=colour, alpha=0.25, linewidth=0)
        left.plot(middle, ne["altitude"], color=colour, label=titles[name])
        axes.plot(cosine, layer / 1e11, ".", color=colour, markersize=3)
        line = np.linspace(0.3, 1)
        axes.plot(line, chapman(line) / 1e11, "k", label="Chapman's law")
        departure = np.median(abs(layer / chapman(cosine) - 1))
        axes.set(xlabel="cos(solar zenith angle)", ylabel="Ne at 108-118 km (10¹¹ m⁻³)")
        axes.set(ylim=(-3, 5), title=f"{titles[name]}: median departure {departure:.0%}")
    left.axvline(0, color="grey", linewidth=0.5)
    left.set(xlabel="Ne (10¹¹ m⁻³)", ylabel="altitude (km)", title="median, and 10 to 90%")
    left.legend(loc="lower right")
    panels[1].legend(loc="lower right")
    figure.suptitle(f"{len(layer)} real daytime COSMIC-1 profiles, 1 to 3 January 2015")
    figure.savefig(out, dpi=110)


def draw_most_corrected(store: Path, out: Path) -> None:
    """The hundred profiles that differ most from the classic ones, each with its `quality`."""
    abel, joint = both(store)
    change = abs(joint["ne"] - abel["ne"]).sel(altitude=slice(90, 700)).mean("altitude")
    order = np.argsort(-(change / np.minimum(abel["nmf2"], joint["nmf2"])).values)[:100]
    figure = Figure(figsize=(20, 18))
    figure.subplots_adjust(0.01, 0.01, 0.99, 0.98, 0.05, 0.2)
    for axes, row in zip(figure.subplots(10, 10).flat, order, strict=True):
        ours, height = joint.isel(occultation=row), joint["altitude"]
        band = ours["ne"] - ours["ne_sigma"], ours["ne"] + ours["ne_sigma"]
        axes.fill_betweenx(height, *band, color=COLOURS["joint"], alpha=0.3, linewidth=0)
        axes.plot(abel["ne"][row], height, color=COLOURS["abel"], linewidth=0.7)
        axes.plot(ours["ne"], height, color=COLOURS["joint"], linewidth=1)
        axes.axvline(0, color="grey", linewidth=0.5)
        axes.set(
            xticks=[], yticks=[], ylim=(60, 700), xlim=np.array([-1.5, 3]) * float(ours["nmf2"])
        )
        axes.set_title(f"{ours['id'].item()}: {int(ours['quality'])}", fontsize=8, pad=2)
    figure.savefig(out, dpi=90)


def main() -> None:
    """Print each test's figures."""
    tests = {f.__name__: f for f in (e_layer, athens, withheld, windows, truncated, flags)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--tests", nargs="*", choices=tests, default=list(tests))
    parser.add_argument("--figures", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        store = prepare(options.data, Path(scratch, "real.zarr"))
        for name in options.tests:
            scores = pd.Series(tests[name](store, options.data))
            print(name, scores.to_string(float_format="%.3f"), "", sep="\n", flush=True)
        if options.figures:
            draw_e_layer(store, options.figures / "e_layer.png")
            draw_most_corrected(store, options.figures / "most_corrected.png")


if __name__ == "__main__":
    main()
