"""The settings of a retrieval. The defaults are `parms8`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ionodask.core.config import Config, check, read_toml
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.methods.aided.aided_settings import (
    AidedSettings,
    GridSettings,
    ModelSettings,
    Placement,
)
from ionodask.methods.joint.joint_settings import JointSettings
from ionodask.rays.gmrion_settings import GmrionSettings, RaySettings


class QualitySettings(Config):
    """The thresholds of the checks in `quality_checks`."""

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


class Settings(RaySettings):
    """Everything that changes a retrieval's result."""

    quality: QualitySettings = QualitySettings()
    altitude: AltitudeSettings = AltitudeSettings()
    placement: Placement = "sum"
    aided: AidedSettings = AidedSettings()
    grid: GridSettings = GridSettings()
    model: ModelSettings = ModelSettings()
    joint: JointSettings = JointSettings()
    #: Whether simulated and real occultations are fitted together, where a source has both.
    pool_simulated: bool = False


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
