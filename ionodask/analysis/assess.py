"""`ionodask assess`: which map product to trust."""

from ionodask.analysis.assessment.grid import grid
from ionodask.analysis.assessment.ionosondes import ionosondes
from ionodask.analysis.assessment.positioning.compare import positioning
from ionodask.core.commands import CommandGroup


class Assess(CommandGroup):
    """Rank map products: on their own grid, against ionosonde pairs, or in GNSS positioning."""

    grid = staticmethod(grid)
    ionosondes = staticmethod(ionosondes)
    positioning = staticmethod(positioning)


assess = Assess()
