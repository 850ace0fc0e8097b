"""`assess ionosondes`: how well a map carries foF2 from one station to another."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from ionodask.analysis.assessment import assessment_options as common
from ionodask.analysis.collocation import SECONDS_PER_DEGREE, ground_distance, nearest_in_time
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, check_range, choose_several
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.formats.output import check_out
from ionodask.formats.tables.table_writer import write_csv
from ionodask.mapping.map_stack import covered
from ionodask.mapping.vtec_field import VtecField, map_products
from ionodask.physics.constants import PLASMA, TECU
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import TimeLike, date_range, parse_range, to_datetime, to_seconds
from ionodask.store.reader import Store, StoreLike

_EXPONENTS = {"root": 0.5, "plain": 1.0}
_KEYS = ["period", "maps", "station", "from_station", "ratio", "clock"]
_FIGURES = ["count", "bias", "rms", "nrms", "rms_without_map"]


@dataclass(frozen=True)
class _Job:
    store: Store
    places: dict[str, tuple[float, float]]  # each station's latitude and longitude
    ratios: list[str]
    clocks: list[str]
    reach: float  # seconds
    min_confidence: float
    by: str | None


@with_shared_options
def ionosondes(
    store: StoreLike,
    *,
    maps: Names | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    station: Names | None = None,
    ratio: Names = "root",
    clock: Names = "local",
    minutes: float = 10.0,
    min_confidence: float = 50.0,
    by: str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Predict each station's foF2 from every other's, scaled by the maps' VTEC at the two.

    Errors are in MHz, and `nrms` in percent.

    Args:
        maps (PRODUCT): The products; by default, all in the store.
        station (NAME): Two or more URSI codes; by default, all in the store.
        ratio (root|plain): Scale by the square `root` of the VTEC ratio, by the `plain` ratio, or
            by each.
        clock (local|utc): Pair soundings of the same `local` time, of the same `utc`, or both.
        minutes (MINUTES): How far from that time the other station's sounding may be.
        min_confidence (SCORE): Leave out soundings scored lower; manual and unscored ones stay.
        by (day|month|year): Give each `day`, `month` or `year` its own rows.
        out (FILE.csv): Save the table, with every row and column.

    Returns:
        A row for each `maps`, `station`, `from_station`, `ratio` and `clock`, with `count`, `rms`
        in MHz, `nrms` and `improvement` in percent, and the product's `rank` by `improvement`.
    """
    source = Store.open(store)
    products = map_products(source, maps)
    by = common.choose_period(by)
    check_out(out, ".csv")
    check_range("minutes", minutes, 0, 720)
    check_range("min-confidence", min_confidence, 0, 100)
    job = _Job(
        source,
        _places(source, station),
        choose_several("--ratio", ratio, list(_EXPONENTS)),
        choose_several("--clock", clock, ["local", "utc"]),
        60 * minutes,
        min_confidence,
        by,
    )
    span = parse_range(start, end)
    products = common.able(products, lambda name: _months(source, name, *span), maps is not None)
    tasks = [task for product in products for task in _months(source, product, *span)]
    with cluster(workers, scheduler):
        results = list(run_tasks(_assess_month, tasks, job, label="Pairing soundings"))
    pairs, slabs = (pd.concat(frames) for frames in zip(*results, strict=True))
    table = _table(pairs, slabs, job)

    for product in products:
        if product not in table["maps"].to_numpy():
            log.warning("%s has no pairs of soundings: %s", product, _why_none(product, span, job))
    if (
        table.groupby([k for k in _KEYS if k != "maps" and k in table])["count"].nunique() > 1
    ).any():
        log.warning("the products cover different soundings, so their ranks compare unlike pairs")
    if out is not None:
        write_csv(table, out)
    return table


def _places(store: Store, wanted: Names | None) -> dict[str, tuple[float, float]]:
    names = store.names("ionosondes")
    if wanted is not None:
        names = choose_several("station", wanted, names)
    if len(names) < 2:
        whose = "the store has" if wanted is None else "--station names"
        raise IonodaskError(f"pairs need two ionosondes, and {whose} {''.join(names) or 'none'}")
    stations = {name: store.dataset(f"ionosondes/{name}", chunks=None) for name in names}
    return {name: (float(s["latitude"]), float(s["longitude"])) for name, s in stations.items()}


def _months(store: Store, product: str, start: float, end: float) -> list[tuple[str, float, float]]:
    epochs, rows = common.epochs_between(store, product, start, end)
    # Times just before the first epoch, or after the last, may lie between two maps too.
    around = epochs[max(rows.start - 1, 0) : rows.stop + 1]
    months = np.unique(to_datetime(around).astype("datetime64[M]"))
    spans = zip(to_seconds(months).clip(start), to_seconds(months + 1).clip(max=end), strict=True)
    return [(product, first, last) for first, last in spans if first < last]


def _assess_month(task: tuple[str, float, float], job: _Job) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sums for each pair of stations, and for each station's slab thickness."""
    product, start, end = task
    margin = 180 * SECONDS_PER_DEGREE + job.reach
    stations = _soundings(product, start - margin, end + margin, job)
    pairs, slabs = [], []
    for name, soundings in stations.items():
        here = soundings[(soundings["time"] >= start) & (soundings["time"] < end)]
        names, period = np.unique(common.periods(here["time"], job.by), return_inverse=True)
        slab = here["vtec"] * TECU / ((here["fof2"] * 1e6) ** 2 / PLASMA) / 1e3
        slabs += [(p, product, name, *row) for p, row in _sums(names, period, slab, 1 / slab)]
        for other, clock in itertools.product(stations, job.clocks):
            if other == name or not len(here) or not len(stations[other]):
                continue
            east = wrap_longitude(job.places[name][1] - job.places[other][1])
            wanted = here["time"] + (east * SECONDS_PER_DEGREE if clock == "local" else 0)
            index = nearest_in_time(stations[other]["time"], wanted, job.reach)
            paired = index >= 0
            ours, theirs = here[paired], stations[other][index[paired]]
            for ratio in job.ratios:
                scale = (ours["vtec"] / theirs["vtec"]) ** _EXPONENTS[ratio]
                error = theirs["fof2"] * scale - ours["fof2"]
                squares = (
                    error**2,
                    (error / ours["fof2"]) ** 2,
                    (theirs["fof2"] - ours["fof2"]) ** 2,
                )
                sums = _sums(names, period[paired], error, *squares)
                pairs += [(p, product, name, other, ratio, clock, *row) for p, row in sums]
    return (
        pd.DataFrame(pairs, columns=_KEYS + _FIGURES).astype(dict.fromkeys(_FIGURES, float)),
        pd.DataFrame(slabs, columns=[*_KEYS[:3], "count", "slab", "inverse"]).astype(
            dict.fromkeys(["count", "slab", "inverse"], float)
        ),
    )


def _sums(names: Array, period: Array, *terms: Array) -> Iterator[tuple[str, Array]]:
    """For each period, the count and the sum of each term, where the first term is known."""
    known = np.isfinite(terms[0])
    sums = [np.bincount(period[known], term[known], len(names)) for term in (known, *terms)]
    return ((str(n), row) for n, row in zip(names, np.transpose(sums), strict=True) if row[0])


def _soundings(product: str, start: float, end: float, job: _Job) -> dict[str, Array]:
    """Each station's usable soundings, with the VTEC above them: NaN unless it is positive."""
    parts = []
    for name in job.places:
        held = job.store.window(f"ionosondes/{name}", start, end)
        fof2, score = held["fof2"].to_numpy(), held["confidence"].to_numpy()
        usable = (fof2 > 0) & ~((score >= 0) & (score < job.min_confidence))
        parts.append((to_seconds(held["time"].to_numpy())[usable], fof2[usable]))
    counts = [len(time) for time, _ in parts]
    joined = np.empty(sum(counts), [("time", "f8"), ("fof2", "f8"), ("vtec", "f8")])
    joined["time"], joined["fof2"] = (np.concatenate(each) for each in zip(*parts, strict=True))
    latitude, longitude = np.repeat(list(job.places.values()), counts, axis=0).T
    vtec = VtecField(job.store, product)(joined["time"], latitude, longitude)
    joined["vtec"] = np.where(vtec > 0, vtec, np.nan)
    return dict(zip(job.places, np.split(joined, np.cumsum(counts)[:-1]), strict=True))


def _table(pairs: pd.DataFrame, slabs: pd.DataFrame, job: _Job) -> pd.DataFrame:
    table = pairs.groupby(_KEYS, sort=False, as_index=False).sum()
    table = table.sort_values(["station", "from_station"], kind="stable")
    table["bias"] /= table["count"]
    for name in ("rms", "nrms", "rms_without_map"):
        table[name] = np.sqrt(table[name] / table["count"])
    table["nrms"] *= 100
    table["count"] = table["count"].astype(int)
    baseline = table["rms_without_map"].where(table["rms_without_map"] > 0)
    table["improvement"] = 100 * (1 - table["rms"] / baseline)
    ends = zip(table["station"], table["from_station"], strict=True)
    table["distance"] = ground_distance(
        *np.reshape([job.places[a] + job.places[b] for a, b in ends], (-1, 4)).T
    )

    sums = slabs.groupby(_KEYS[:3]).sum()
    own = sums.reindex(pd.MultiIndex.from_frame(table[_KEYS[:3]]))
    table["slab_thickness"] = (own["slab"] / own["count"]).to_numpy()
    table["inverse_slab_thickness"] = (own["inverse"] / own["count"]).to_numpy()
    return common.ranked(table, _KEYS[2:], -table["improvement"])


def _why_none(product: str, span: tuple[float, float], job: _Job) -> str:
    epochs, rows = common.epochs_between(job.store, product, *span)
    times = {name: job.store.read(f"ionosondes/{name}", "time") for name in job.places}
    during = [name for name, each in times.items() if covered(epochs[rows], each).any()]
    if len(during) < 2:
        return (
            f"its maps run from {date_range(epochs[rows])} and the soundings from "
            f"{date_range(np.concatenate(list(times.values())))}, with "
            f"{'only ' + during[0] if during else 'no station'} sounding while there are maps"
        )
    return (
        f"none of {', '.join(during)} with a score of {job.min_confidence:g} or more "
        f"(--min-confidence) are within {job.reach / 60:g} minutes of each other (--minutes) "
        "where the maps have values"
    )
