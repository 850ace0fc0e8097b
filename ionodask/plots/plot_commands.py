"""`ionodask.plot`."""

from ionodask.core.command_functions import CommandGroup
from ionodask.plots.climatology_figures import climatology
from ionodask.plots.coverage_figures import counts, coverage
from ionodask.plots.error_figures import errors
from ionodask.plots.ionosphere_figures import peak, section
from ionodask.plots.map_figures import nmf2, rms, vtec
from ionodask.plots.profile_figures import profiles
from ionodask.plots.ray_figures import geometry
from ionodask.plots.result_figures import assessment
from ionodask.plots.scatter_figures import scatter
from ionodask.plots.station_figure import station


class Plot(CommandGroup):
    """Draw a figure for a paper, as PNG, PDF or SVG. In Python, each returns its Figure."""

    profiles = staticmethod(profiles)
    geometry = staticmethod(geometry)
    coverage = staticmethod(coverage)
    counts = staticmethod(counts)
    vtec = staticmethod(vtec)
    rms = staticmethod(rms)
    nmf2 = staticmethod(nmf2)
    peak = staticmethod(peak)
    section = staticmethod(section)
    station = staticmethod(station)
    climatology = staticmethod(climatology)
    scatter = staticmethod(scatter)
    errors = staticmethod(errors)
    assessment = staticmethod(assessment)


plot = Plot()
