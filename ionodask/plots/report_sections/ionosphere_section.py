"""The fitted ionosphere: its peak, a section, and how it follows the ionosondes."""

import numpy as np

from ionodask.analysis.validate import validate
from ionodask.analysis.validation.ionosphere_scores import beside_iri
from ionodask.core.options import Names, as_names
from ionodask.datasets.open_ionosphere import fitted_ionosphere, fitted_names
from ionodask.datasets.product_names import products_of
from ionodask.physics.time import date_range, to_datetime
from ionodask.plots import ionosphere_figures
from ionodask.plots.report_page import Section
from ionodask.plots.report_sections.validation_sections import readable_scores
from ionodask.plots.station_figure import shown_period, station
from ionodask.store.reader import Store


def ionosphere(store: Store, profiles: Names | None) -> Section:
    """That of the first of the products to have one."""
    section = Section("The fitted ionosphere")
    names = [name for name in fitted_names(store) if not profiles or name in as_names(profiles)]
    if not names:
        return section
    with section.explaining():
        fitted = fitted_ionosphere(store, names[0])
        caption = "The F2 peak." + " Its errors grow away from the rays." * fitted.uncertain
        section.figure(ionosphere_figures.peak(fitted), caption)
        section.figure(ionosphere_figures.section(fitted), "Density along the afternoon meridian.")
        if store.names("ionosondes"):
            period = shown_period(fitted, None, None)
            start, end = to_datetime(np.array(period))
            both = beside_iri(store, fitted)
            table = validate.ionosondes(store, ionosphere=both, pool=True, start=start, end=end)
            if len(table):
                figure = station(store, ionosphere=both, order=products_of(store, profiles))
                section.figure(figure, "Over an ionosonde, of which the fit knows nothing.")
                title = f"Against every sounding, {date_range(period)}"
                section.table(title, readable_scores(table), "validate ionosondes")
    return section
