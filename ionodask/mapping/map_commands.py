"""`ionodask.maps`."""

from ionodask.core.command_functions import CommandGroup
from ionodask.mapping.hybrid import hybrid
from ionodask.mapping.map_samples import sample


class Maps(CommandGroup):
    """Work with a store's maps: `sample` reads them at a place, `hybrid` combines two products."""

    sample = staticmethod(sample)
    hybrid = staticmethod(hybrid)


maps = Maps()
