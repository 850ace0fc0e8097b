"""F2 peaks against ionosondes."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from ionodask.analysis.collocation import SECONDS_PER_DEGREE, ground_distance, nearest_in_time
from ionodask.analysis.grouping import parse_groupings
from ionodask.analysis.validation.ionosphere_series import Soundings, score_ionospheres
from ionodask.analysis.validation.tally import Tally, terms_of
from ionodask.analysis.validation.timeline import Timeline
from ionodask.analysis.validation.validation_run import (
    Matches,
    PairSink,
    Validation,
    run_validation,
    sources,
)
from ionodask.core.command_functions import with_shared_options
from ionodask.core.options import Names, check_range, choose, positive
from ionodask.core.parallel import cluster
from ionodask.core.records import Array
from ionodask.datasets.context import PLACE
from ionodask.datasets.open_ionosphere import Ionospheres
from ionodask.datasets.product_names import named_products
from ionodask.datasets.profile_sources import (
    Datasets,
    ProfilesLike,
    open_source,
    store_of,
)
from ionodask.datasets.selected_peaks import Block, Funnel, Peaks, SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.formats.tables.table_writer import check_tables
from ionodask.mapping.vtec_field import VtecField, map_product
from ionodask.physics.f2_peak import plasma_density
from ionodask.physics.longitude import wrap_longitude
from ionodask.physics.time import TimeLike, date_range
from ionodask.store.reader import Store

BLOCK_ROWS = 2**18

_QUANTITIES = ("fof2", "nmf2", "hmf2")


@with_shared_options
def ionosondes(
    store: ProfilesLike,
    *,
    profiles: Names | Datasets | None = None,
    ionosphere: Ionospheres | None = None,
    window: float | Sequence[float] = 10.0,
    minutes: float = 15.0,
    clock: str = "local",
    min_confidence: float = 50.0,
    maps: str | None = None,
    station: Names | None = None,
    pool: bool = False,
    by: Names = (),
    region: Names = (),
    quality: str = "good",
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
    """Compare the foF2, NmF2 and hmF2 of products with ionosondes.

    A peak in a box around a station is paired with the one sounding nearest in time.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles, or several.
        profiles (NAME): The products, the first being the baseline; by default all.
        ionosphere (NAME|FILE): Score ionospheres instead, beside IRI, at every sounding: a fitted
            one such as `joint`, `iri`, or a model's netCDF file. No box is needed, and the
            selection goes by the sounding. In Python, also a Dataset.
        window (DEGREES): The full width of the box.
        minutes (MINUTES): How far off the sounding's time may be.
        clock (local|utc): Match in local time, or in UT.
        min_confidence (SCORE): Leave out soundings scored lower.
        maps (PRODUCT): Carry the sounding's density to the peak by the ratio of this product's
            VTEC.
        station (NAME): One URSI code or several; by default all.
        pool: Count all stations as one, named `all`.
        by (GROUP[:BINS]): Split rows by `year`, `month`, `season`, `mission`, `local_time`,
            `latitude`, `day` or any of the context, such as `mlt` or `kp`.
            BINS is a width (`local_time:6`) or edges (`latitude:-30,0,30`).
        region (NAME=S,N,W,E): Give rows for each of these boxes, which may overlap, or for
            `global` or `brazil`.
        out (FILE.csv): Save the table, with every row and column.
        pairs (FILE.csv): Save the matched pairs. In Python, also a function to call with them, a
            DataFrame at a time.

    Returns:
        A row for each product, station, quantity, window and group of `by`. Ionospheres are named
        in `profiles` too, and have no window.
    """
    check_tables(out, pairs)
    check_range("min-confidence", min_confidence, 0, 100)
    groupings = parse_groupings(by, altitude=False, region=region)
    if ionosphere is not None:
        with cluster(workers, scheduler):
            return score_ionospheres(
                Soundings,
                store,
                ionosphere,
                station,
                groupings,
                refused={"profiles": profiles, "maps": maps, "mission": mission},
                limits={"start": start, "end": end, "near": near, "where": where},
                pool=pool,
                min_confidence=min_confidence,
                out=out,
                pairs=pairs,
            )
    source, named = open_source(store, profiles)
    products = named_products(source, named) or source.names("profiles")
    selection = SelectedProfiles.of(
        source,
        products,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        near=near,
        where=where,
    )
    opened = store_of(source, "ionosondes")
    job = _Job(
        selection.products,
        groupings,
        pairs is not None,
        windows=positive("window", window),
        tolerance=60 * positive("minutes", [minutes])[0],
        local=choose("clock", clock, ("local", "utc")) == "local",
        min_confidence=min_confidence,
        store=opened,
        maps=None if maps is None else map_product(opened, maps),
        pool=pool,
        stations=tuple(
            _Station.of(opened, code)
            for code in sources(opened, "ionosondes", "ionosonde", station)
        ),
    )
    with cluster(workers, scheduler):
        return run_validation(job, selection, BLOCK_ROWS, out, pairs)


@dataclass(frozen=True)
class _Station:
    code: str
    latitude: float
    longitude: float
    timeline: Timeline

    @classmethod
    def of(cls, store: Store, code: str) -> "_Station":
        group = f"ionosondes/{code}"
        place = store.dataset(group, chunks=None)
        return cls(
            code, float(place["latitude"]), float(place["longitude"]), Timeline.of(store, group)
        )


@dataclass
class _Paired:
    """Peaks near one station, by their index in the block, and each product's sounding."""

    station: _Station
    index: Array
    #: The narrowest window that holds the peak of every product.
    width: Array
    #: `time` and the quantities, on (product, pair).
    sounding: dict[str, Array]


@dataclass(frozen=True)
class _Job(Validation):
    KEYS = ("station", "quantity", "window")
    PAIR_KEYS = KEYS
    PAIR_VALUES = ("reference_time", "distance", "value", "reference")
    OF_ALL = _QUANTITIES

    windows: tuple[float, ...]
    tolerance: float
    local: bool
    min_confidence: float
    store: Store
    maps: str | None
    pool: bool
    stations: tuple[_Station, ...]

    def match(self, block: Block) -> Matches:
        peaks, keys = self.grouped_peaks(block, *_QUANTITIES)
        found = Matches(peaks.funnel)
        paired = list(self._pair(peaks)) if len(peaks.rows) else []
        if not paired:
            return found
        index = np.concatenate([each.index for each in paired])
        width = np.concatenate([each.width for each in paired])
        sounding = {
            name: np.concatenate([each.sounding[name] for each in paired], axis=1)
            for name in ("time", *_QUANTITIES)
        }
        which = np.repeat(np.arange(len(paired)), [len(each.index) for each in paired])
        code = np.array([each.station.code for each in paired], object)[which]
        site = np.array([(each.station.latitude, each.station.longitude) for each in paired])[
            which
        ].T
        time, latitude, longitude = (peaks[name][:, index] for name in PLACE)
        distance = ground_distance(latitude, longitude, site[0], site[1])
        if self.maps is not None:
            vtec = VtecField(self.store, self.maps)
            here, there = vtec(time, latitude, longitude), vtec(sounding["time"], site[0], site[1])
            mapped = ((here > 0) & (there > 0)).all(axis=0)
            ratio = np.divide(here, there, np.full(here.shape, np.nan), where=mapped)
            sounding["nmf2"] *= ratio
            sounding["fof2"] *= np.sqrt(ratio)
            found.funnel.counts["unmapped"] = int((~mapped).sum())
        ids = block.text("id", peaks.rows[index]) if self.with_pairs else index

        for quantity in _QUANTITIES:
            value, reference = peaks[quantity][:, index], sounding[quantity]
            known = np.isfinite(value + reference).all(axis=0)
            terms = terms_of(value, reference, distance)
            for window in self.windows:
                if len(at := np.flatnonzero(known & (width <= window))):
                    row = {"station": "all" if self.pool else code[at], "window": window}
                    row |= {"quantity": quantity} | {k: v[index[at]] for k, v in keys.items()}
                    found.tallies.append(Tally.of(row, time[0, at], terms[at]))
            if self.with_pairs and known.any():
                table = self.pair_table(
                    ids,
                    station=code,
                    quantity=quantity,
                    window=width,
                    time=time,
                    latitude=latitude,
                    longitude=longitude,
                    reference_time=sounding["time"],
                    distance=distance,
                    value=value,
                    reference=reference,
                )
                found.pairs.append(table[known.repeat(len(self.products))])
        return found

    def _pair(self, peaks: Peaks) -> Iterator[_Paired]:
        counts, reach = peaks.funnel.counts, self.windows[0] / 2
        order = np.argsort(peaks["peak_latitude"][0])
        latitudes, longitudes = peaks["peak_latitude"][:, order], peaks["peak_longitude"][:, order]
        times, widths = np.sort(peaks["time"][0]), np.array(self.windows[::-1])
        margin = self.tolerance + self.local * min(reach, 180) * SECONDS_PER_DEGREE
        for station in self.stations:
            span = station.timeline.first - margin, station.timeline.last + margin
            counts["overlap"] += int(np.diff(np.searchsorted(times, span))[0])
            south, north = station.latitude - reach - 1e-9, station.latitude + reach + 1e-9
            band = slice(*np.searchsorted(latitudes[0], [south, north]))
            east = wrap_longitude(longitudes[:, band] - station.longitude)
            width = 2 * np.maximum(abs(latitudes[:, band] - station.latitude), abs(east)).max(
                axis=0
            )
            near = np.flatnonzero(width <= self.windows[0])
            near = near[np.argsort(order[band][near])]
            index = order[band][near]
            counts["near"] += len(index)
            if not len(index):
                continue
            target = peaks["time"][:, index] + self.local * east[:, near] * SECONDS_PER_DEGREE
            sounding, met = self._soundings(station, target, counts)
            if met.any():
                narrowest = widths[np.searchsorted(widths, width[near][met])]
                yield _Paired(station, index[met], narrowest, sounding)

    def _soundings(
        self, station: _Station, target: Array, counts: Counter[str]
    ) -> tuple[dict[str, Array], Array]:
        """The soundings nearest to `target`, for the peaks where every product has one."""
        series = station.timeline.around(target, self.tolerance, "fof2", "hmf2", "confidence")
        scaled = np.isfinite(series["fof2"]) | np.isfinite(series["hmf2"])
        doubted = (series["confidence"] >= 0) & (series["confidence"] < self.min_confidence)
        usable = np.flatnonzero(scaled & ~doubted)
        nearest = nearest_in_time(series["time"][usable], target, self.tolerance)
        met = nearest.min(axis=0) >= 0
        counts["paired"] += int(met.sum())
        if not met.any():
            any_score = nearest_in_time(series["time"][scaled], target, self.tolerance)
            counts["doubted"] += int((any_score >= 0).all(axis=0).sum())
        sounding = {name: values[usable[nearest[:, met]]] for name, values in series.items()}
        return sounding | {"nmf2": plasma_density(sounding["fof2"])}, met

    def why_none(self, funnel: Funnel) -> str:
        counts = funnel.counts
        first = min((station.timeline.first for station in self.stations), default=math.nan)
        last = max((station.timeline.last for station in self.stations), default=math.nan)
        soundings = date_range([first, last], "D")
        dates = f"the profiles run from {funnel.dates}, the soundings from {soundings}"
        if counts["unmapped"]:
            return f"the maps {self.maps} cover none of the {counts['paired']} pairs; {dates}"
        if not counts["overlap"]:
            return f"the dates do not overlap: {dates}"
        flagged = counts["asked"] - counts["good"]
        also = f"; --quality all takes {flagged} flagged profiles more" if flagged else ""
        if not counts["near"]:
            return (
                f"none of the {counts['grouped']} peaks lies in a window {self.windows[0]:g} "
                f"degrees wide around a station: widen --window{also}"
            )
        if counts["doubted"]:
            return (
                f"the soundings for {counts['doubted']} peaks all score under "
                f"{self.min_confidence:g}: lower --min-confidence"
            )
        return (
            f"{counts['near']} peaks lie in a station's window, but none has a sounding within "
            f"{self.tolerance / 60:g} minutes ({dates}): raise --minutes or --window{also}"
        )

    def remarks(self, funnel: Funnel) -> list[str]:
        if not (unmapped := funnel.counts["unmapped"]):
            return []
        return [
            f"the maps {self.maps} do not cover {unmapped} of {funnel.counts['paired']} pairs, "
            "which are left out of foF2 and NmF2"
        ]
