"""`ionodask.plot`."""

from ionodask.core.commands import CommandGroup
from ionodask.plots.coverage import counts, coverage
from ionodask.plots.errors import errors
from ionodask.plots.fields import nmf2, rms, vtec
from ionodask.plots.geometry import geometry
from ionodask.plots.profiles import profiles
from ionodask.plots.results import assessment
from ionodask.plots.scatter import scatter


class Plot(CommandGroup):
    """Figures for a paper. Each returns its Figure, and `out` saves it: PNG, PDF or SVG."""

    profiles = staticmethod(profiles)
    geometry = staticmethod(geometry)
    coverage = staticmethod(coverage)
    counts = staticmethod(counts)
    vtec = staticmethod(vtec)
    rms = staticmethod(rms)
    nmf2 = staticmethod(nmf2)
    scatter = staticmethod(scatter)
    errors = staticmethod(errors)
    assessment = staticmethod(assessment)


plot = Plot()
