"""Products against another product, or against a simulation's truth."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ionodask.analysis.grouping import parse_groupings
from ionodask.analysis.validation.other_altitudes import densities_at
from ionodask.analysis.validation.reference_choice import compared, reference_ionosphere
from ionodask.analysis.validation.tally import Tally, Term, terms_of
from ionodask.analysis.validation.tangent_densities import along_tangents, level_times
from ionodask.analysis.validation.truth_reader import Truth
from ionodask.analysis.validation.validation_run import (
    Matches,
    PairSink,
    Validation,
    run_validation,
)
from ionodask.core.command_functions import with_shared_options
from ionodask.core.options import Names
from ionodask.core.parallel import cluster
from ionodask.core.records import Array
from ionodask.datasets.product_names import named_products
from ionodask.datasets.profile_sources import (
    Datasets,
    ProfilesLike,
    open_source,
)
from ionodask.datasets.selected_peaks import Block, Funnel, Peaks, SelectedProfiles
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.fields.ionosphere import Ionosphere
from ionodask.formats.tables.table_writer import check_tables
from ionodask.physics.time import TimeLike

BLOCK_ROWS = 2**12

_PEAKS = ("fof2", "nmf2", "hmf2")
_LEVELS_AT_ONCE = 16
_IDS_AT_ONCE = 2**16


@with_shared_options
def profiles(
    store: ProfilesLike,
    *,
    profiles: Names | Datasets | None = None,
    reference: str | PathLike[str] | xr.Dataset | Ionosphere | None = None,
    by: Names = ("altitude",),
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
    """Compare products with another one, the truth or a model, occultation by occultation.

    Densities are compared at the reference's altitudes; a model's, at the tangent points.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles, or several.
        profiles (NAME): The products, the first being the baseline; by default all but the
            reference.
        reference (NAME|FILE): A product, a simulation's `truth.nc`, `iri`, or a model's netCDF
            file. By default the first of several `profiles`; or else `cdaac` or `abel`. In Python,
            also a Dataset or an ionosphere.
        by (GROUP[:BINS]): Split rows by `year`, `month`, `season`, `mission`, `local_time`,
            `latitude`, `altitude`, `day` or any of the context, such as `mlt` or `kp`.
            BINS is a width (`local_time:6`) or edges (`latitude:-30,0,30`).
        region (NAME=S,N,W,E): Give rows for each of these boxes, which may overlap, or for
            `global` or `brazil`.
        out (FILE.csv): Save the table, with every row and column.
        pairs (FILE.csv): Save the matched pairs. In Python, also a function to call with them, a
            DataFrame at a time.

    Returns:
        A row for each product, quantity (`ne`, `fof2`, `nmf2`, `hmf2`) and group of `by`; the peak
        quantities have no altitude.
    """
    check_tables(out, pairs)
    source, named = open_source(store, profiles)
    others, kind = named_products(source, named), _Job
    if (model := reference_ionosphere(source, reference)) is None:
        assert not isinstance(reference, Ionosphere)
        source, others, name = compared(source, others, reference)
    else:
        others, name, kind = others or source.names("profiles"), model.name, _ModelJob
    truth, truth_rows = Truth.open(name) if isinstance(name, Path) else (None, None)
    label = name.name if isinstance(name, Path) else name
    selection = SelectedProfiles.of(
        source,
        others if truth or model else [*others, label],
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        near=near,
        where=where,
    )
    job = kind(
        tuple(others),
        parse_groupings(by, altitude=True, region=region),
        pairs is not None,
        label,
        truth,
        model,
    )
    with cluster(workers, scheduler):
        if model is not None:
            model.announce(source.read(f"profiles/{others[0]}", "time"))
        rows = None if truth_rows is None else _rows_in(truth_rows, selection)
        return run_validation(job, selection, BLOCK_ROWS, out, pairs, rows)


def _rows_in(truth_rows: pd.Series, selection: SelectedProfiles) -> Array:
    """The truth's row for each occultation, or -1."""
    source, group = selection.source, f"profiles/{selection.products[0]}"
    rows = np.empty(source.occultations, np.int32)
    for first in range(0, len(rows), _IDS_AT_ONCE):
        ids = source.read(group, "id", first, first + _IDS_AT_ONCE)
        rows[first : first + len(ids)] = truth_rows.reindex(ids, fill_value=-1)
    return rows


@dataclass(frozen=True)
class _Job(Validation):
    KEYS = ("reference", "quantity")
    PAIR_KEYS = ("quantity",)
    PAIR_VALUES = ("altitude", "value", "reference")
    OF_ALL = (*_PEAKS, "ne", "altitude")

    reference: str
    truth: Truth | None
    model: Ionosphere | None

    def match(self, block: Block) -> Matches:
        """`block` has the truth's row for each of its own attached."""
        peaks, keys = self.grouped_peaks(block, *_PEAKS)
        found = Matches(peaks.funnel)
        if self.truth:
            truth_rows = block.attached[peaks.rows]
            known = truth_rows >= 0
            found.funnel.counts["unknown"] = int((~known).sum())
            peaks, keys = peaks.only(known), {name: key[known] for name, key in keys.items()}
        if not len(peaks.rows):
            return found
        if self.truth:
            altitudes, references = self.truth.altitudes, self.truth.read(truth_rows[known])
        elif self.model:
            altitudes = block.altitudes(self.products[0])
            north, east = (block.take(self.products[0], n, peaks.rows) for n in self.OF_FIRST)
            seconds = level_times(block, peaks.rows, peaks["time"][0], altitudes)
            references = along_tangents(self.model, seconds, north, east, altitudes)
            found.funnel.counts["unknown"] = int(np.isnan(references["ne"]).all(axis=1).sum())
        else:
            altitudes = block.altitudes(self.reference)
            references = {name: peaks[name][-1] for name in _PEAKS}
            references["ne"] = densities_at(block, self.reference, peaks.rows, altitudes)

        ne = np.stack([densities_at(block, each, peaks.rows, altitudes) for each in self.products])
        bins = np.zeros(len(altitudes), np.intp)
        for grouping in self.groupings:
            if grouping.name == "altitude":
                bins = grouping.bins(altitudes)
        ids = block.text("id", peaks.rows) if self.with_pairs else peaks.rows
        self._compare(found, ids, peaks, keys, "ne", ne, references["ne"], altitudes, bins)
        for name in _PEAKS:
            value, reference = peaks[name][: len(ne), :, None], references[name][:, None]
            self._compare(
                found, ids, peaks, keys, name, value, reference, np.full(1, np.nan), np.zeros(1)
            )
        return found

    def _compare(
        self,
        found: Matches,
        ids: Array,
        peaks: Peaks,
        keys: dict[str, Array],
        quantity: str,
        value: Array,
        reference: Array,
        altitudes: Array,
        bins: Array,
    ) -> None:
        """Tally `value` (product, occultation, level), summed over each bin of levels."""
        known = np.isfinite(value.sum(axis=0) + reference) & (bins >= 0)
        time, labels = peaks["time"][0], {"reference": self.reference, "quantity": quantity}
        for index in np.unique(bins[known.any(axis=0)]):
            levels = np.flatnonzero(bins == index)
            sums = np.zeros((len(time), len(value), len(Term)))
            for part in np.array_split(levels, -(-len(levels) // _LEVELS_AT_ONCE)):
                valid = known[:, part]
                ours, theirs = (np.where(valid, each[..., part], 0) for each in (value, reference))
                sums += terms_of(ours, theirs, 0.0).sum(axis=0)
            sums[..., Term.count] = known[:, levels].sum(axis=1)[:, None]
            rows = np.flatnonzero(sums[:, 0, Term.count])
            row: dict[str, Any] = labels | {name: key[rows] for name, key in keys.items()}
            if any(grouping.name == "altitude" for grouping in self.groupings):
                row["altitude"] = int(index) if quantity == "ne" else -1
            found.tallies.append(Tally.of(row, time[rows], sums[rows]))
        if self.with_pairs and known.any():
            at, level = np.nonzero(known)
            table = self.pair_table(
                ids[at],
                quantity=quantity,
                time=time[at],
                latitude=peaks["peak_latitude"][0, at],
                longitude=peaks["peak_longitude"][0, at],
                altitude=altitudes[level],
                value=value[:, at, level],
                reference=reference[at, level],
            )
            found.pairs.append(table)

    def why_none(self, funnel: Funnel) -> str:
        if funnel.counts["unknown"] == funnel.counts["grouped"]:
            return (
                f"{self.reference} has the id of none of the {funnel.counts['unknown']} profiles, "
                f"whose dates are {funnel.dates}: is it of another simulation?"
            )
        return f"{self.reference} has no values for these profiles"

    def remarks(self, funnel: Funnel) -> list[str]:
        missing = funnel.counts["unknown"]
        return [f"{missing} profiles are not in {self.reference}, and are left out"] * bool(missing)


class _ModelJob(_Job):
    OF_FIRST = ("latitude", "longitude")

    def why_none(self, funnel: Funnel) -> str:
        return f"the profiles, of {funnel.dates}, all lie outside {self.model!r}"

    def remarks(self, funnel: Funnel) -> list[str]:
        missing = funnel.counts["unknown"]
        return [f"{missing} profiles lie outside {self.model!r}, and are left out"] * bool(missing)
