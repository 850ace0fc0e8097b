"""The options that the assessments share, and the ranking of their tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ionodask.core.errors import IonodaskError
from ionodask.core.options import choose
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.formats.tables.table_writer import csv_parts
from ionodask.mapping.vtec_field import epochs_of
from ionodask.physics.time import date_range, to_datetime
from ionodask.store.reader import Store

#: TECU to take off the RMS: of every product, or of those named.
RmsOffset = float | Mapping[str, float]

UNWEIGHTED = "no RMS: assessed unweighted"


def able(products: list[str], check: Callable[[str], object], named: bool) -> list[str]:
    """The products that pass a check. One that fails is an error if the user named it."""
    errors = {}
    for product in products:
        try:
            check(product)
        except IonodaskError as error:
            errors[product] = error
    if errors and (named or len(errors) == len(products)):
        raise next(iter(errors.values()))
    for product, cause in errors.items():
        log.warning("%s is left out: %s", product, cause)
    return [product for product in products if product not in errors]


def epochs_between(store: Store, product: str, start: float, end: float) -> tuple[Array, slice]:
    """A product's epochs, and those from `start` to before `end`; an error if there are none."""
    epochs = epochs_of(store, product)
    first, last = np.searchsorted(epochs, [start, end])
    if first == last:
        raise IonodaskError(
            f"{product!r} has no maps in the range asked for: they run from {date_range(epochs)}"
        )
    return epochs, slice(int(first), int(last))


def rms_offsets(offset: RmsOffset, products: list[str]) -> dict[str, float]:
    """Each product's offset."""
    given = offset if isinstance(offset, Mapping) else dict.fromkeys(products, offset)
    offsets = dict.fromkeys(products, 0.0)
    for name, value in given.items():
        if not math.isfinite(value):
            raise IonodaskError(f"--rms-offset must be a number of TECU, not {value}")
        offsets[choose("map product for --rms-offset", name, products)] = float(value)
    return offsets


def choose_period(by: str | None) -> str | None:
    """`--by`, checked."""
    return None if by is None else choose("period", by, ("day", "month", "year"))


def saving(
    path: str | PathLike[str] | None, columns: Sequence[str]
) -> AbstractContextManager[Callable[[pd.DataFrame], None]]:
    """Gives a function that adds rows to a file, or drops them if none is named."""
    return nullcontext(lambda _: None) if path is None else csv_parts(path, columns)


def periods(seconds: ArrayLike, by: str | None) -> Array:
    """The name of each time's day, month or year; without `by`, an empty name."""
    if by is None:
        return np.full(np.shape(seconds), "")
    return np.datetime_as_string(to_datetime(seconds).astype(f"datetime64[{by[0].upper()}]"))


def ranked(table: pd.DataFrame, within: list[str], score: pd.Series) -> pd.DataFrame:
    """Rank the rows that share a `period` and `within`, lowest score first, and put them so.

    Groups keep their order. The columns `period` and `note` are dropped or kept last as needed.
    """
    groups = score.groupby([table[name] for name in ["period", *within]], sort=False)
    table = table.assign(rank=groups.rank(method="min", na_option="bottom").astype(int))
    order = np.lexsort((table["rank"], groups.ngroup(), table["period"].to_numpy(str)))
    if "note" in table:
        table["note"] = table.pop("note")
    unused = [] if (table["period"] != "").any() else ["period"]
    return table.iloc[order].drop(columns=unused).reset_index(drop=True)
