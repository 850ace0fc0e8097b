"""The settings of a retrieval. The defaults are `parms8`."""

from typing import Literal

from ionodask.core.config import Config


class AltitudeSettings(Config):
    """The common axis of a product, in km."""

    bottom: float = 60.0
    top: float = 900.0
    step: float = 2.0


class Settings(Config):
    """Everything that changes a retrieval's result."""

    #: The kind of file to use where an occultation has several.
    source: Literal["rawest", "ionPhs", "podTec", "ionPrf", "igaPrf"] = "rawest"
    altitude: AltitudeSettings = AltitudeSettings()
