"""Pairs of soundings, and the foF2 that a map carries from one to the other."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ionodask.analysis.assessment import slab_thickness as slabs
from ionodask.analysis.collocation import SECONDS_PER_DEGREE, nearest_in_time
from ionodask.core.records import Array
from ionodask.mapping.vtec_field import VtecField
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import DAY, local_time, to_datetime, to_seconds
from ionodask.store.reader import Store

RATIOS = ("root", "plain", "slab", "usual-slabs")
CLOCKS = ("local", "utc")
_FIELDS = ("time", "fof2", "vtec", "slab_thickness", "usual_slab_thickness")
#: Of `Pairs.rows`.
COLUMNS = [
    "station", "from_station", "ratio", "clock", "time", "from_time", "local_time", "carried_fof2",
    *(end + name for name in _FIELDS[1:] for end in ("", "from_")),
]  # fmt: skip


@dataclass(frozen=True)
class Pairing:
    """Which soundings are paired, and how foF2 is carried."""

    store: Store
    places: dict[str, tuple[float, float]]  # each station's latitude and longitude
    ratios: list[str]
    clocks: list[str]
    reach: float  # seconds
    min_confidence: float
    slab_days: int
    slab_tolerance: float | None  # percent

    @property
    def needs_other_days(self) -> bool:
        return self.slab_tolerance is not None or any("slab" in ratio for ratio in self.ratios)


@dataclass(frozen=True)
class Pairs:
    """Soundings of one station, each with one of another and the foF2 carried from that."""

    key: tuple[str, str, str, str]  # station, from_station, ratio, clock
    ours: Array
    theirs: Array
    carried: Array

    def rows(self, longitude: float) -> pd.DataFrame:
        """A row for each pair. `longitude` is the first station's."""
        columns: dict[str, object] = dict(zip(COLUMNS, self.key, strict=False))
        for end, soundings in (("", self.ours), ("from_", self.theirs)):
            columns |= {end + name: soundings[name].astype("f4") for name in _FIELDS[1:]}
            columns[f"{end}time"] = to_datetime(soundings["time"])
        columns["local_time"] = local_time(self.ours["time"], longitude).astype("f4")
        return pd.DataFrame(columns | {"carried_fof2": self.carried.astype("f4")})


def soundings_around(product: str, start: float, end: float, job: Pairing) -> dict[str, Array]:
    """Each station's usable soundings, with all that pairs from `start` to `end` may need.

    `vtec` is NaN unless it is positive.
    """
    margin = 180 * SECONDS_PER_DEGREE + job.reach
    margin += job.needs_other_days * (job.slab_days * DAY + slabs.REACH)
    parts = []
    for name in job.places:
        held = job.store.window(f"ionosondes/{name}", start - margin, end + margin)
        fof2, score = held["fof2"].to_numpy(), held["confidence"].to_numpy()
        usable = (fof2 > 0) & ~((score >= 0) & (score < job.min_confidence))
        parts.append((to_seconds(held["time"].to_numpy())[usable], fof2[usable]))
    counts = [len(time) for time, _ in parts]
    joined = np.full(sum(counts), np.nan, [(name, "f8") for name in _FIELDS])
    joined["time"], joined["fof2"] = (np.concatenate(each) for each in zip(*parts, strict=True))
    latitude, longitude = np.repeat(list(job.places.values()), counts, axis=0).T
    vtec = VtecField(job.store, product)(joined["time"], latitude, longitude)
    joined["vtec"] = np.where(vtec > 0, vtec, np.nan)
    joined["slab_thickness"] = slabs.slab_thickness(joined["vtec"], joined["fof2"])
    stations = np.split(joined, np.cumsum(counts)[:-1])
    for own in stations if job.needs_other_days else ():
        own["usual_slab_thickness"] = slabs.usual(own["time"], own["slab_thickness"], job.slab_days)
    return dict(zip(job.places, stations, strict=True))


def pairs_of(
    name: str, here: Array, stations: Mapping[str, Array], job: Pairing
) -> Iterator[Pairs]:
    """The soundings `here`, of station `name`, with those of each other station in each variant."""
    for other, clock in itertools.product(stations, job.clocks):
        if other == name or not len(here) or not len(stations[other]):
            continue
        east = wrap_longitude(job.places[name][1] - job.places[other][1])
        wanted = here["time"] + (east * SECONDS_PER_DEGREE if clock == "local" else 0)
        index = nearest_in_time(stations[other]["time"], wanted, job.reach)
        ours, theirs = here[index >= 0], stations[other][index[index >= 0]]
        if job.slab_tolerance is not None:
            # The predicted sounding's own thickness would select the pairs by their error.
            unlike = np.abs(theirs["slab_thickness"] / ours["usual_slab_thickness"] - 1)
            alike = unlike <= job.slab_tolerance / 100
            ours, theirs = ours[alike], theirs[alike]
        for ratio in job.ratios:
            carried = theirs["fof2"] * _scale(ratio, ours, theirs)
            known = np.isfinite(carried)
            yield Pairs((name, other, ratio, clock), ours[known], theirs[known], carried[known])


def _scale(ratio: str, ours: Array, theirs: Array) -> Array:
    scale = ours["vtec"] / theirs["vtec"]
    if ratio == "slab":
        scale *= theirs["slab_thickness"] / ours["usual_slab_thickness"]
    elif ratio == "usual-slabs":
        scale *= theirs["usual_slab_thickness"] / ours["usual_slab_thickness"]
    return scale if ratio == "plain" else np.sqrt(scale)
