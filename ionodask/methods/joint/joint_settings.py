"""The `[joint]` table of the settings."""

from typing import Literal

from pydantic import Field

from ionodask.core.config import Config


class JointSettings(Config):
    """The windows of the joint retrieval. Its priors and empirical factors are in `priors`."""

    #: A window doubles, from one UT day, until it holds five times so many occultations.
    min_occultations: int = Field(default=300, ge=1)
    #: The longest window.
    max_days: Literal[1, 2, 4, 8, 16, 32] = 16
    #: A window that holds more is thinned evenly for the fit, which bounds a worker's memory.
    max_occultations: int = Field(default=4000, ge=1)
