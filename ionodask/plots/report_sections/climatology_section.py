"""The F2 peak by magnetic latitude and local time."""

from typing import Any

from ionodask.analysis.climatology import climatology as bin_profiles
from ionodask.core.options import Names
from ionodask.datasets.product_names import retrieved
from ionodask.plots.climatology_figures import climatology as draw_climatology
from ionodask.plots.report_page import Section
from ionodask.plots.report_sections.product_sections import mapped_product
from ionodask.store.reader import Store

#: From so many profiles on: the degrees and the hours of a cell, and the fewest values in one.
_CELLS = ((100_000, 5, 1, 10), (5000, 10, 2, 5), (500, 15, 3, 3), (0, 30, 6, 1))


def climatology(store: Store, profiles: Names | None, **options: Any) -> Section:
    """The median NmF2, in cells that suit the number of profiles."""
    section = Section("Climatology")
    if not any(retrieved(store, name).any() for name in store.names("profiles")):
        return section
    with section.explaining():
        product = mapped_product(store, profiles)
        count = retrieved(store, product).sum()
        _, degrees, hours, least = next(each for each in _CELLS if count >= each[0])
        by = [f"magnetic_latitude:{degrees}", f"local_time:{hours}"]
        chosen: dict[str, Any] = {"quality": "good"} | options
        result = bin_profiles(store, "nmf2", by, profiles=product, min_count=least, **chosen)
        which = "selected profiles" if "quality" in options else "profiles that pass every check"
        caption = f"Median NmF2 of the {which}. Grey cells hold fewer than {least}."
        section.figure(draw_climatology(result), caption)
    return section
