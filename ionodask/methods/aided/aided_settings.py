"""The settings of the aided methods."""

import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ionodask.core.config import Config

#: Where the field's factor is applied: to each term of the sum, to a ray's TEC, or to its density.
Placement = Literal["sum", "tec", "density"]

_MAX_CELLS = 10_000_000


class AidedSettings(Config):
    """How `gim`, `grid` and `gim-grid` use their field."""

    #: TECU: smaller values of a map are raised to this. Real maps hold zeros and negatives.
    vtec_floor: float = Field(default=2.0, gt=0)
    #: Each factor is kept between this and its inverse.
    factor_limit: float = Field(default=5.0, ge=1)
    #: km between the points where the field is sampled, roughly.
    sampling: float = Field(default=150.0, ge=10, le=1000)


class GridSettings(Config):
    """The grid of classic NmF2."""

    #: `month`, or a number of days or hours: `10d`, `2h`.
    period: str = "month"
    latitude_step: float = Field(default=1.0, ge=0.1, le=90)  # degrees
    longitude_step: float = Field(default=20.0, ge=0.1, le=360)  # degrees
    local_time_step: float = Field(default=0.5, ge=0.01, le=24)  # hours

    @field_validator("period")
    @classmethod
    def _readable(cls, period: str) -> str:
        period = period.lower().replace(" ", "")
        period = "1d" if period == "day" else period
        if not re.fullmatch(r"month|[1-9]\d{0,3}[dh]", period):
            raise ValueError('write "month", or days or hours as in "10d" or "2h"')
        return period

    @model_validator(mode="after")
    def _tiles(self) -> Self:
        cells = 1.0
        for name, whole in ("latitude_step", 180), ("longitude_step", 360), ("local_time_step", 24):
            count = whole / getattr(self, name)
            if abs(count - round(count)) > 0.01:
                raise ValueError(f"{name} must divide {whole}")
            cells *= count
        if cells > _MAX_CELLS:
            raise ValueError(f"these steps make more than {_MAX_CELLS:,} cells")
        return self


class ModelSettings(Config):
    """The IRI of the `model` method."""

    #: F10.7 in solar flux units; by default the month's mean in the store, or a typical value.
    flux: float | None = Field(default=None, ge=60, le=300)
