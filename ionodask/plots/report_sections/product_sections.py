"""Where the profiles are, and what each product made of the occultations."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ionodask.analysis.coverage import coverage as count_profiles
from ionodask.core.codes import Quality
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names
from ionodask.datasets.product_names import products_of, retrieved
from ionodask.datasets.selected_peaks import SelectedProfiles
from ionodask.plots.choices import cell_for
from ionodask.plots.coverage_figures import counts_figure, coverage_figure
from ionodask.plots.map_figures import nmf2
from ionodask.plots.profile_figures import profiles as draw_profiles
from ionodask.plots.report_page import Section
from ionodask.store.reader import Store


def selection(store: Store, profiles: Names | None, options: dict[str, Any]) -> Section:
    """What the user's selection applies to; an error if it leaves nothing."""
    selected = SelectedProfiles.of(store, [mapped_product(store, profiles)], **options)
    rows, funnel = selected.rows()
    if cause := selected.why_none(funnel):
        raise IonodaskError(f"nothing to report: {cause}")
    section = Section("Selection")
    given = "; ".join(f"{key} {value}" for key, value in options.items())
    section.text(
        f"Coverage, climatology, validation and the figures of profiles take those with: {given}. "
        f"That is {len(rows):,} profiles of {selected.products[0]}. The rest is of the whole store."
    )
    return section


def coverage(store: Store, profiles: Names | None, **options: Any) -> Section:
    """A map, the daily counts and each region's share."""
    section = Section("Coverage")
    if not store.occultations:
        return section
    with section.explaining():
        product = mapped_product(store, profiles)
        cell = cell_for(int(retrieved(store, product).sum()))
        result = count_profiles(store, profiles=product, by="year", cell=cell, **options)
        section.figure(coverage_figure(result), "Profiles by the place of their F2 peak.")
        if result.sizes["day"] > 1:
            section.figure(counts_figure(result), "Profiles of each day, and each region's share.")
        shares = result[["total", "share"]].reset_coords(drop=True).to_dataframe().reset_index()
        section.table("Regions", shares.set_axis(["region", "profiles", "share (%)"], axis=1))
    return section


def products(
    store: Store,
    summary: dict[str, Any],
    profiles: Names | None,
    truth: Path | None,
    **options: Any,
) -> Section:
    """Each product's outcomes, quality and settings, and examples."""
    section = Section("Products")
    if not store.occultations:
        return section
    if not summary["profiles"]:
        section.note("Nothing has been retrieved yet: run ionodask retrieve.")
        return section
    rows, flags = zip(*(_measure(store, *each) for each in summary["status"].items()), strict=True)
    section.table("Products", pd.DataFrame(rows))
    if any("pending" in counts for counts in summary["status"].values()):
        section.note(
            "Pending occultations have not been retrieved yet: run ionodask retrieve again."
        )
    causes = pd.DataFrame(summary["status"]).drop(["retrieved", "pending"], errors="ignore")
    if len(causes):
        section.table(
            "Why occultations failed", _by_row(causes.fillna(0).astype(int), "cause of failure")
        )
    failed = pd.DataFrame(dict(zip(summary["status"], flags, strict=True)))
    if failed.any(axis=None):
        section.table(
            "Profiles that fail each check (%)",
            _by_row(failed[failed.any(axis=1)], "quality check"),
        )
    if any(summary["profiles"].values()):
        with section.explaining():
            figure = draw_profiles(
                store, profiles=products_of(store, profiles), truth=truth, **options
            )
            section.figure(figure, "Occultations taken at even steps through the store.")
        with section.explaining():
            figure = nmf2(store, profiles=mapped_product(store, profiles), **options)
            which = (
                "selected profiles" if options.get("quality") else "profiles that pass every check"
            )
            hours = "" if "where" in options else ", at all hours"
            section.figure(figure, f"Mean NmF2 of the {which}{hours}.")
    for name in summary["profiles"]:
        attrs = store.attrs(f"profiles/{name}")
        settings = json.dumps(json.loads(attrs.get("settings") or "{}"), indent=2)
        section.listing(f"Settings of {name}", f"{attrs.get('source', '')}\n{settings}")
    return section


def _measure(
    store: Store, name: str, status: dict[str, int]
) -> tuple[dict[str, Any], dict[str, float]]:
    """A product's row of the table, and the share of its profiles that have each flag."""
    group, held = f"profiles/{name}", retrieved(store, name)
    attrs, count, pending = store.attrs(group), int(held.sum()), status.get("pending", 0)
    quality = store.read(group, "quality")[held]

    def median(variable: str) -> float:
        return float(np.median(store.read(group, variable)[held])) if count else np.nan

    row = {
        "product": name,
        "method": attrs.get("method") or "",
        "maps": attrs.get("maps") or "",
        "retrieved": count,
        "failed": len(held) - count - pending,
        "pending": pending,
        "pass every check (%)": 100 * np.mean(quality == 0) if count else np.nan,
        "median foF2 (MHz)": median("fof2"),
        "median hmF2 (km)": median("hmf2"),
    }
    flagged = {str(flag.name): np.count_nonzero(quality & flag.value) for flag in Quality}
    return row, {check: 100 * number / max(count, 1) for check, number in flagged.items()}


def _by_row(table: pd.DataFrame, heading: str) -> pd.DataFrame:
    """The index as a first column, whose heading cannot be a product's name."""
    return table.rename(index=lambda name: name.replace("_", " ")).reset_index(names=heading)


def mapped_product(store: Store, profiles: Names | None) -> str:
    """The one of the report's products that its maps show."""
    products = products_of(store, profiles)
    return "abel" if "abel" in products else products[0]
