"""What every validation does: match block by block, add the sums up, save the pairs, score."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ionodask.analysis.grouping import Grouping, group_keys
from ionodask.analysis.validation.scores import COLUMNS, score
from ionodask.analysis.validation.tally import Tally
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose_several
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.selected_peaks import Block, Funnel, Peaks, SelectedProfiles
from ionodask.datasets.selection import warn_of_unindexed
from ionodask.formats.tables.table_writer import csv_parts, write_csv
from ionodask.physics.time import to_datetime
from ionodask.store.reader import Store

#: A CSV file, or a function that takes the pairs a DataFrame at a time.
PairSink = str | PathLike[str] | Callable[[pd.DataFrame], object]

_WAITING_ENTRIES = 200_000


@dataclass
class Matches:
    """What one block gave."""

    funnel: Funnel
    tallies: list[Tally] = field(default_factory=list)
    pairs: list[pd.DataFrame] = field(default_factory=list)

    def joined(self) -> "Matches":
        """With at most one tally and one table, to leave its task."""
        return Matches(
            self.funnel,
            [Tally.combine(self.tallies)] if self.tallies else [],
            [pd.concat(self.pairs, ignore_index=True)] if self.pairs else [],
        )


@dataclass(frozen=True)
class Validation:
    """One kind of reference. It is sent to every task, so it holds no data."""

    #: The columns that tell rows apart, besides `profiles` and the groupings.
    KEYS: ClassVar[tuple[str, ...]]
    #: The columns of saved pairs, between `profiles` and `id`.
    PAIR_KEYS: ClassVar[tuple[str, ...]]
    #: The columns of saved pairs that come last.
    PAIR_VALUES: ClassVar[tuple[str, ...]]
    #: The variables that `match` reads of every product, and of the first alone.
    OF_ALL: ClassVar[tuple[str, ...]]
    OF_FIRST: ClassVar[tuple[str, ...]] = ()

    #: The products to score, which are the first of the selection's.
    products: tuple[str, ...]
    groupings: tuple[Grouping, ...]
    with_pairs: bool

    def match(self, block: Block) -> Matches:
        """Compare one block of occultations with the reference."""
        raise NotImplementedError

    def why_none(self, funnel: Funnel) -> str:
        """Why the selected occultations found no reference."""
        raise NotImplementedError

    def remarks(self, funnel: Funnel) -> list[str]:
        """What else the user should know of a table that has rows."""
        return []

    def grouped_peaks(self, block: Block, *variables: str) -> tuple[Peaks, dict[str, Array]]:
        """The selected peaks that fall in a group, and their keys."""
        peaks = block.peaks(*variables)

        def read(name: str) -> Array:
            return block.text(name, peaks.rows) if name == "mission" else peaks[name][0]

        keys, inside = group_keys(self.groupings, read, block.url, peaks.funnel.counts)
        peaks = peaks.only(inside)
        peaks.funnel.counts["grouped"] = len(peaks.rows)
        return peaks, {name: key[inside] for name, key in keys.items()}

    def pair_table(self, ids: Array, **columns: Any) -> pd.DataFrame:
        """Pairs, from arrays on (product, pair) or on pair, or from single values."""
        shape = (len(self.products), len(ids))
        columns |= {"profiles": np.array(self.products, object)[:, None], "id": ids}
        table = {}
        for name in self.pair_columns():
            values = np.broadcast_to(columns[name], shape).T.ravel()
            table[name] = to_datetime(values) if name.endswith("time") else values
        return pd.DataFrame(table)

    def pair_columns(self) -> list[str]:
        return [
            "profiles",
            *self.PAIR_KEYS,
            "id",
            "time",
            "latitude",
            "longitude",
            *self.PAIR_VALUES,
        ]


def sources(store: Store, family: str, noun: str, wanted: Names | None) -> list[str]:
    """The stations or satellites asked for, in any letter case; by default all of the store's."""
    known = store.names(family)
    if not known:
        raise IonodaskError(f"{store.url} holds no {noun}: add its files with `ionodask ingest`")
    return choose_several(noun, wanted, known) if wanted else known


def run_validation(
    job: Validation,
    selection: SelectedProfiles,
    rows: int,
    out: str | PathLike[str] | None,
    pairs: PairSink | None,
    attached: Array | None = None,
) -> pd.DataFrame:
    """The table, from blocks of `rows`.

    `attached` has a value for each occultation, of which each block gets its part.
    """
    texts = ["id"] * job.with_pairs + [g.name for g in job.groupings if g.name == "mission"]
    read: dict[str, Any] = {"of_all": job.OF_ALL, "of_first": [*job.OF_FIRST, *texts]}
    parts = selection.map(_match, job, rows=rows, label="matching", attached=attached, **read)
    funnel, tallies = add_matches(job, parts, pairs)
    selection.warn_of_pending(funnel)

    def why_none() -> str:
        cause = selection.why_none(funnel)
        if not cause and not funnel.counts["grouped"]:
            cause = f"none of the {funnel.counts['good']} profiles lies in the bins of --by"
        return cause or job.why_none(funnel)

    return score_table(job, funnel, tallies, out, why_none)


def add_matches(
    job: Validation, parts: Iterable[Matches], pairs: PairSink | None
) -> tuple[Funnel, list[Tally]]:
    """Add up what the tasks gave, and pass their pairs on."""
    funnel = Funnel()
    tallies: list[Tally] = []
    with ExitStack() as stack:
        if pairs is not None and not callable(pairs):
            pairs = stack.enter_context(csv_parts(pairs, job.pair_columns()))
        for part in parts:
            funnel.add(part.funnel)
            tallies += part.tallies
            waiting = sum(len(tally.keys) for tally in tallies[1:])
            if waiting > _WAITING_ENTRIES and waiting > len(tallies[0].keys):
                tallies = [Tally.combine(tallies)]
            if pairs is not None and part.pairs:
                pairs(part.pairs[0])
    return funnel, tallies


def score_table(
    job: Validation,
    funnel: Funnel,
    tallies: list[Tally],
    out: str | PathLike[str] | None,
    why_none: Callable[[], str],
) -> pd.DataFrame:
    """The table. If it is empty, `attrs["message"]` and a warning say why."""
    warn_of_unindexed(funnel.counts)
    keys = [*job.KEYS, *(grouping.name for grouping in job.groupings)]
    if tallies:
        ordered = [Tally(tally.keys[[*keys, "block"]], tally.sums) for tally in tallies]
        if "region" in keys:
            ordered = [tally.by_bit("region") for tally in ordered]
        table = score(Tally.combine(ordered), job.products)
        for remark in job.remarks(funnel):
            log.warning("%s", remark)
    else:
        table = pd.DataFrame(columns=["profiles", *keys, *COLUMNS])
    for grouping in job.groupings:
        at = table.columns.get_loc(grouping.name)
        for name, values in reversed(grouping.columns(table.pop(grouping.name)).items()):
            table.insert(at, name, values)
    if table.empty:
        table.attrs["message"] = f"no matches: {why_none()}"
        log.warning("%s", table.attrs["message"])
    if out is not None:
        write_csv(table, out)
    return table


def _match(block: Block, job: Validation) -> Matches:
    return job.match(block).joined()
