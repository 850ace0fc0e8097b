"""The settings that decide the rays: `source` and the `[gmrion]` table."""

import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ionodask.core.codes import Kind
from ionodask.core.config import Config
from ionodask.physics.constants import GPS_L1, GPS_L2, SPEED_OF_LIGHT


class GmrionSettings(Config):
    """From phase or TEC to rays. The names down to `botlim` are GMRION's."""

    #: m/s. Phases are in metres already, so it is checked and changes nothing.
    cvac: float = Field(default=SPEED_OF_LIGHT, gt=2.99e8, lt=3.01e8)
    #: Hz. Left at GPS's, they give way to GLONASS's for its transmitters.
    fr1: float = Field(default=GPS_L1, ge=1e8, le=1e11)
    fr2: float = Field(default=GPS_L2, ge=1e8, le=1e11)
    #: 1 subtracts the auxiliary arc; 0 models the TEC above the orbit.
    icalib: Literal[0, 1] = 1
    #: 0 takes TEC from the difference of the phases; 1 and 2 from L1 or L2 alone.
    iproctype: Literal[0, 1, 2] = 0
    #: Hz, or seconds as GMRION has it, written "10 s". Faster samples are passed over as levels.
    samprate: float = Field(default=1.0, gt=0)
    #: s: a longer step between two samples may hide a cycle slip.
    gapmax: float = Field(default=5.0, gt=0)
    #: km: the data must reach this close to the orbit.
    toplim: float = Field(default=40.0, gt=0)
    #: km: the data must reach down to this height.
    botlim: float = 150.0
    #: Whether one arc is used where `icalib` is 1 and the auxiliary arc is unfit.
    fallback: bool = True
    #: So many evenly spaced levels; 0 keeps the samples, thinned to 1 km apart.
    levels: int = Field(default=0, ge=0, le=5000)

    @field_validator("samprate", mode="before")
    @classmethod
    def _with_a_unit(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(hz|s|sec|seconds?)?", value.strip().lower())
        if not found or not float(found[1]):
            raise ValueError('give a rate in Hz, such as 0.1, or a step in seconds, such as "10 s"')
        return float(found[1]) if found[2] in (None, "hz") else 1 / float(found[1])

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fr1 == self.fr2:
            raise ValueError("fr1 and fr2 must differ")
        if self.gapmax * self.samprate < 1 - 1e-9:
            raise ValueError("gapmax is shorter than the step between samples, 1 / samprate")
        if 0 < self.levels < 20:
            raise ValueError("levels must be 0, or at least 20")
        return self


class RaySettings(Config):
    """The part of a retrieval's settings that decides its rays."""

    #: The kind of file to use where an occultation has several.
    source: Literal["rawest", "ionPhs", "podTec", "ionPrf", "igaPrf", "rays"] = "rawest"
    gmrion: GmrionSettings = GmrionSettings()

    @property
    def for_rays(self) -> "RaySettings":
        """This part alone, of a retrieval's settings."""
        return RaySettings(source=self.source, gmrion=self.gmrion)

    @field_validator("source", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        names = {name.lower(): name for name in ("rawest", *Kind.__members__)}
        return (names | {"podtc2": "podTec"}).get(str(value).lower(), value)
