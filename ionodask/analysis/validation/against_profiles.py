"""Products against another product, or against a simulation's truth."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ionodask.analysis.selected_peaks import Block, Funnel, Peaks, ProfileSelection
from ionodask.analysis.validation.grouping import parse_groupings
from ionodask.analysis.validation.other_altitudes import altitudes_of, densities_at
from ionodask.analysis.validation.tally import Tally, Term, terms_of
from ionodask.analysis.validation.truth_reader import Truth
from ionodask.analysis.validation.validation_run import (
    Matches,
    PairSink,
    Validation,
    check_files,
    run_validation,
)
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names
from ionodask.core.parallel import cluster
from ionodask.core.records import Array
from ionodask.datasets.product_names import find_reference, named_products
from ionodask.physics.time import TimeLike
from ionodask.store.reader import Store, StoreLike

BLOCK_ROWS = 2**12

_PEAKS = ("fof2", "nmf2", "hmf2")
_LEVELS_AT_ONCE = 16


@with_shared_options
def profiles(
    store: StoreLike,
    *,
    profiles: Names | None = None,
    reference: str | PathLike[str] | None = None,
    by: Names = ("altitude",),
    quality: str = "good",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    out: str | PathLike[str] | None = None,
    pairs: PairSink | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Compare products with another one or with the truth, occultation by occultation.

    Densities are compared at the reference's altitudes.

    Args:
        profiles (NAME): The products, the first being the baseline; by default all but the
            reference.
        reference (NAME|FILE): A product, or a simulation's `truth.nc`. By default the first of
            several `profiles`; or else `cdaac` or `abel`.
        by (GROUP[:BINS]): Split rows by `year`, `month`, `season`, `mission`, `local_time`,
            `latitude`, `magnetic_latitude` or `altitude`. BINS is a width (`local_time:6`) or edges
            (`latitude:-30,0,30`).
        out (FILE.csv): Save the table, with every row and column.
        pairs (FILE.csv): Save the matched pairs. In Python, also a function to call with them, a
            DataFrame at a time.

    Returns:
        A row for each product, quantity (`ne`, `fof2`, `nmf2`, `hmf2`) and group of `by`; the peak
        quantities have no altitude.
    """
    check_files(out, pairs)
    opened = Store.open(store)
    products = named_products(opened, profiles)
    known = opened.names("profiles")
    if reference is None:
        usual = [name for name in ("cdaac", "abel") if name in known and name not in products]
        if len(products) < 2 and not usual:
            raise IonodaskError("give --reference: a product, or a simulation's truth.nc")
        reference = products.pop(0) if len(products) > 1 else usual[0]
    name, truth, truth_rows = find_reference(opened, reference), None, None
    if isinstance(name, Path):
        truth, truth_rows = Truth.open(name)
        name = name.name
    others = [each for each in products or known if truth or each != name]
    if known and not others:
        raise IonodaskError(f"there is no product but the reference, {name}, to compare with it")
    selection = ProfileSelection.of(
        opened, others if truth else [*others, name], quality, start, end, mission
    )
    groupings = parse_groupings(by, altitude=True)
    job = _Job(selection, tuple(others), groupings, pairs is not None, name, truth)
    with cluster(workers, scheduler):
        tasks = []
        for block in selection.blocks(BLOCK_ROWS):
            rows = None
            if truth_rows is not None:
                rows = truth_rows.reindex(selection.text("id", np.arange(*block)), fill_value=-1)
            tasks.append((block, None if rows is None else rows.to_numpy(np.int32)))
        return run_validation(job, tasks, out, pairs)


@dataclass(frozen=True)
class _Job(Validation):
    KEYS = ("reference", "quantity")
    PAIR_KEYS = ("quantity",)
    PAIR_VALUES = ("altitude", "value", "reference")

    reference: str
    truth: Truth | None

    def match(self, block: tuple[Block, Any]) -> Matches:
        """`block` comes with the truth's row for each of its own, or -1."""
        span, truth_rows = block
        peaks, keys = self.grouped_peaks(span, *_PEAKS)
        found, selection = Matches(peaks.funnel), self.selection
        if self.truth:
            truth_rows = truth_rows[peaks.rows - span[0]]
            known = truth_rows >= 0
            found.funnel.counts["unknown"] = int((~known).sum())
            peaks, keys = peaks.only(known), {name: key[known] for name, key in keys.items()}
        if not len(peaks.rows):
            return found
        if self.truth:
            altitudes, references = self.truth.altitudes, self.truth.read(truth_rows[known])
        else:
            altitudes = altitudes_of(selection, self.reference)
            references = {name: peaks[name][-1] for name in _PEAKS}
            references["ne"] = densities_at(selection, self.reference, peaks.rows, altitudes)

        ne = np.stack(
            [densities_at(selection, each, peaks.rows, altitudes) for each in self.products]
        )
        bins = np.zeros(len(altitudes), np.intp)
        for grouping in self.groupings:
            if grouping.name == "altitude":
                bins = grouping.bins(altitudes)
        self._compare(found, peaks, keys, "ne", ne, references["ne"], altitudes, bins)
        for name in _PEAKS:
            value, reference = peaks[name][: len(ne), :, None], references[name][:, None]
            self._compare(
                found, peaks, keys, name, value, reference, np.full(1, np.nan), np.zeros(1)
            )
        return found

    def _compare(
        self,
        found: Matches,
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
                self.selection.text("id", peaks.rows)[at],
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
