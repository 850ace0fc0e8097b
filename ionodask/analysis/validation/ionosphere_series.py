"""Ionospheres against every sounding of an ionosonde, or every sample of a satellite."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ionodask.analysis.grouping import Grouping
from ionodask.analysis.validation.ionosphere_scores import (
    IonosphereValidation,
    beside_iri,
    distinct,
    where_all_known,
)
from ionodask.analysis.validation.validation_run import (
    Matches,
    PairSink,
    add_matches,
    score_table,
    sources,
)
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names
from ionodask.core.parallel import run_tasks
from ionodask.core.records import Array
from ionodask.datasets.open_ionosphere import Ionospheres
from ionodask.datasets.selected_peaks import Funnel
from ionodask.datasets.selection import Selection
from ionodask.fields.ionosphere import Ionosphere
from ionodask.physics.f2_peak import plasma_density
from ionodask.physics.time import DAY, local_time, to_datetime
from ionodask.store.reader import Store

#: s: a task takes this much of every station or satellite, and loads each day's fields once.
_PERIOD = 2 * DAY
_ROWS_AT_ONCE = 2**20


@dataclass(frozen=True)
class _Series(IonosphereValidation):
    #: The store's family, and what messages call one of its groups, and their rows.
    FAMILY: ClassVar[str]
    NOUNS: ClassVar[tuple[str, str]]
    #: What `where` can name, beside the context.
    RANGED: ClassVar[tuple[str, ...]]

    ionospheres: tuple[Ionosphere, ...]
    names: tuple[str, ...]
    selection: Selection
    pool: bool
    min_confidence: float

    def read(self, group: str, first: int, stop: int) -> dict[str, Array]:
        """The usable samples among some rows, with what they measured."""
        raise NotImplementedError

    def predict(self, ionosphere: Ionosphere, samples: dict[str, Array]) -> dict[str, Array]:
        """Each quantity at the samples, and any error of it as `<quantity>_sigma`."""
        raise NotImplementedError

    def pair_columns(self) -> list[str]:
        return [name for name in super().pair_columns() if name != "id"]

    def why_none(self, funnel: Funnel) -> str:
        counts, noun = funnel.counts, self.NOUNS[1]
        if funnel.first > funnel.last:
            return f"none of the {noun} lies between --start and --end"
        if cause := self.selection.why_none(counts, noun):
            return cause
        if counts["known"]:
            return f"none of the {noun} lies in the bins of --by"
        if counts["read"] and not counts["offered"]:
            return f"none of the {counts['read']} {noun} has a value that may be used"
        within = " and ".join(map(repr, self.ionospheres[1:] or self.ionospheres))
        return f"none of the {noun}, from {funnel.dates}, lies within {within}"

    def remarks(self, funnel: Funnel) -> list[str]:
        outside, noun = funnel.counts["outside"], self.NOUNS[1]
        text = f"{outside} {noun} lie outside an ionosphere's times, places or heights"
        return [f"{text}, and are left out"] * bool(outside)


class Soundings(_Series):
    """foF2, NmF2 and hmF2 over a station."""

    FAMILY, NOUNS = "ionosondes", ("ionosonde", "soundings")
    RANGED = ("fof2", "nmf2", "hmf2")
    KEYS = PAIR_KEYS = ("station", "quantity")
    PAIR_VALUES = ("value", "reference")

    def read(self, group: str, first: int, stop: int) -> dict[str, Array]:
        return usable_soundings(self.store, group, first, stop, self.min_confidence)

    def predict(self, ionosphere: Ionosphere, samples: dict[str, Array]) -> dict[str, Array]:
        peak = ionosphere.peak(*_places(samples))
        names = [name + kind for name in self.RANGED for kind in ("", "_sigma")]
        none = np.full(len(samples["time"]), np.nan)
        return {name: peak[name].to_numpy() if name in peak else none for name in names}

    def pair_columns(self) -> list[str]:
        return super().pair_columns() + ["sigma"] * any(x.uncertain for x in self.ionospheres)

    def remarks(self, funnel: Funnel) -> list[str]:
        counts, said = funnel.counts, super().remarks(funnel)
        for name in self.products:
            shares = [
                f"{counts[f'within {name} {each}'] / total:.0%} of {each}"
                for each in self.RANGED
                if (total := counts[f"sigma {name} {each}"])
            ]
            if shares:
                said.append(f"the soundings lie within one sigma of {name} for {', '.join(shares)}")
        return said


def usable_soundings(
    store: Store, group: str, first: int, stop: int, min_confidence: float
) -> dict[str, Array]:
    """Those of some rows that were scaled and are not scored too low, with the station's place."""
    names = "time", "fof2", "hmf2", "confidence"
    series = {name: store.read(group, name, first, stop).astype(float) for name in names}
    score, site = series.pop("confidence"), store.dataset(group, chunks=None)
    for name in "latitude", "longitude":
        series[f"peak_{name}"] = np.full(len(score), float(site[name]))
    series["nmf2"] = plasma_density(series["fof2"])
    scaled = np.isfinite(series["fof2"]) | np.isfinite(series["hmf2"])
    usable = scaled & ~((score >= 0) & (score < min_confidence))
    return {name: values[usable] for name, values in series.items()}


class InsituSamples(_Series):
    """The density along an orbit."""

    FAMILY, NOUNS = "insitu", ("in-situ satellite", "samples")
    RANGED = ("ne", "altitude")
    KEYS = PAIR_KEYS = ("satellite", "quantity")
    PAIR_VALUES = ("altitude", "value", "reference")

    def read(self, group: str, first: int, stop: int) -> dict[str, Array]:
        names = "time", "latitude", "longitude", "altitude", "ne"
        series = {name: self.store.read(group, name, first, stop).astype(float) for name in names}
        usable = np.isfinite(sum(series.values()))
        return {f"peak_{n}" if n in names[1:3] else n: v[usable] for n, v in series.items()}

    def predict(self, ionosphere: Ionosphere, samples: dict[str, Array]) -> dict[str, Array]:
        return {"ne": ionosphere.density(*_places(samples), samples["altitude"])}


def _places(samples: dict[str, Array]) -> tuple[Array, Array, Array]:
    return to_datetime(samples["time"]), samples["peak_latitude"], samples["peak_longitude"]


def score_ionospheres(
    kind: type[_Series],
    store: Any,
    given: Ionospheres,
    wanted: Names | None,
    groupings: tuple[Grouping, ...],
    *,
    refused: dict[str, Any],
    limits: dict[str, Any],
    pool: bool,
    min_confidence: float = 0.0,
    out: str | PathLike[str] | None,
    pairs: PairSink | None,
) -> pd.DataFrame:
    """`limits` are the selection's. `refused` are options about profiles, which must be None."""
    refused = refused | {"by mission": next((g for g in groupings if g.name == "mission"), None)}
    if found := [name for name, value in refused.items() if value is not None]:
        raise IonodaskError(f"--{found[0]} is about profiles, and cannot go with --ionosphere")
    if not isinstance(store, str | PathLike | Store):
        raise IonodaskError(f"the {kind.NOUNS[1]} come from a store: give its path")
    opened = Store.open(store)
    names = tuple(sources(opened, kind.FAMILY, kind.NOUNS[0], wanted))
    ionospheres = beside_iri(opened, given)
    selection = Selection.of(**limits, held_variables=("time", "local_time", *kind.RANGED))
    products = distinct([each.name for each in ionospheres])
    job = kind(
        products,
        groupings,
        pairs is not None,
        opened,
        ionospheres,
        names,
        selection,
        pool,
        min_confidence,
    )

    days, beyond = _days(job)
    ionospheres[0].announce(days * DAY)
    periods = np.unique(days * DAY // _PERIOD).tolist()
    # A worker would take longer to load IRI than this process does to match one period.
    alone = len(periods) == 1
    parts = (
        [_match(periods[0], job)] if alone else run_tasks(_match, periods, job, label="sampling")
    )
    funnel, tallies = add_matches(job, parts, pairs)
    funnel.add(beyond)
    return score_table(job, funnel, tallies, out, lambda: job.why_none(funnel))


def _days(job: _Series) -> tuple[Array, Funnel]:
    """The days that have work, and a count of the rows between the dates that no task will see."""
    days, seen, funnel = [np.zeros(0)], [], Funnel()
    for group in (f"{job.FAMILY}/{name}" for name in job.names):
        first, stop = (job.store.search(group, t) for t in (job.selection.start, job.selection.end))
        for row in range(first, stop, _ROWS_AT_ONCE):
            times = job.store.read(group, "time", row, min(row + _ROWS_AT_ONCE, stop))
            funnel.add(Funnel(first=times[0], last=times[-1]))
            covered = np.all([each.covers(times) for each in job.ionospheres], axis=0)
            days.append(np.unique(times[covered] // DAY))
            seen.append(np.unique(times // _PERIOD, return_counts=True))
    wanted = np.unique(np.concatenate(days))
    for periods, counts in seen:
        funnel.counts["outside"] += int(counts[~np.isin(periods, wanted * DAY // _PERIOD)].sum())
    return wanted, funnel


def _match(period: float, job: _Series) -> Matches:
    found, store, parts = Matches(Funnel()), job.store, {}
    counts = found.funnel.counts
    for name in job.names:
        group = f"{job.FAMILY}/{name}"
        first, stop = (store.search(group, each * _PERIOD) for each in (period, period + 1))
        counts["read"] += stop - first
        samples = job.read(group, first, stop)
        samples["local_time"] = local_time(samples["time"], samples["peak_longitude"])
        kept = job.selection.mask(samples.__getitem__, None, counts, store.url)
        if kept.any():
            parts[name] = {key: values[kept] for key, values in samples.items()}
    if parts:
        _compare(job, parts, found)
    return found.joined()


def _compare(job: _Series, parts: dict[str, dict[str, Array]], found: Matches) -> None:
    """All stations at once, since each call of IRI costs as much as hundreds of places."""
    keys = next(iter(parts.values()))
    joined = {key: np.concatenate([part[key] for part in parts.values()]) for key in keys}
    quantities: dict[str, Array] = {}

    def predict(ionosphere: Ionosphere, at: Array) -> list[Array]:
        quantities.update(job.predict(ionosphere, {key: each[at] for key, each in joined.items()}))
        return list(quantities.values())

    values = where_all_known(job.ionospheres, predict, len(joined["time"]))
    found.funnel.counts["outside"] += int(np.isnan(values.sum(axis=0)).all(axis=0).sum())
    pooled = {job.KEYS[0]: "all"} if job.pool else None
    ends = np.cumsum([len(part["time"]) for part in parts.values()])[:-1]
    for (name, samples), own in zip(parts.items(), np.split(values, ends, axis=2), strict=True):
        made = dict(zip(quantities, own.swapaxes(0, 1), strict=True))
        for quantity in (each for each in made if not each.endswith("_sigma")):
            labels, sigma = {job.KEYS[0]: name, "quantity": quantity}, made.get(f"{quantity}_sigma")
            value, measured = made[quantity], samples[quantity]
            job.tally(found, samples, labels, value, measured, pooled=pooled, sigma=sigma)
