"""The settings of a retrieval. The defaults are `parms8`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ionodask.core.codes import Kind
from ionodask.core.config import Config, check, read_toml
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.physics.constants import GPS_L1, GPS_L2, SPEED_OF_LIGHT
from ionodask.retrieval.aided.settings import AidedSettings, GridSettings, ModelSettings, Placement
from ionodask.retrieval.joint.settings import JointSettings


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
    #: Hz: samples that come faster are passed over as levels.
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fr1 == self.fr2:
            raise ValueError("fr1 and fr2 must differ")
        if self.gapmax * self.samprate < 1:
            raise ValueError("gapmax is shorter than the step between samples, 1 / samprate")
        if 0 < self.levels < 20:
            raise ValueError("levels must be 0, or at least 20")
        return self


class QualitySettings(Config):
    """The thresholds of the checks in `retrieval.quality`."""

    hmf2_min: float = 175.0  # km
    hmf2_max: float = 475.0  # km
    peak_at_top: float = 5.0  # km below the top level
    mean_deviation: float = Field(default=0.05, gt=0)
    topside_noise: float = Field(default=0.02, gt=0)  # of NmF2
    no_decay: float = 0.0  # m-3 per km
    negative_density: float = Field(default=0.25, ge=0)  # of NmF2
    slab_thickness_min: float = 100.0  # km
    slab_thickness_max: float = 1500.0  # km

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name in ("hmf2", "slab_thickness"):
            if getattr(self, f"{name}_min") >= getattr(self, f"{name}_max"):
                raise ValueError(f"{name}_min must be below {name}_max")
        return self


class AltitudeSettings(Config):
    """The common axis of a product, in km."""

    bottom: float = 60.0
    top: float = 900.0
    step: float = Field(default=2.0, gt=0)

    @model_validator(mode="after")
    def _sized(self) -> Self:
        if not 1 <= (self.top - self.bottom) / self.step <= 10_000:
            raise ValueError("top must be from 1 to 10,000 steps above bottom")
        return self


class Settings(Config):
    """Everything that changes a retrieval's result."""

    #: The kind of file to use where an occultation has several.
    source: Literal["rawest", "ionPhs", "podTec", "ionPrf", "igaPrf"] = "rawest"
    gmrion: GmrionSettings = GmrionSettings()
    quality: QualitySettings = QualitySettings()
    altitude: AltitudeSettings = AltitudeSettings()
    placement: Placement = "sum"
    aided: AidedSettings = AidedSettings()
    grid: GridSettings = GridSettings()
    model: ModelSettings = ModelSettings()
    joint: JointSettings = JointSettings()

    @field_validator("source", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        names = {name.lower(): name for name in ("rawest", *Kind.__members__)}
        return (names | {"podtc2": "podTec"}).get(str(value).lower(), value)


SettingsLike = str | PathLike[str] | Mapping[str, Any] | Settings | None


def load_settings(given: SettingsLike = None) -> Settings:
    """Settings from a TOML file or a mapping; `parms8` and None name the defaults.

    GMRION's keys may stand outside their table, as in a flat parameter file.
    """
    if isinstance(given, Settings):
        return given
    if isinstance(given, Mapping):
        return check(Settings, _nested(given, "settings"), "settings")
    if given is None or (str(given).lower() == "parms8" and not Path(given).is_file()):
        return Settings()
    return check(Settings, _nested(read_toml(given), str(given)), str(given))


def _nested(values: Mapping[str, Any], origin: str) -> dict[str, Any]:
    loose = {key: values[key] for key in values if key.lower() in GmrionSettings.model_fields}
    rest = {key: values[key] for key in values if key not in loose}
    name = next((key for key in rest if key.lower() == "gmrion"), "gmrion")
    table = rest.get(name, {})
    if not loose or not isinstance(table, Mapping):
        return rest
    if twice := sorted(loose.keys() & table.keys()):
        raise IonodaskError(f"{origin}: the key {twice[0]!r} is given twice")
    return rest | {name: {**loose, **table}}


def altitude_axis(settings: Settings) -> Array:
    """The common axis of a product, in km."""
    axis = settings.altitude
    return axis.bottom + axis.step * np.arange(int((axis.top - axis.bottom) / axis.step + 1e-9) + 1)
