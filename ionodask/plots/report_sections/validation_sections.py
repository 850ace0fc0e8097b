"""The products against a truth or each other, against ionosondes and against satellites."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ionodask.analysis.validate import validate
from ionodask.analysis.validation.reference_choice import reference_ionosphere
from ionodask.core.options import Names
from ionodask.datasets.product_names import products_of, retrieved
from ionodask.datasets.selected_peaks import SelectedProfiles
from ionodask.physics.time import to_datetime, to_seconds
from ionodask.plots.choices import QUANTITIES
from ionodask.plots.error_figures import errors_figure
from ionodask.plots.report_page import Section
from ionodask.plots.scatter_figures import PairSample, scatter_figure
from ionodask.store.reader import Store

#: Comparing whole profiles reads all their levels, so a larger store is sampled.
MOST_PROFILES = 100_000


def validation(
    store: Store,
    profiles: Names | None,
    reference: str | PathLike[str] | None,
    window: float,
    region: Names = (),
    **chosen: Any,
) -> Section:
    """Every comparison that the store has the data for, on the `chosen` selection."""
    section = Section("Validation")
    if not any(retrieved(store, name).any() for name in store.names("profiles")):
        return section
    products = products_of(store, profiles)
    compared = reference is not None or len(products) > 1
    if compared or store.names("ionosondes") or store.names("insitu"):
        section.text(
            "Products are compared on the occultations that all of them retrieved. Bias is ours "
            "minus the reference, and intervals are 95% confidence limits. A verdict says whether "
            "a product's mean absolute error (MAE) differs from the first product's."
        )
    if compared:
        with section.explaining():
            _against_profiles(section, store, products, reference or products[0], region, chosen)
    if store.names("ionosondes"):
        with section.explaining():
            _against_ionosondes(section, store, products, window, region, chosen)
    if store.names("insitu"):
        with section.explaining():
            _against_satellites(section, store, products, window, region, chosen)
    if not store.names("ionosondes") and not store.names("insitu"):
        section.note("The store has no ionosonde or in-situ data: ingest some to validate with.")
    return section


def _against_profiles(
    section: Section,
    store: Store,
    products: list[str],
    reference: str | PathLike[str],
    region: Names,
    chosen: dict[str, Any],
) -> None:
    name = str(reference).rpartition("/")[2]
    section.heading(f"Against {name}")
    options: dict[str, Any] = {"quality": "all"} | chosen
    if store.occultations > MOST_PROFILES:
        selected = SelectedProfiles.of(store, products, **options)
        times = np.sort(store.read(f"profiles/{products[0]}", "time")[selected.rows()[0]])
        if spare := max(len(times) - MOST_PROFILES, 0) // 2:
            first, last = to_datetime(times[[spare, -spare]]).astype("M8[D]")
            start = max(selected.selection.start, float(to_seconds(first)))
            end = min(selected.selection.end, float(to_seconds(last + 1)))
            options |= {"start": to_datetime(start)[()], "end": to_datetime(end)[()]}
            section.note(f"Of this large store, only {first} to {last} is compared here.")
    flagged = ", flagged profiles included" * (str(options["quality"]).lower() == "all")
    options |= {"profiles": products, "reference": reference}
    table = validate.profiles(store, by=("altitude", "magnetic_latitude"), **options)
    caption = f"Electron density minus that of {name}{flagged}."
    section.figure(errors_figure(table, products), caption)
    table = validate.profiles(store, by=(), **options)
    scores = readable_scores(table)
    if reference in store.names("profiles") or reference_ionosphere(store, reference):
        section.note(f"{name} has errors of its own, so a product nearer to it is not the better.")
        scores = scores.drop(columns="verdict", errors="ignore")
    section.table(f"Differences from {name}", scores)
    if region:
        regional = readable_scores(
            validate.profiles(store, by=(), region=region, **options), "region"
        )
        section.table(f"Differences from {name}, by region", regional.filter(["region", *scores]))


def _against_ionosondes(
    section: Section,
    store: Store,
    products: list[str],
    window: float,
    region: Names,
    chosen: dict[str, Any],
) -> None:
    section.heading("Against ionosondes")
    sample = PairSample(quantity="fof2")
    pooled = validate.ionosondes(
        store, profiles=products, window=window, pool=True, pairs=sample, **chosen
    )
    if pooled.empty or len(sample.among(pooled)):
        which = "Selected peaks" if "quality" in chosen else "Peaks that pass every check"
        caption = f"{which}, in a box {window:g}° wide around a station."
        section.figure(scatter_figure(pooled, sample, "ionosondes", products), caption)
    section.table("All stations together", readable_scores(pooled))
    if region:
        options: dict[str, Any] = chosen | {
            "profiles": products,
            "window": window,
            "region": region,
        }
        table = validate.ionosondes(store, pool=True, **options)
        section.table("Stations, by region", readable_scores(table, "region"))
    if len(store.names("ionosondes")) > 1:
        stations = validate.ionosondes(store, profiles=products, window=window, **chosen)
        section.table("Each station", readable_scores(stations, "station"), "validate ionosondes")
        if len(ranking := validate.ranking(stations)):
            ranking["quantity"] = [QUANTITIES[name].name for name in ranking["quantity"]]
            shown = ranking[["quantity", "profiles", "cases", "best", "worst"]]
            names = ["quantity", "product", "stations", "best", "worst"]
            section.table(
                "How often each product has the least and the greatest MAE",
                shown.set_axis(names, axis=1),
            )


def _against_satellites(
    section: Section,
    store: Store,
    products: list[str],
    window: float,
    region: Names,
    chosen: dict[str, Any],
) -> None:
    section.heading("Against densities measured in situ")
    sample = PairSample(quantity="ne", match="space")
    table = validate.insitu(
        store, profiles=products, window=window, pool=True, pairs=sample, **chosen
    )
    caption = f"Levels against the nearest sample in a box of {window:g}°, 50 km and 2 hours."
    section.figure(scatter_figure(table, sample, "in situ", products), caption)
    section.table("All satellites together", readable_scores(sample.among(table)))
    if region:
        options: dict[str, Any] = chosen | {
            "profiles": products,
            "window": window,
            "region": region,
        }
        table = validate.insitu(store, pool=True, **options)
        section.table("Satellites, by region", readable_scores(sample.among(table), "region"))


def readable_scores(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The columns that a reader needs, in the figures' units."""
    quantities = [QUANTITIES[name] for name in table["quantity"]]
    scale = np.array([each.scale for each in quantities])
    limits = zip(table["mae_low"] / scale, table["mae_high"] / scale, strict=True)
    columns = {
        **{key: table[key] for key in keys},
        "quantity": [each.label for each in quantities],
        "product": table["profiles"],
        "pairs": table["count"],
        "bias": table["bias"] / scale,
        "RMS": table["rms"] / scale,
        "MAE": table["mae"] / scale,
        "interval of MAE": [
            f"{low:.3g} to {high:.3g}" if high >= low else "" for low, high in limits
        ],
    }
    if table["profiles"].nunique() > 1:
        columns["verdict"] = table["verdict"]
    return pd.DataFrame(columns).reset_index(drop=True)
