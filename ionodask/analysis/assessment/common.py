"""The options that the assessments share, and the ranking of their tables."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.mapping.field import date_range, epochs_of
from ionodask.physics.time import to_datetime
from ionodask.store.reader import Store

Period = Literal["day", "month", "year"]
#: TECU to take off the RMS: of every product, or of those named.
RmsOffset = float | Mapping[str, float]

UNWEIGHTED = "no RMS: assessed unweighted"


def choices(what: str, given: str | Sequence[str], valid: Sequence[str]) -> list[str]:
    """One name or several, in any letter case, as `valid` spells them and without repeats."""
    spelt = {name.lower(): name for name in valid} | {name: name for name in valid}
    found = []
    for name in [given] if isinstance(given, str) else given:
        if not (match := spelt.get(name) or spelt.get(name.strip().lower())):
            raise unknown(what, name, valid)
        found.append(match)
    if not found:
        raise IonodaskError(f"name at least one {what} (choices: {', '.join(valid)})")
    return list(dict.fromkeys(found))


def map_products(store: Store, maps: str | Sequence[str] | None) -> list[str]:
    """The products asked for; by default, all."""
    held = store.names("maps")
    if not held:
        raise IonodaskError("the store has no maps: ingest IONEX files first")
    return held if maps is None else choices("map product", maps, held)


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


def check_out(out: str | PathLike[str] | None) -> None:
    """Refuse now a local file that could not be written once the work is done."""
    if out is None or "://" in os.fspath(out):
        return
    path = Path(out).expanduser().absolute()
    there = next(each for each in (path, *path.parents) if each.exists())
    if there.is_dir() == (there == path) or not os.access(there, os.W_OK):
        raise IonodaskError(f"--out {os.fspath(out)}: a file cannot be written there")


def rows_between(store: Store, product: str, start: float, end: float) -> tuple[Array, slice]:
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
        offsets[choices("map product for --rms-offset", name, products)[0]] = float(value)
    return offsets


def check_period(by: str | None) -> None:
    """Refuse an unknown `--by`."""
    if by is not None and by not in get_args(Period):
        raise unknown("period", by, get_args(Period))


def periods(seconds: ArrayLike, by: Period | None) -> Array:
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
