"""How often each product was the best, and how often the worst."""

import io
from os import PathLike

import pandas as pd

from ionodask.analysis.validation.scores import COLUMNS
from ionodask.core.command_functions import with_shared_options
from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.options import choose
from ionodask.formats.containers.compression import read_file
from ionodask.formats.output import check_out
from ionodask.formats.tables.table_writer import write_csv

_RESULT = ["quantity", "profiles", "cases", "best", "worst", "best_share", "worst_share"]


@with_shared_options
def ranking(
    *tables: pd.DataFrame | str | PathLike[str],
    statistic: str = "mae",
    out: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Count how often each product was the best, and the worst.

    A case is one row for each of several products: one station, window, year and so on. Products
    that tie share the place; where all tie, none has either.

    Args:
        tables (TABLE.csv): Tables that `validate` saved. In Python, also those that it returned.
        statistic (NAME): `mae`, `rms`, `relative_mae` or `bias`, of which the size counts.
        out (FILE.csv): Save the table, with every row and column.

    Returns:
        For each `quantity` and product, its number of `cases`, in how many it had the least
        `statistic` (`best`) and the greatest (`worst`), and both in percent.
    """
    statistic = choose("statistic", statistic, ("mae", "rms", "relative_mae", "bias"))
    check_out(out, ".csv")
    places = [_places(table, statistic) for table in tables]
    result = pd.DataFrame(columns=_RESULT)
    if places := [each for each in places if len(each)]:
        result = pd.concat(places).groupby(["quantity", "profiles"], as_index=False).sum()
        for place in ("best", "worst"):
            result[f"{place}_share"] = 100 * result[place] / result["cases"]
        result = result.sort_values(
            ["quantity", "best", "worst"], ascending=[True, False, True], ignore_index=True
        )
    if out is not None:
        write_csv(result, out)
    return result


def _places(source: pd.DataFrame | str | PathLike[str], statistic: str) -> pd.DataFrame:
    table = source if isinstance(source, pd.DataFrame) else _read(source)
    if missing := {"profiles", "quantity", statistic} - set(table.columns):
        name = "the table" if source is table else source
        raise IonodaskError(f"{name} is not from `validate`: it has no column {min(missing)!r}")
    table = table.reset_index(drop=True)
    keys = [table[name] for name in table if name not in ("profiles", *COLUMNS)]
    error = pd.to_numeric(table[statistic], errors="coerce").abs()
    cases = error.groupby(keys, dropna=False)
    best = error <= cases.transform("min") * (1 + 1e-9)
    worst = error >= cases.transform("max") * (1 - 1e-9)
    places = table[["quantity", "profiles"]].assign(
        cases=1, best=best & ~worst, worst=worst & ~best
    )
    return places[error.notna() & (cases.transform("count") > 1)]


def _read(path: str | PathLike[str]) -> pd.DataFrame:
    try:
        text = io.StringIO(decode_text(read_file(path)))
        return pd.read_csv(text, dtype=str, keep_default_na=False)
    except (FormatError, ValueError) as error:
        raise IonodaskError(f"{path}: {error}") from None
