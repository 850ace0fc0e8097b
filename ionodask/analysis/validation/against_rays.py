"""The fitted ionosphere against rays that were withheld from its fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
import pandas as pd
import xarray as xr
import xxhash

from ionodask.analysis.grouping import parse_groupings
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
)
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, check_range, positive
from ionodask.core.parallel import cluster, run_tasks, threads_for_each
from ionodask.core.records import Array, Rays
from ionodask.datasets.occultation_selection import (
    OccultationFunnel,
    occultations_of,
    select_in_block,
)
from ionodask.datasets.open_ionosphere import Ionospheres, joint_aid
from ionodask.datasets.selected_peaks import Funnel
from ionodask.datasets.selection import NearLike, Selection, WhereLike
from ionodask.datasets.stored_rays import load_rays
from ionodask.fields.ionosphere import Ionosphere
from ionodask.formats.tables.table_writer import check_tables
from ionodask.mapping.vtec_field import VtecField, map_product
from ionodask.methods.aid import Aid, Fit, join_summaries
from ionodask.methods.settings import SettingsLike, load_settings
from ionodask.physics.ray_geometry import ray_ends
from ionodask.physics.time import TimeLike, to_datetime
from ionodask.store import catalogue
from ionodask.store.occultations import look_up, rows_between
from ionodask.store.reader import Store, StoreLike

#: One occultation in so many is withheld from each fit.
_SHARES = 5
#: km: how far a ray may be from the altitude that it stands for.
_NEAR = 15.0


@with_shared_options
def rays(
    store: StoreLike,
    *,
    maps: str | None = None,
    settings: SettingsLike = None,
    ionosphere: Ionospheres | None = None,
    altitude: float | Sequence[float] = (150.0, 250.0, 300.0, 350.0, 450.0),
    folds: int = 1,
    by: Names = (),
    region: Names = (),
    quality: str = "all",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: str | PathLike[str] | None = None,
    pairs: PairSink | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Fit the ionosphere to four occultations in five, and predict the others' TEC, beside IRI.

    It needs no other instrument, and writes nothing to the store. The selection says which
    occultations are scored; each fit takes all those of the store that it does not withhold.

    Args:
        maps (PRODUCT): Fit with these maps, as `retrieve --method joint` does.
        settings (FILE.toml): The fit's, as for `retrieve`.
        ionosphere (FILE): Score a model's netCDF file as well. In Python, also a Dataset.
        altitude (KM): Predict the rays nearest to these tangent altitudes.
        folds (1-5): Fit so many times, each time without another fifth.
        by (GROUP[:BINS]): Split rows as `validate profiles` does, by the ray's tangent point.
        region (NAME=S,N,W,E): Give rows for each of these boxes, which may overlap, or for
            `global` or `brazil`.
        out (FILE.csv): Save the table, with every row and column.
        pairs (FILE.csv): Save each ray's measured and predicted TEC. In Python, also a function to
            call with them, a DataFrame at a time.

    Returns:
        A row for each ionosphere, quantity and group of `by`. The quantities are `tec`, in TECU,
        and `ln_tec`, whose `mae` is the mean absolute log ratio.
    """
    check_tables(out, pairs)
    check_range("folds", folds, 1, _SHARES)
    opened = Store.open(store)
    selection = occultations_of(
        opened, start=start, end=end, mission=mission, quality=quality, near=near, where=where
    )
    field = None if maps is None else VtecField(opened, map_product(opened, maps))
    others = beside_iri(opened, ionosphere)
    job = _Job(
        distinct([others[0].name, "joint", *(each.name for each in others[1:])]),
        parse_groupings(by, altitude=True, region=region),
        pairs is not None,
        opened,
        aid=joint_aid(opened, load_settings(settings), field),
        others=others,
        altitudes=positive("altitude", altitude)[::-1],
    )
    if not opened.occultations:
        raise IonodaskError(f"{opened.url} holds no occultations: add them with `ionodask ingest`")
    with cluster(workers, scheduler):
        blocks = range(catalogue.block_count(opened))
        listed = list(run_tasks(_list_block, blocks, opened, selection, label="selecting"))
        times, shares, selected = (np.concatenate([each[n] for each in listed]) for n in range(3))
        if field is not None:
            field.check_overlap(times[selected])
        others[0].announce(times[selected])
        tasks = [
            task for fold in range(folds) for task in _plan(job, fold, times, shares, selected)
        ]
        threads = threads_for_each(len(tasks))
        tasks = [replace(task, fit=task.fit._replace(threads=threads)) for task in tasks]
        funnel, tallies = add_matches(job, run_tasks(_test, tasks, job, label="fitting"), pairs)

    def why_none() -> str:
        if selected.any():
            few = f"none of the {selected.sum()} occultations is withheld: raise --folds"
            return job.why_none(funnel) if tasks else few
        left = OccultationFunnel()
        for each in listed:
            left.add(each[3])
        return left.why_none(selection)

    return score_table(job, funnel, tallies, out, why_none)


def _shares(records: Array) -> Array:
    """Each occultation's fifth goes by its id, and so by nothing else that the store holds."""
    digests = [xxhash.xxh3_64_intdigest(bytes(each)) % _SHARES for each in records["id"]]
    return np.array(digests, np.int8)


def _list_block(
    block: int, store: Store, selection: Selection
) -> tuple[Array, Array, Array, OccultationFunnel]:
    records, kept = select_in_block(store, block, selection, funnel := OccultationFunnel())
    return catalogue.row_times(records), _shares(records), kept, funnel


@dataclass(frozen=True)
class _Task:
    fit: Fit
    fold: int
    #: The rows to predict.
    withheld: Array


def _plan(job: "_Job", fold: int, times: Array, shares: Array, selected: Array) -> list[_Task]:
    rows = np.flatnonzero(selected & (shares == fold))
    if not len(rows):
        return []
    periods = job.aid.period_of(times[rows])
    return [
        _Task(fit, fold, rows[np.isin(periods, [start for start, _ in fit.periods])])
        for fit in job.aid.plan(np.sort(times[shares != fold]), times[rows])
    ]


@dataclass(frozen=True)
class _Job(IonosphereValidation):
    KEYS = ("quantity",)
    PAIR_KEYS = KEYS
    PAIR_VALUES = ("altitude", "value", "reference")

    aid: Aid
    #: IRI, and any models.
    others: tuple[Ionosphere, ...]
    altitudes: tuple[float, ...]

    def why_none(self, funnel: Funnel) -> str:
        counts = funnel.counts
        if not counts["rays"]:
            return f"no withheld occultation has a ray within {_NEAR:g} km of --altitude"
        if counts["known"]:
            return "none of the withheld rays lies in the bins of --by"
        return f"none of the {counts['rays']} withheld rays lies within every ionosphere"

    def remarks(self, funnel: Funnel) -> list[str]:
        counts = funnel.counts
        texts = {
            "outside": "lie outside an ionosphere's times, places or heights, and are left out",
            "negative": "have a TEC that is not above zero, and are left out of ln_tec",
        }
        return [f"{counts[k]} of {counts['rays']} rays {v}" for k, v in texts.items() if counts[k]]


def _test(task: _Task, job: _Job) -> Matches:
    store, aid, found = job.store, job.aid, Matches(Funnel())
    missions = catalogue.missions(look_up(store, task.withheld))
    parts = [
        _chosen_rays(batch, missions[positions], job.altitudes)
        for positions, batch in load_rays(store, task.withheld, aid.settings)
    ]
    if not parts:
        return found
    samples = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    measured, counts = samples["tec"], found.funnel.counts
    counts["rays"] = counts["outside"] = len(measured)

    rows = rows_between(store, task.fit.start, task.fit.end)
    rows = rows[_shares(look_up(store, rows)) != task.fold]
    batches = load_rays(store, rows, aid.settings, aid.truncated)
    summary = join_summaries((aid.summarise(batch) for _, batch in batches), task.fit)
    if not (fields := aid.fit(task.fit, summary)):
        return found
    joined = xr.concat(fields, "time", "minimal", "minimal", "override", join="exact")
    ionospheres = job.others[0], aid.ionosphere(joined.sortby("time"), "joint"), *job.others[1:]

    def predict(ionosphere: Ionosphere, at: Array) -> Array:
        return ionosphere.tec(to_datetime(samples["time"][at]), *samples["ends"][at].swapaxes(0, 1))

    value = where_all_known(ionospheres, predict, len(measured))[:, 0]
    known = np.isfinite(value).all(axis=0)
    usable = (measured > 0) & (value > 0).all(axis=0)
    counts["outside"], counts["negative"] = int((~known).sum()), int((known & ~usable).sum())
    job.tally(found, samples, {"quantity": "tec"}, value, measured)
    logarithms = (np.log(np.where(usable, each, np.nan)) for each in (value, measured))
    job.tally(found, samples, {"quantity": "ln_tec"}, *logarithms, logarithm=True)
    return found.joined()


def _chosen_rays(batch: Rays, missions: Array, altitudes: tuple[float, ...]) -> dict[str, Array]:
    """Each occultation's rays that are nearest to the altitudes."""
    chosen = [np.zeros(0, np.intp)]
    for first, stop in zip(batch.offsets[:-1], batch.offsets[1:], strict=True):
        if stop > first:
            apart = np.abs(batch.altitude[first:stop, None] - altitudes)
            chosen.append(first + np.unique(apart.argmin(axis=0)[apart.min(axis=0) <= _NEAR]))
    at = np.concatenate(chosen)
    row = np.searchsorted(batch.offsets, at, side="right") - 1
    place = batch.latitude[at], batch.longitude[at]
    return {
        "id": batch.header["id"][row].astype(str),
        "mission": missions[row],
        "time": batch.time[at],
        "peak_latitude": place[0],
        "peak_longitude": place[1],
        "altitude": batch.altitude[at],
        "tec": batch.tec[at],
        "ends": ray_ends(*place, batch.radius[at], batch.azimuth[at], batch.orbit_radius[row]),
    }
