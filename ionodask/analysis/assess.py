"""`ionodask assess`: which map product to trust."""

from ionodask.analysis.assessment.grid_assessment import grid
from ionodask.analysis.assessment.ionosonde_pairs import ionosondes
from ionodask.analysis.assessment.positioning.position_errors import positioning
from ionodask.core.command_functions import CommandGroup


class Assess(CommandGroup):
    """Rank map products: on their own grid, against ionosonde pairs, or in GNSS positioning."""

    grid = staticmethod(grid)
    ionosondes = staticmethod(ionosondes)
    positioning = staticmethod(positioning)


assess = Assess()
