"""What the validations of ionospheres share: IRI as the baseline, and sums of plain samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodask.analysis.grouping import group_keys
from ionodask.analysis.validation.tally import Tally, terms_of
from ionodask.analysis.validation.validation_run import Matches, Validation
from ionodask.core.records import Array
from ionodask.datasets.context import PLACE
from ionodask.datasets.open_ionosphere import Ionospheres, named_ionospheres
from ionodask.fields.ionosphere import Ionosphere
from ionodask.fields.iri_ionosphere import Iri
from ionodask.store.reader import Store


def beside_iri(store: Store, given: Ionospheres | None) -> tuple[Ionosphere, ...]:
    """IRI, which is the user's own if they gave one, and then the others."""
    found = named_ionospheres(store, given)
    own = next((each for each in found if isinstance(each, Iri)), None)
    iri = own or named_ionospheres(store, "iri")[0]
    return iri, *(each for each in found if each is not iri)


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """The names, with a number after one that has come before."""
    return tuple(
        f"{n}-{names[:i].count(n) + 1}" if n in names[:i] else n for i, n in enumerate(names)
    )


def where_all_known(
    ionospheres: Sequence[Ionosphere], evaluate: Callable[[Ionosphere, Array], Any], count: int
) -> Array:
    """Values on (ionosphere, quantity, sample), from `evaluate(ionosphere, rows)`.

    IRI comes first and costs most, so it is asked last, and only where the others have a value.
    """
    rows, parts = np.arange(count), []
    for ionosphere in reversed(ionospheres):
        found = np.atleast_2d(evaluate(ionosphere, rows))
        parts.append(np.full((len(found), count), np.nan))
        parts[-1][:, rows] = found
        rows = rows[np.isfinite(found).any(axis=0)]
    return np.array(parts[::-1])


@dataclass(frozen=True)
class IonosphereValidation(Validation):
    """Its samples are arrays by name: `PLACE`, and any of `altitude`, `mission` and `id`."""

    store: Store

    def tally(
        self,
        found: Matches,
        samples: dict[str, Array],
        labels: dict[str, str],
        value: Array,
        reference: Array,
        *,
        pooled: dict[str, str] | None = None,
        logarithm: bool = False,
        sigma: Array | None = None,
    ) -> None:
        """Add `value` (ionosphere, sample) where all are known. `pooled` replaces some labels."""
        known = np.isfinite(value.sum(axis=0) + reference)
        samples = {name: column[known] for name, column in samples.items()}
        counts = found.funnel.counts
        keys, inside = group_keys(self.groupings, samples.__getitem__, self.store.url, counts)
        for grouping in self.groupings:
            if grouping.name == "altitude":
                keys["altitude"] = grouping.bins(samples["altitude"])
                inside &= keys["altitude"] >= 0
        found.funnel.counts["known"] += int(known.sum())
        if not inside.any():
            return
        value, reference = value[:, known][:, inside], reference[known][inside]
        time, latitude, longitude = (samples[name][inside] for name in PLACE)
        if sigma is not None:
            sigma, counts = sigma[:, known][:, inside], found.funnel.counts
            for name, error, limit in zip(
                self.products, abs(value - reference), sigma, strict=True
            ):
                counts[f"sigma {name} {labels['quantity']}"] += int(np.isfinite(limit).sum())
                counts[f"within {name} {labels['quantity']}"] += int((error <= limit).sum())
        # A logarithm's difference is relative already, and has no relative error of its own.
        terms = terms_of(value, reference, 0.0, relative=not logarithm)
        row = labels | (pooled or {}) | {name: key[inside] for name, key in keys.items()}
        found.tallies.append(Tally.of(row, time, terms))
        if self.with_pairs and not logarithm:
            place = {"time": time, "latitude": latitude, "longitude": longitude}
            place |= {"altitude": samples["altitude"][inside]} if "altitude" in samples else {}
            ids = samples["id"][inside] if "id" in samples else time
            columns: dict[str, Any] = {**labels, **place, "sigma": sigma}
            found.pairs.append(self.pair_table(ids, **columns, value=value, reference=reference))
