"""`ionodask.ionosphere`."""

from ionodask.analysis.sampling.ionosphere_grid import grid
from ionodask.analysis.sampling.ionosphere_samples import sample
from ionodask.core.command_functions import CommandGroup


class IonosphereCommands(CommandGroup):
    """Read a fitted ionosphere, IRI or a model: on a `grid`, or as a `sample` at a table's rows."""

    grid = staticmethod(grid)
    sample = staticmethod(sample)


ionosphere = IonosphereCommands()
