"""Which occultations an analysis counts, read a block of rows at a time."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.options import Names, choose
from ionodask.core.parallel import current_client
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.product_names import no_profiles
from ionodask.formats.cdaac.missions import choose_missions
from ionodask.physics.time import TimeLike, date_range, parse_range
from ionodask.store import catalogue
from ionodask.store.reader import Store

Block = tuple[int, int]

PLACE = ("time", "peak_latitude", "peak_longitude")


@dataclass
class Funnel:
    """How many occultations were left after each step, to say why nothing matched."""

    counts: Counter[str] = field(default_factory=Counter)
    first: float = math.inf
    last: float = -math.inf

    def add(self, other: "Funnel") -> None:
        self.counts.update(other.counts)
        self.first, self.last = min(self.first, other.first), max(self.last, other.last)

    @property
    def dates(self) -> str:
        """Of the profiles within the dates and missions that were asked for."""
        return date_range([self.first, self.last], "D")


@dataclass
class Peaks:
    """The selected occultations of a block. Each variable is float64 on (product, occultation)."""

    rows: Array
    values: dict[str, Array]
    funnel: Funnel

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def only(self, keep: Array) -> "Peaks":
        """Those of the occultations that a mask keeps."""
        if keep.all():
            return self
        return Peaks(self.rows[keep], {k: v[:, keep] for k, v in self.values.items()}, self.funnel)


@dataclass(frozen=True)
class ProfileSelection:
    """The occultations that every one of some products retrieved, within the user's limits."""

    store: Store
    products: tuple[str, ...]
    good_only: bool
    start: float
    end: float
    missions: tuple[str, ...]

    @classmethod
    def of(
        cls,
        store: Store,
        products: Sequence[str],
        quality: str,
        start: TimeLike | None,
        end: TimeLike | None,
        mission: Names | None,
    ) -> "ProfileSelection":
        """Check the options. `products` are as the store spells them."""
        if not products:
            raise no_profiles(store)
        good_only = choose("quality", quality, ("good", "all")) == "good"
        missions = choose_missions(mission, catalogue.counts(store, "missions")) if mission else ()
        return cls(store, tuple(products), good_only, *parse_range(start, end), missions)

    def blocks(self, most: int) -> list[Block]:
        """Ranges of at most `most` rows; smaller, in whole chunks, if workers would be idle."""
        rows = self.store.occultations
        if client := current_client():
            chunk = self.store.array(f"profiles/{self.products[0]}", "status").chunk_rows
            tasks = 2 * max(sum(client.nthreads().values()), 1)
            most = min(most, max(math.ceil(rows / tasks / chunk), 1) * chunk)
        return [(first, min(first + most, rows)) for first in range(0, rows, most)]

    def peaks(self, block: Block, *variables: str) -> Peaks:
        """The time and place of each selected peak, and further variables."""
        status = self._read("status", block)
        values = {name: self._read(name, block) for name in PLACE}
        keep = (status == Status.retrieved).all(axis=0)
        for column in values.values():
            keep &= np.isfinite(column).all(axis=0)
        funnel, time = Funnel(), values["time"][0]
        funnel.counts["pending"] = int((status == Status.pending).any(axis=0).sum())
        funnel.counts["retrieved"] = int(keep.sum())
        keep &= (time >= self.start) & (time < self.end)
        funnel.counts["dated"] = int(keep.sum())
        if self.missions and keep.any():
            keep &= np.isin(self.text("mission", np.arange(*block)), self.missions)
        funnel.counts["asked"] = int(keep.sum())
        if keep.any():
            funnel.first, funnel.last = float(time[keep].min()), float(time[keep].max())
            if self.good_only:
                keep &= (self._read("quality", block) == 0).all(axis=0)
        funnel.counts["good"] = int(keep.sum())

        rows = np.flatnonzero(keep)
        for name in variables:
            values[name] = self._read(name, block) if len(rows) else values["time"]
        taken = {k: v.take(rows, axis=1).astype(np.float64, copy=False) for k, v in values.items()}
        return Peaks(rows + block[0], taken, funnel)

    def text(self, variable: str, rows: Array) -> Array:
        """The `id` or `mission` of some rows of one block."""
        return self.take(self.products[0], variable, rows)

    def take(self, product: str, variable: str, rows: Array) -> Array:
        """A variable at some rows of one block."""
        first, stop = (int(rows.min()), int(rows.max()) + 1) if len(rows) else (0, 0)
        return self.store.read(f"profiles/{product}", variable, first, stop)[rows - first]

    def warn_of_pending(self, funnel: Funnel) -> None:
        """Say so if a retrieval has not caught up with the store."""
        if pending := funnel.counts["pending"]:
            names = " or ".join(self.products)
            log.warning("%d occultations are pending in %s, and are left out", pending, names)

    def why_none(self, funnel: Funnel) -> str | None:
        """The step that left no occultation, if there is one."""
        counts, names = funnel.counts, " and ".join(self.products)
        if not counts["retrieved"]:
            return f"none of the {self.store.occultations} occultations has a profile in {names}"
        if not counts["dated"]:
            return f"none of the {counts['retrieved']} profiles lies between --start and --end"
        if not counts["asked"]:
            return f"none of {counts['dated']} profiles is of --mission {', '.join(self.missions)}"
        if not counts["good"]:
            return (
                f"all {counts['asked']} profiles fail a quality check in "
                f"{' or '.join(self.products)}; --quality all takes them"
            )
        return None

    def _read(self, variable: str, block: Block) -> Array:
        groups = (f"profiles/{product}" for product in self.products)
        return np.stack([self.store.read(group, variable, *block) for group in groups])
