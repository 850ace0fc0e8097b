"""Boxes of latitude and longitude, built in or given by the user."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.options import Names, as_list
from ionodask.core.records import Array


@dataclass(frozen=True)
class Region:
    """A box with its edges. It runs east from `west`, across the date line if need be."""

    name: str
    south: float
    north: float
    west: float
    east: float

    @property
    def width(self) -> float:
        """Degrees of longitude."""
        return 360 if self.east - self.west >= 360 else (self.east - self.west) % 360

    def contains(self, latitude: ArrayLike, longitude: ArrayLike) -> Array:
        """Whether each place is in the box. Broadcasts."""
        along = np.asarray(longitude, np.float64) - self.west
        along -= 360 * np.floor(along / 360)
        latitude = np.asarray(latitude, np.float64)
        return (latitude >= self.south) & (latitude <= self.north) & (along <= self.width)


REGIONS = {
    region.name: region
    for region in (Region("global", -90, 90, -180, 180), Region("brazil", -35, 6, -74, -34))
}


def parse_region(text: str) -> Region:
    """A built-in region's name, or `[NAME=]SOUTH,NORTH,WEST,EAST`."""
    name, _, box = (part.strip() for part in text.rpartition("="))
    if not name and "," not in box:
        if box.lower() not in REGIONS:
            error = unknown("region", box, REGIONS)
            raise IonodaskError(f"{error}; a box is NAME=SOUTH,NORTH,WEST,EAST")
        return REGIONS[box.lower()]
    try:
        south, north, west, east = map(float, box.split(","))
    except ValueError:
        south = north = west = east = math.nan
    if not (-90 <= south < north <= 90 and abs(west) <= 360 and abs(east) <= 360 and west != east):
        raise IonodaskError(
            f"cannot read the region {text!r}: write NAME=SOUTH,NORTH,WEST,EAST in degrees, "
            "such as andes=-40,0,-80,-60"
        )
    return Region(name or "box", south, north, west, east)


def parse_regions(texts: Names) -> list[Region]:
    """Several regions, each once; two different boxes may not share a name."""
    regions: dict[str, Region] = {}
    for region in map(parse_region, as_list(texts)):
        if regions.setdefault(region.name, region) != region:
            raise IonodaskError(f"two regions are named {region.name!r}: write NAME= before each")
    return list(regions.values())
