"""The one selection of occultations: `start`, `end`, `mission`, `quality`, `near` and `where`."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodask.core.options import Names, choose
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.conditions import Circle, Range, parse_ranges
from ionodask.datasets.context import CONTEXT, PLACE, Read, context_values
from ionodask.formats.cdaac.missions import are_of, choose_missions
from ionodask.physics.time import TimeLike, parse_range
from ionodask.store.schema.profile_variables import DERIVED, PROVENANCE
from ionodask.store.stored_indices import INDICES

#: Latitude, longitude and km, as a triple or as "38,23.5,500".
NearLike = str | Sequence[float] | None
#: Each variable's (low, high), or texts such as "local_time=22:2".
WhereLike = Mapping[str, Any] | str | Sequence[str] | None

#: A product's variables on `occultation` that can have a range.
RANGED = tuple(name for name, each in (DERIVED | PROVENANCE).items() if each.dtype != "str")


@dataclass(frozen=True)
class Selection:
    """Conditions that an occultation must all meet. Without any, it takes everything."""

    #: UTC seconds, half open.
    start: float = -math.inf
    end: float = math.inf
    missions: tuple[str, ...] = ()
    good_only: bool = False
    near: Circle | None = None
    where: tuple[Range, ...] = ()
    #: The variables of `where` that are computed from the peak's time and place.
    context: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        *,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        mission: Names | None = None,
        quality: str = "all",
        near: NearLike = None,
        where: WhereLike = None,
        held_missions: Collection[str] = (),
        held_variables: Collection[str] = RANGED,
    ) -> "Selection":
        """Parse and check a user's options, given the names that the source holds."""
        ranges = () if where is None else parse_ranges(where, [*held_variables, *CONTEXT])
        return cls(
            *parse_range(start, end),
            choose_missions(mission, held_missions),
            choose("quality", quality, ("good", "all")) == "good",
            None if near is None else Circle.parse(near),
            ranges,
            tuple(each.name for each in ranges if each.name not in held_variables),
        )

    @property
    def variables(self) -> tuple[str, ...]:
        """The stored variables that `quality`, `near` and `where` need."""
        names = [*["quality"] * self.good_only, *PLACE[1:] * (self.near is not None)]
        for each in self.where:
            names += CONTEXT[each.name].inputs if each.name in self.context else [each.name]
        return tuple(dict.fromkeys(names))

    @property
    def inputs(self) -> tuple[str, ...]:
        """All that `mask` may read, but for `time`."""
        return (*self.variables, *["mission"] * bool(self.missions))

    def mask(
        self,
        read: Read,
        keep: Array | None = None,
        counts: Counter[str] | None = None,
        store: str | None = None,
    ) -> Array:
        """Which rows of a block are selected, of those in `keep` (by default all).

        `read` gives `time`, `mission` and `variables`, and is not called once no row is left.
        `counts` gains the number of rows `offered`, and the number that each condition left.
        `store` is the URL of the store that context may come from.
        """
        keep = np.ones(len(read("time")), bool) if keep is None else keep.copy()
        counts = Counter() if counts is None else counts
        counts["offered"] += int(np.count_nonzero(keep))
        for step, condition in enumerate(self._conditions()):
            if not keep.any():
                break
            keep &= self._holds(condition, read, keep, counts, store)
            counts[f"step {step}"] += int(np.count_nonzero(keep))
        return keep

    def why_none(self, counts: Counter[str], noun: str = "profiles") -> str | None:
        """The condition that left nothing, if there is one, from the counts of `mask`."""
        before = counts["offered"]
        for step, condition in enumerate(self._conditions()):
            if before and not counts[f"step {step}"]:
                if condition == "quality":
                    return f"all {before} {noun} fail a quality check; --quality all takes them"
                if condition == "dates":
                    return f"none of the {before} {noun} lies between --start and --end"
                if condition == "mission":
                    return f"none of {before} {noun} is of --mission {', '.join(self.missions)}"
                cause = f"none of the {before} {noun}{' left' * bool(step)} meets {condition}"
                return "; ".join([cause, *_unindexed(counts)])
            before = counts[f"step {step}"]
        return None

    def _conditions(self) -> Iterator[str | Circle | Range]:
        if (self.start, self.end) != (-math.inf, math.inf):
            yield "dates"
        if self.missions:
            yield "mission"
        if self.near is not None:
            yield self.near
        yield from self.where
        if self.good_only:
            yield "quality"

    def _holds(
        self,
        condition: str | Circle | Range,
        read: Read,
        keep: Array,
        counts: Counter[str],
        store: str | None,
    ) -> Array:
        if isinstance(condition, Circle):
            return condition.holds(*map(read, PLACE[1:]))
        if isinstance(condition, Range):
            if condition.name not in self.context:
                if condition.name in INDICES:
                    count_unindexed(counts, condition.name, read(condition.name)[keep])
                return condition.holds(read(condition.name))
            inside = np.zeros(len(keep), bool)
            values = context_values(condition.name, lambda name: read(name)[keep], store)
            count_unindexed(counts, condition.name, values)
            inside[keep] = condition.holds(values)
            return inside
        if condition == "dates":
            time = read("time")
            return (time >= self.start) & (time < self.end)
        if condition == "mission":
            return are_of(read("mission"), self.missions)
        return np.asarray(read("quality") == 0)


def count_unindexed(counts: Counter[str], name: str, values: Array) -> None:
    """If `name` is an index, count the times that lie beyond it."""
    if name in INDICES:
        counts[f"without {name}"] += int(np.count_nonzero(np.isnan(values)))


def warn_of_unindexed(counts: Counter[str]) -> None:
    """Say what `count_unindexed` found."""
    for text in _unindexed(counts):
        log.warning("%s, and are left out", text)


def _unindexed(counts: Counter[str]) -> list[str]:
    found = ((name, counts[f"without {name}"]) for name in INDICES)
    return [f"{n:,} rows are at times that have no {name}" for name, n in found if n]
