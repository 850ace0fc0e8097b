"""Sums of differences that add up across tasks, so that no step holds all the pairs.

Each row of a result keeps its sums apart for blocks of time, from which its confidence intervals
come. There are two sets of blocks: whole days, and hours for rows that span too few days.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ionodask.core.records import Array

#: Days are dealt in turn into blocks 0 to 46, and hours into 47 to 93. It is prime, so that
#: neither the hour of the day nor the day of the week decides the block.
BLOCKS = 47


class Term(IntEnum):
    """What is summed. Relative terms count only where the reference is above zero."""

    count = 0
    difference = 1
    absolute = 2
    square = 3
    relative_count = 4
    relative = 5
    relative_absolute = 6
    reference = 7
    reference_square = 8
    product = 9
    distance = 10


def terms_of(
    value: Array, reference: Array, distance: Array | float, *, relative: bool = True
) -> Array:
    """Each pair's terms, on (pair, product, term), from arrays on (product, pair)."""
    difference = value - reference
    terms = np.empty((len(Term), *difference.shape))
    positive = (reference > 0) & relative
    share = np.divide(difference, reference, np.zeros(difference.shape), where=positive)
    for term, values in (
        (Term.count, 1.0),
        (Term.difference, difference),
        (Term.absolute, np.abs(difference)),
        (Term.square, difference**2),
        (Term.relative_count, positive),
        (Term.relative, share),
        (Term.relative_absolute, np.abs(share)),
        (Term.reference, reference),
        (Term.reference_square, reference**2),
        (Term.product, reference * difference),
        (Term.distance, distance),
    ):
        terms[term] = values
    return terms.T


def add_up(index: Array, size: int, terms: Array) -> Array:
    """The sum of the rows of `terms` that have each `index`."""
    rows = len(index)
    matrix = sparse.csc_array((np.ones(rows), index, np.arange(rows + 1)), (size, rows))
    return (matrix @ terms.reshape(rows, -1)).reshape(size, *terms.shape[1:])


@dataclass
class Tally:
    """Sums on (entry, product, term). An entry is one row's keys and one `block`."""

    keys: pd.DataFrame
    sums: Array

    @classmethod
    def of(cls, keys: Mapping[str, Any], seconds: Array, terms: Array) -> "Tally":
        """Sum the terms of at least one pair. A key is an array, or one value for them all."""
        varying = {name: key for name, key in keys.items() if isinstance(key, np.ndarray)}
        hours = np.floor(seconds / 3600).astype(np.int64)
        blocks = np.concatenate([hours // 24 % BLOCKS, hours % BLOCKS + BLOCKS])
        group = np.tile(_number(list(varying.values()), len(hours)), 2)
        entries, first, index = np.unique(
            group * 2 * BLOCKS + blocks, return_index=True, return_inverse=True
        )
        terms = np.ascontiguousarray(terms)
        sums = sum(add_up(part, len(entries), terms) for part in np.split(index, 2))
        columns = {**keys, **{name: key[first % len(hours)] for name, key in varying.items()}}
        return cls(pd.DataFrame({**columns, "block": blocks[first]}), np.asarray(sums))

    @classmethod
    def combine(cls, parts: Sequence["Tally"]) -> "Tally":
        """The sum of at least one tally, sorted by its keys."""
        keys = pd.concat([part.keys for part in parts], ignore_index=True)
        number = _number([keys[name].to_numpy() for name in keys], len(keys))
        first = np.unique(number, return_index=True)[1]
        sums = add_up(number, len(first), np.concatenate([part.sums for part in parts]))
        return cls(keys.iloc[first].reset_index(drop=True), sums)

    def by_bit(self, name: str) -> "Tally":
        """Each entry once for each bit that is set in one of its keys, which becomes that bit's."""
        masks = self.keys[name].to_numpy(np.int64)
        entry, bit = np.nonzero(masks[:, None] >> np.arange(int(masks.max()).bit_length()) & 1)
        return Tally(self.keys.iloc[entry].assign(**{name: bit}), self.sums[entry])

    def rows(self) -> tuple[pd.DataFrame, Array]:
        """The keys of each row of the result, and the row of each entry."""
        keys = self.keys.drop(columns="block")
        number = _number([keys[name].to_numpy() for name in keys], len(keys))
        return keys.iloc[np.unique(number, return_index=True)[1]].reset_index(drop=True), number


def _number(columns: Sequence[Array], length: int) -> Array:
    """Number the distinct rows of some columns, in their sorted order."""
    number = np.zeros(length, np.int64)
    for column in columns:
        codes, values = pd.factorize(column, sort=True)
        number = pd.factorize(number * len(values) + codes, sort=True)[0]
    return number
