"""`report`: one self-contained HTML page about a store."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ionodask.analysis.assess import assess
from ionodask.analysis.regions import parse_regions
from ionodask.analysis.validation.reference_choice import reference_ionosphere
from ionodask.analysis.validation.truth_reader import Truth
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_list, positive
from ionodask.core.parallel import cluster
from ionodask.datasets.product_names import find_reference, named_products
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.formats.output import check_out, replacing
from ionodask.physics.time import TimeLike
from ionodask.plots.report_page import render
from ionodask.plots.report_sections import holdings_section as holdings
from ionodask.plots.report_sections import ionosphere_section as fitted
from ionodask.plots.report_sections import map_sections as maps
from ionodask.plots.report_sections import product_sections as products
from ionodask.plots.report_sections import validation_sections as validation
from ionodask.plots.report_sections.climatology_section import climatology
from ionodask.plots.result_figures import Result, read_assessment
from ionodask.store.info import info
from ionodask.store.reader import Store, StoreLike


@with_shared_options
def report(
    store: StoreLike,
    out: str | PathLike[str],
    *,
    profiles: Names | None = None,
    reference: str | PathLike[str] | None = None,
    window: float = 10.0,
    region: Names = (),
    gnss: str | PathLike[str] | None = None,
    assessment: Result | Sequence[Result] = (),
    quality: str | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, pd.DataFrame]:
    """Write one self-contained HTML page about a store.

    It shows what the store holds and rejected, its coverage, products, climatology, validation
    and maps. Maps are assessed on their grid and against ionosondes.

    Args:
        out (OUT.html): The page to write.
        profiles (NAME): The products, the first being the baseline; by default all.
        reference (NAME|FILE): A product, a simulation's `truth.nc`, `iri` or a model's file to
            compare with; by default the first product.
        window (DEGREES): The full width of the box in which ionosondes and satellites are sought.
        region (NAME=S,N,W,E): A box in degrees, or `brazil`, to count and to validate apart.
        gnss (FOLDER): Assess the maps in positioning too, with these files.
        assessment (FILE.csv): A result of `assess` to show instead of computing that one. In
            Python, also its table.
        quality (good|all): The profiles to take; by default each figure and table has its own.

    Returns:
        The page's tables, uncut, by their titles.
    """
    opened = Store.open(store)
    if Path(out).suffix.lower() not in (".html", ".htm"):
        raise IonodaskError(f"{out}: a report's name must end in .html")
    check_out(out)
    profiles = named_products(opened, profiles)
    parse_regions(["global", "brazil", *as_list(region)])
    (window,) = positive("window", window)
    truth = None
    if reference is not None and reference_ionosphere(opened, reference) is None:
        reference = find_reference(opened, reference)
        truth = Truth.open(reference)[0].path if isinstance(reference, Path) else None
    if isinstance(assessment, pd.DataFrame | str | PathLike):
        assessment = [assessment]
    given = [read_assessment(each) for each in assessment]

    options: dict[str, Any] = {"quality": quality, "start": start, "end": end, "mission": mission}
    options |= {"near": near, "where": where}
    options = {key: value for key, value in options.items() if value is not None}

    with replacing(out) as partial, cluster(workers, scheduler):
        chosen = [products.selection(opened, profiles, options)] if options else []
        if gnss is not None:
            given.append(("positioning", assess.positioning(opened, gnss=gnss)))
        summary = info(opened)
        sections = [
            holdings.contents(summary),
            holdings.rejections(summary["rejected"]),
            *chosen,
            products.coverage(opened, profiles, region=region, **options),
            products.products(opened, summary, profiles, truth, **options),
            climatology(opened, profiles, **options),
            validation.validation(opened, profiles, reference, window, region, **options),
            fitted.ionosphere(opened, profiles),
            maps.maps(opened, given),
        ]
        page = render(opened.url, holdings.headline(summary), sections)
        # A file name that is not valid Unicode is shown by its escapes.
        partial.write_text(page, "utf-8", errors="backslashreplace")
    return {title: table for section in sections for title, table in section.tables.items()}
