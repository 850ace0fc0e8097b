"""`assess ionosondes`: how well a map carries foF2 from one station to another."""

from collections.abc import Iterator
from os import PathLike

import numpy as np
import pandas as pd

from ionodask.analysis.assessment import assessment_options as common
from ionodask.analysis.assessment.carrying import (
    CLOCKS,
    COLUMNS,
    RATIOS,
    Pairing,
    pairs_of,
    soundings_around,
)
from ionodask.analysis.collocation import ground_distance
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, check_range, choose_several
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.formats.tables.table_writer import check_tables, write_csv
from ionodask.mapping.map_stack import covered
from ionodask.mapping.vtec_field import map_products
from ionodask.physics.time import TimeLike, date_range, parse_range, to_datetime, to_seconds
from ionodask.store.reader import Store, StoreLike

_KEYS = ["period", "maps", "station", "from_station", "ratio", "clock"]
_FIGURES = ["count", "bias", "rms", "nrms", "rms_without_map"]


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
    slab_days: int = 13,
    slab_tolerance: float | None = None,
    by: str | None = None,
    out: str | PathLike[str] | None = None,
    pairs: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Predict each station's foF2 from every other's, scaled by the maps' VTEC at the two.

    Errors are in MHz, and `nrms` in percent.

    Args:
        maps (PRODUCT): The products; by default, all in the store.
        station (NAME): Two or more URSI codes; by default, all in the store.
        ratio (root|plain|slab|usual-slabs): Scale by the square `root` of the VTEC ratio, or by
            the `plain` ratio. With `slab`, the root is corrected from the other sounding's slab
            thickness to this station's usual one; with `usual-slabs`, between the usual ones.
        clock (local|utc): Pair soundings of the same `local` time, of the same `utc`, or both.
        minutes (MINUTES): How far from that time the other station's sounding may be.
        min_confidence (SCORE): Leave out soundings scored lower; manual and unscored ones stay.
        slab_days (DAYS): The usual slab thickness is the median at that local time over this many
            days either side.
        slab_tolerance (PERCENT): Keep only pairs where the other sounding's slab thickness is this
            near to this station's usual one.
        by (day|month|year): Give each `day`, `month` or `year` its own rows.
        out (FILE.csv): Save the table, with every row and column.
        pairs (FILE.csv): Save every pair of soundings, with its VTEC and slab thickness.

    Returns:
        A row for each `maps`, `station`, `from_station`, `ratio` and `clock`, with `count`, `rms`
        in MHz, `nrms` and `improvement` in percent, and the product's `rank` by `improvement`.
    """
    source = Store.open(store)
    products = map_products(source, maps)
    by = common.choose_period(by)
    check_tables(out, pairs)
    check_range("slab-days", slab_days, 1, 183)
    check_range("slab-tolerance", slab_tolerance, 0)
    check_range("minutes", minutes, 0, 720)
    check_range("min-confidence", min_confidence, 0, 100)
    job = Pairing(
        source,
        _places(source, station),
        choose_several("--ratio", ratio, RATIOS),
        choose_several("--clock", clock, CLOCKS),
        60 * minutes,
        min_confidence,
        int(slab_days),
        slab_tolerance,
    )
    span = parse_range(start, end)
    products = common.able(products, lambda name: _months(source, name, *span), maps is not None)
    tasks = [task for product in products for task in _months(source, product, *span)]
    sums, slabs, keep = [], [], pairs is not None
    with cluster(workers, scheduler), common.saving(pairs, ["maps", *COLUMNS]) as save:
        for month in run_tasks(_assess_month, tasks, job, by, keep, label="Pairing soundings"):
            sums.append(month[0])
            slabs.append(month[1])
            for rows in month[2]:
                save(rows)
    table = _table(pd.concat(sums), pd.concat(slabs), job)

    for product in products:
        if product not in table["maps"].to_numpy():
            log.warning("%s has no pairs of soundings: %s", product, _why_none(product, span, job))
    lacking = [each for each in job.ratios if each not in table["ratio"].to_numpy()]
    if lacking and len(table):
        log.warning("--ratio %s has no pairs: %s", ", ".join(lacking), _other_days(job))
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


def _assess_month(
    task: tuple[str, float, float], job: Pairing, by: str | None, keep: bool
) -> tuple[pd.DataFrame, pd.DataFrame, list[pd.DataFrame]]:
    """Sums for each pair of stations and for each station's slab thickness; and the pairs."""
    product, start, end = task
    stations = soundings_around(product, start, end, job)
    sums, slabs, kept = [], [], []
    for name, soundings in stations.items():
        here = soundings[(soundings["time"] >= start) & (soundings["time"] < end)]
        names, period = np.unique(common.periods(here["time"], by), return_inverse=True)
        slab = here["slab_thickness"]
        slabs += [(p, product, name, *row) for p, row in _sums(names, period, slab, 1 / slab)]
        for pairs in pairs_of(name, here, stations, job):
            measured = pairs.ours["fof2"]
            error = pairs.carried - measured
            squares = error**2, (error / measured) ** 2, (pairs.theirs["fof2"] - measured) ** 2
            own = period[np.searchsorted(here["time"], pairs.ours["time"])]
            sums += [(p, product, *pairs.key, *r) for p, r in _sums(names, own, error, *squares)]
            if keep:
                kept.append(pairs.rows(job.places[name][1]).assign(maps=product))
    return (
        pd.DataFrame(sums, columns=_KEYS + _FIGURES).astype(dict.fromkeys(_FIGURES, float)),
        pd.DataFrame(slabs, columns=[*_KEYS[:3], "count", "slab", "inverse"]).astype(
            dict.fromkeys(["count", "slab", "inverse"], float)
        ),
        kept,
    )


def _sums(names: Array, period: Array, *terms: Array) -> Iterator[tuple[str, Array]]:
    """For each period, the count and the sum of each term, where the first term is known."""
    known = np.isfinite(terms[0])
    sums = [np.bincount(period[known], term[known], len(names)) for term in (known, *terms)]
    return ((str(n), row) for n, row in zip(names, np.transpose(sums), strict=True) if row[0])


def _table(pairs: pd.DataFrame, slabs: pd.DataFrame, job: Pairing) -> pd.DataFrame:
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


def _why_none(product: str, span: tuple[float, float], job: Pairing) -> str:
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
        "where the maps have values" + f"; {_other_days(job)}" * job.needs_other_days
    )


def _other_days(job: Pairing) -> str:
    limit = "" if job.slab_tolerance is None else ", and --slab-tolerance leaves pairs out"
    return f"a usual slab thickness needs soundings and maps within {job.slab_days} days{limit}"
