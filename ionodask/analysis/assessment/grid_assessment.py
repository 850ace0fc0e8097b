"""`assess grid`: how well each node of a map follows from its neighbours."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.analysis.assessment import assessment_options as common
from ionodask.analysis.assessment.leave_one_out import NEIGHBOURS, leave_one_out
from ionodask.analysis.regions import Region, parse_regions
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.formats.output import check_out
from ionodask.formats.tables.table_writer import write_csv
from ionodask.mapping.map_stack import step_of
from ionodask.mapping.vtec_field import map_products
from ionodask.physics.time import DAY, TimeLike, parse_range, to_seconds
from ionodask.store.reader import Store, StoreLike

#: A band holds its southern edge only, so that the bands add up to the globe.
BANDS = {
    "60N-90N": 60, "30N-60N": 30, "0-30N": 0, "30S-0": -30, "60S-30S": -60, "90S-60S": -90,
}  # fmt: skip
BOXES = (
    Region("united-states", 30, 50, -110, -85),
    Region("europe", 40, 60, 0, 25),
    Region("brazil", -25, -5, -60, -35),
    Region("australia", -35, -15, 120, 145),
)

_COLUMNS = [
    "period", "maps", "neighbours", "weighted", "region",
    "count", "mae", "rms", "rms_offset", "note",
]  # fmt: skip

#: A task loads about this many nodes.
_TASK_NODES = 4_000_000
#: The kernel sums in float32, so it gets no more maps than this at a time.
_MAPS_A_SUM = 256


@dataclass
class _Sums:
    errors: Array  # on (weighted, neighbours, count or |error| or error**2, region)
    maps: int
    with_rms: int

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(
            self.errors + other.errors, self.maps + other.maps, self.with_rms + other.with_rms
        )


@with_shared_options
def grid(
    store: StoreLike,
    *,
    maps: Names | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    region: Names = (),
    rms_offset: common.RmsOffset = 0.0,
    by: str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Predict each inner node of every map from its neighbours, with and without RMS weights.

    Errors are in TECU.

    Args:
        maps (PRODUCT): The products; by default, all in the store.
        region (NAME=S,N,W,E): Further boxes, in degrees, beside the built-in ones.
        rms_offset ([PRODUCT=]TECU): TECU to take off the RMS before weighting, for all products or
            by product (`uqrg=6`). In Python, the latter is a mapping.
        by (day|month|year): Give each `day`, `month` or `year` its own rows.
        out (FILE.csv): Save the table, with every row and column.

    Returns:
        A row for each `maps`, `neighbours`, `weighted` and `region`, with `count`, `mae` and `rms`
        in TECU, and the product's `rank` by `mae`. A product without RMS has no weighted rows.
    """
    source = Store.open(store)
    products = map_products(source, maps)
    offsets = common.rms_offsets(rms_offset, products)
    by = common.choose_period(by)
    check_out(out, ".csv")
    span, boxes = parse_range(start, end), _boxes(region)
    products = common.able(products, lambda name: _plan(source, name, *span), maps is not None)
    tasks = [task for product in products for task in _plan(source, product, *span)]
    _notice_unlike(source, products, span)

    totals: dict[tuple[str, str], _Sums] = {}
    with cluster(workers, scheduler):
        results = run_tasks(_assess_maps, tasks, source, offsets, boxes, by, label="Assessing maps")
        for result, (product, _) in zip(results, tasks, strict=True):
            for period, sums in result.items():
                key = product, period
                totals[key] = totals[key] + sums if key in totals else sums
    table = _table(totals, offsets, boxes)
    if out is not None:
        write_csv(table, out)
    return table


def _boxes(region: Names) -> list[Region]:
    given = parse_regions(region)
    for box in given:
        if box.name in ("global", *BANDS, *(each.name for each in BOXES)):
            raise IonodaskError(f"--region {box.name}: the table has a region of that name already")
    return [*BOXES, *given]


def _maps_of(store: Store, product: str) -> xr.Dataset:
    return store.dataset(f"maps/{product}", chunks=None)


def _plan(store: Store, product: str, start: float, end: float) -> list[tuple[str, slice]]:
    """Runs of rows that begin where the store's chunks do."""
    vtec = _maps_of(store, product)["vtec"]
    if min(vtec.shape[1:]) < 3:
        raise IonodaskError(f"the grid of {product!r} has no inner nodes")
    _, rows = common.epochs_between(store, product, start, end)
    chunk = vtec.encoding.get("chunks", (1,))[0]
    length = chunk * max(round(_TASK_NODES / (chunk * vtec[0].size)), 1)
    edges = [rows.start, *range((rows.start // length + 1) * length, rows.stop, length), rows.stop]
    return [(product, slice(first, last)) for first, last in itertools.pairwise(edges)]


def _notice_unlike(store: Store, products: list[str], span: tuple[float, float]) -> None:
    steps, days = set(), set()
    for product in products:
        maps = _maps_of(store, product)
        steps.add(tuple(step_of(maps[name].to_numpy()) for name in ("latitude", "longitude")))
        epochs, rows = common.epochs_between(store, product, *span)
        days.add(np.unique(epochs[rows] // DAY).tobytes())
    if len(steps) > 1:
        log.warning("the products' grids differ in spacing, and the ranks favour the finer ones")
    if len(days) > 1:
        log.warning("the products cover different days, so their ranks compare unlike maps")


def _assess_maps(
    task: tuple[str, slice],
    store: Store,
    offsets: Mapping[str, float],
    boxes: list[Region],
    by: str | None,
) -> dict[str, _Sums]:
    product, rows = task
    maps = _maps_of(store, product).isel(time=rows)
    vtec, rms = (
        np.require(maps[name].to_numpy(), np.float32, ("C", "W")).reshape(maps.sizes["time"], -1)
        for name in ("vtec", "rms")
    )
    regions = _region_masks(maps["latitude"].to_numpy(), maps["longitude"].to_numpy(), boxes)
    names = common.periods(to_seconds(maps["time"].to_numpy()), by)
    result = {}
    for period, first, count in zip(*np.unique(names, True, return_counts=True), strict=True):
        by_node, with_rms = np.zeros((2, len(NEIGHBOURS), 3, vtec.shape[1])), 0
        for at in range(first, first + count, _MAPS_A_SUM):
            some = slice(at, min(at + _MAPS_A_SUM, first + count))
            sums = np.zeros(by_node.shape, np.float32)
            width = maps.sizes["longitude"]
            with_rms += leave_one_out(vtec[some], rms[some], width, offsets[product], sums)
            by_node += sums
        result[str(period)] = _Sums(by_node @ regions, int(count), with_rms)
    return result


def _region_masks(latitudes: Array, longitudes: Array, boxes: list[Region]) -> Array:
    """On (node, region): 1 for the inner nodes of the globe, of each band and of each box."""
    north, east = np.meshgrid(latitudes, longitudes, indexing="ij")
    inner = np.zeros(north.shape, bool)
    inner[1:-1, 1:-1] = True
    masks = [inner, *((edge <= north) & (north < edge + 30) for edge in BANDS.values())]
    masks += [box.contains(north, east) for box in boxes]
    return np.stack([(mask & inner).ravel() for mask in masks], axis=1).astype(float)


def _table(
    totals: dict[tuple[str, str], _Sums], offsets: dict[str, float], boxes: list[Region]
) -> pd.DataFrame:
    regions = ["global", *BANDS, *(box.name for box in boxes)]
    keys = list(itertools.product(regions, NEIGHBOURS, (False, True)))
    rows = []
    counts: dict[str, Array] = defaultdict(lambda: np.zeros(2, int))
    for (product, period), sums in totals.items():
        counts[product] += sums.maps, sums.with_rms
        note = _rms_note(sums.maps, sums.with_rms)
        errors = sums.errors.transpose(3, 1, 0, 2).reshape(-1, 3)
        for place, ((region, neighbours, weighted), (count, absolute, square)) in enumerate(
            zip(keys, errors, strict=True)
        ):
            if count and (sums.with_rms or not weighted):
                figures = round(count), absolute / count, np.sqrt(square / count)
                offset = offsets[product] if weighted else 0.0
                rows.append(
                    (place, period, product, neighbours, weighted, region, *figures, offset, note)
                )
    for product, (maps, with_rms) in counts.items():
        if not any(row[2] == product for row in rows):
            raise IonodaskError(f"no node of {product!r} has values at all its neighbours")
        if note := _rms_note(maps, with_rms):
            log.warning("%s: %s", product, note)
    table = pd.DataFrame(
        [row[1:] for row in sorted(rows, key=lambda row: row[0])], columns=_COLUMNS
    )
    return common.ranked(table, ["region", "neighbours", "weighted"], table["mae"])


def _rms_note(maps: int, with_rms: int) -> str:
    if not with_rms:
        return common.UNWEIGHTED
    lacking = maps - with_rms
    return f"no RMS in {lacking} of {maps} maps: those are unweighted" if lacking else ""
