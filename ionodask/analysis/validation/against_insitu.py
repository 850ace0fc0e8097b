"""The levels of profiles against densities measured by satellites."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ionodask.analysis.collocation import SECONDS_PER_DEGREE
from ionodask.analysis.grouping import parse_groupings
from ionodask.analysis.validation.insitu_kernels import match_levels
from ionodask.analysis.validation.ionosphere_series import InsituSamples, score_ionospheres
from ionodask.analysis.validation.other_altitudes import densities_at
from ionodask.analysis.validation.tally import Tally, Term, terms_of
from ionodask.analysis.validation.timeline import Timeline
from ionodask.analysis.validation.validation_run import (
    Matches,
    PairSink,
    Validation,
    run_validation,
    sources,
)
from ionodask.core.command_functions import with_shared_options
from ionodask.core.options import Names, choose, positive
from ionodask.core.parallel import cluster
from ionodask.core.records import Array
from ionodask.datasets.open_ionosphere import Ionospheres
from ionodask.datasets.product_names import named_products
from ionodask.datasets.profile_sources import Datasets, ProfilesLike, open_source, store_of
from ionodask.datasets.selected_peaks import Block, Funnel, SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.formats.tables.table_writer import check_tables
from ionodask.physics.time import DAY, TimeLike, date_range

BLOCK_ROWS = 2**12

_MATCHES = ("space", "time", "mean")
_TRACK = ("time", "latitude", "longitude", "altitude", "ne")


@with_shared_options
def insitu(
    store: ProfilesLike,
    *,
    profiles: Names | Datasets | None = None,
    ionosphere: Ionospheres | None = None,
    window: float | Sequence[float] = 10.0,
    height: float | Sequence[float] = 50.0,
    hours: float | Sequence[float] = 2.0,
    mean: str = "density",
    satellite: Names | None = None,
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
    """Compare the levels of products with densities that satellites measured around them.

    Around each level lies a box. The samples in it give three references, named in `match`: the
    nearest in `space`, the nearest in local `time`, and their `mean`.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles, or several.
        profiles (NAME): The products, the first being the baseline; by default all.
        ionosphere (NAME|FILE): Score ionospheres instead, beside IRI, at every sample: a fitted
            one such as `joint`, `iri`, or a model's netCDF file. No box is needed, and the
            selection goes by the sample. In Python, also a Dataset.
        window (DEGREES): The full width of the box.
        height (KM): Its full height.
        hours (HOURS): Its full length in local time.
        mean (density|difference): The `mean` match compares a level with the samples' mean density;
            or it averages the level's differences from each, so that they do not cancel in `mae`.
        satellite (NAME): One satellite or several; by default all.
        pool: Count all satellites as one, named `all`.
        by (GROUP[:BINS]): Split rows by `year`, `month`, `season`, `mission`, `local_time`,
            `latitude`, `altitude`, `day` or any of the context, such as `mlt` or `kp`.
            BINS is a width (`local_time:6`) or edges (`latitude:-30,0,30`).
        region (NAME=S,N,W,E): Give rows for each of these boxes, which may overlap, or for
            `global` or `brazil`.
        out (FILE.csv): Save the table, with every row and column.
        pairs (FILE.csv): Save the matched pairs. In Python, also a function to call with them, a
            DataFrame at a time.

    Returns:
        A row for each product, satellite, match, combination of the three sizes, and group of `by`.
    """
    check_tables(out, pairs)
    groupings = parse_groupings(by, altitude=True, region=region)
    if ionosphere is not None:
        with cluster(workers, scheduler):
            return score_ionospheres(
                InsituSamples,
                store,
                ionosphere,
                satellite,
                groupings,
                refused={"profiles": profiles, "mission": mission},
                limits={"start": start, "end": end, "near": near, "where": where},
                pool=pool,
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
    opened = store_of(source, "in-situ densities")
    sizes = positive("window", window), positive("height", height), positive("hours", hours)
    names = sources(opened, "insitu", "in-situ satellite", satellite)
    job = _Job(
        selection.products,
        groupings,
        pairs is not None,
        boxes=tuple(itertools.product(*sizes)),
        by_sample=choose("mean", mean, ("density", "difference")) == "difference",
        pool=pool,
        satellites={name: Timeline.of(opened, f"insitu/{name}") for name in names},
    )
    with cluster(workers, scheduler):
        return run_validation(job, selection, BLOCK_ROWS, out, pairs)


@dataclass(frozen=True)
class _Job(Validation):
    KEYS = ("satellite", "quantity", "match", "window", "height", "hours")
    PAIR_KEYS = KEYS
    PAIR_VALUES = ("altitude", "distance", "value", "reference")
    OF_ALL = ("ne", "altitude")
    OF_FIRST = ("latitude", "longitude")

    #: Degrees, km and hours; the first is the largest in each.
    boxes: tuple[tuple[float, float, float], ...]
    #: Whether the `mean` match averages the terms of its samples.
    by_sample: bool
    pool: bool
    satellites: dict[str, Timeline]

    @property
    def margin(self) -> float:
        """How far in UT a sample can be from its level."""
        window, _, hours = self.boxes[0]
        return hours * 1800 + min(window / 2, 180) * SECONDS_PER_DEGREE + 1

    def pair_columns(self) -> list[str]:
        return super().pair_columns() + ["absolute"] * self.by_sample

    def match(self, block: Block) -> Matches:
        peaks, keys = self.grouped_peaks(block)
        found, time = Matches(peaks.funnel), peaks["time"][0]
        margin, spans = self.margin, self.satellites.values()
        if not any(((time > s.first - margin) & (time < s.last + margin)).any() for s in spans):
            return found
        altitudes = block.altitudes(self.products[0])
        ne = np.stack([densities_at(block, each, peaks.rows, altitudes) for each in self.products])
        latitude, longitude = (
            block.take(self.products[0], name, peaks.rows).astype(np.float64)
            for name in ("latitude", "longitude")
        )
        latitude[~np.isfinite(ne.sum(axis=0) + longitude)] = np.nan
        bins = {
            each.name: each.bins(altitudes) for each in self.groupings if each.name == "altitude"
        }
        for level_bins in bins.values():
            latitude[:, level_bins < 0] = np.nan
        ids = block.text("id", peaks.rows) if self.with_pairs else peaks.rows

        places = time, latitude, longitude, altitudes, ne[: len(ne) * self.by_sample]
        for name, box, row, level, samples, means in self._collocate(*places, found.funnel.counts):
            value = ne[:, row, level]
            groups = {k: v[row] for k, v in keys.items()} | {k: v[level] for k, v in bins.items()}
            for which, match in enumerate(_MATCHES):
                reference, distance = samples[:, which].T
                labels: dict[str, Any] = dict(
                    zip(self.KEYS, (name, "ne", match, *box), strict=True)
                )
                pooled = labels | groups | {"satellite": "all" if self.pool else name}
                by_sample = self.by_sample and match == "mean"
                terms = means if by_sample else terms_of(value, reference, distance)
                found.tallies.append(Tally.of(pooled, time[row], terms))
                if self.with_pairs:
                    table = self.pair_table(
                        ids[row],
                        **labels,
                        time=time[row],
                        latitude=latitude[row, level],
                        longitude=longitude[row, level],
                        altitude=altitudes[level],
                        distance=distance,
                        value=value,
                        reference=reference,
                        absolute=terms[..., Term.absolute].T,
                    )
                    found.pairs.append(table)
        return found

    def _collocate(
        self,
        time: Array,
        latitude: Array,
        longitude: Array,
        altitudes: Array,
        ne: Array,
        counts: Counter[str],
    ) -> Iterator[tuple[str, tuple[float, ...], Array, Array, Array, Array]]:
        """For each satellite and box: the rows and levels that have samples, and their matches.

        Last come the means of their terms, for any products that `ne` holds.
        """
        day = np.floor(time / DAY)
        for name, timeline in self.satellites.items():
            parts: dict[tuple[float, ...], list[tuple[Array, ...]]] = {}
            # A day at a time, since a block's rows can be years apart.
            for rows in (np.flatnonzero(day == each) for each in np.unique(day)):
                series = timeline.around(time[rows], self.margin, *_TRACK[1:])
                track = np.stack([series[column] for column in _TRACK], axis=1)
                track = track[np.isfinite(track).all(axis=1)]
                spans = np.searchsorted(track[:, 0], time[rows, None] + [-self.margin, self.margin])
                meets = spans[:, 1] > spans[:, 0]
                if not meets.any():
                    continue
                rows, spans, reach = rows[meets], spans[meets], self.boxes[0][1] / 2
                low, high = track[:, 3].min() - reach, track[:, 3].max() + reach
                levels = np.flatnonzero((altitudes >= low) & (altitudes <= high))
                at = np.ix_(rows, levels)
                places = time[rows], latitude[at], longitude[at], altitudes[levels]
                values = np.ascontiguousarray(np.moveaxis(ne, 0, 2)[at])
                counts["overlap"] += len(rows)
                counts["reached"] += int(np.isfinite(places[1]).any(axis=1).sum())
                for box in self.boxes:
                    samples = np.zeros((len(rows), len(levels), len(_MATCHES), 2))
                    halves = box[0] / 2, box[1] / 2, box[2] * 1800
                    means = np.zeros((*values.shape, len(Term)))
                    match_levels(*places, spans, track, *halves, samples, values, means)
                    i, k = np.nonzero(np.isfinite(samples[:, :, 0, 0]))
                    if len(i):
                        part = rows[i], levels[k], samples[i, k], means[i, k]
                        parts.setdefault(box, []).append(part)
            for size, days in parts.items():
                row, level, matched, means = (
                    np.concatenate(each) for each in zip(*days, strict=True)
                )
                yield name, size, row, level, matched, means

    def why_none(self, funnel: Funnel) -> str:
        counts, (window, height, hours) = funnel.counts, self.boxes[0]
        if not counts["overlap"]:
            spans = (
                f"{k} from {date_range([v.first, v.last], 'D')}" for k, v in self.satellites.items()
            )
            return (
                f"the dates and times do not overlap: the profiles run from {funnel.dates}, "
                f"{', '.join(spans)}"
            )
        if not counts["reached"]:
            return f"no profile has a level within {height / 2:g} km of an orbit: raise --height"
        flagged = counts["asked"] - counts["good"]
        also = f"; --quality all takes {flagged} flagged profiles more" if flagged else ""
        return (
            f"no sample lies in a window of {window:g} degrees, {height:g} km and {hours:g} hours "
            f"around a level: widen --window, --height or --hours{also}"
        )
