"""`ionodask.validate`: products against ionosondes, satellites, each other or a known truth."""

from ionodask.analysis.validation.against_insitu import insitu
from ionodask.analysis.validation.against_ionosondes import ionosondes
from ionodask.analysis.validation.against_profiles import profiles
from ionodask.analysis.validation.against_rays import rays
from ionodask.analysis.validation.ranking import ranking
from ionodask.core.command_functions import CommandGroup


class Validate(CommandGroup):
    """Score profile products against a reference, on the occultations that all of them retrieved.

    Bias is ours minus the reference, and relative figures are in percent. Columns that end in
    `_low` and `_high` are 95% confidence limits. `mae_change` and `rms_change` are differences from
    the first product, and `verdict` says whether the interval of `mae_change` excludes zero.
    """

    ionosondes = staticmethod(ionosondes)
    insitu = staticmethod(insitu)
    profiles = staticmethod(profiles)
    rays = staticmethod(rays)
    ranking = staticmethod(ranking)


validate = Validate()
