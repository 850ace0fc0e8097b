"""The tables of `assess`, from their CSV files or in memory, as figures."""

import io
import re
from os import PathLike
from typing import TypeAlias

import pandas as pd
from matplotlib.figure import Figure

from ionodask.core.command_functions import with_shared_options
from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError, IonodaskError
from ionodask.formats.containers.compression import read_file
from ionodask.plots.assessment_figures import grid_figure, ionosondes_figure, positioning_figure
from ionodask.plots.style import Out, check_figure, finish

Result: TypeAlias = pd.DataFrame | str | PathLike[str]

_FIGURES = {"grid": grid_figure, "ionosondes": ionosondes_figure, "positioning": positioning_figure}
#: The text columns and the numbers that each figure needs.
_COLUMNS = {
    "grid": (("maps", "neighbours", "weighted", "region"), ("mae",)),
    "ionosondes": (
        ("maps", "station", "from_station", "ratio", "clock"),
        ("distance", "rms", "improvement"),
    ),
    "positioning": (("station", "correction"), ("rms_3d",)),
}
#: A title may stand above the columns' names.
_HEADER = re.compile(r"^.*[,;\t].*\brms(_3d)?\b", re.IGNORECASE | re.MULTILINE)
_NAMES = ("maps", "station", "from_station", "correction", "period", "region", "note")


@with_shared_options
def assessment(result: Result, *, out: Out = None) -> Figure:
    """Draw the result of any of the `assess` commands.

    Args:
        result (RESULT.csv): The file that `assess` saved. In Python, also its table.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    kind, table = read_assessment(result)
    if table.empty:
        raise IonodaskError(f"{_name(result)} has no rows to draw")
    return finish(_FIGURES[kind](table), out)


def read_assessment(result: Result) -> tuple[str, pd.DataFrame]:
    """Which assessment a result is of, and its table."""
    table = result if isinstance(result, pd.DataFrame) else _read(result)
    for kind, (texts, numbers) in _COLUMNS.items():
        if {*texts, *numbers} <= set(table.columns):
            for name in numbers if len(table) else ():
                if not pd.api.types.is_numeric_dtype(table[name]):
                    raise IonodaskError(f"{_name(result)}: the column {name!r} is not all numbers")
            return kind, table
    raise IonodaskError(f"{_name(result)} is not a result of `ionodask assess`")


def _name(result: Result) -> str:
    return "the table" if isinstance(result, pd.DataFrame) else str(result)


def _read(path: str | PathLike[str]) -> pd.DataFrame:
    """As `assess` wrote it, or as a spreadsheet saved it again."""
    try:
        text = decode_text(read_file(path))
        header = _HEADER.search(text)
        head, _, body = text[header.start() if header else 0 :].partition("\n")
        separator = max(",;\t", key=head.count)
        table = pd.read_csv(
            io.StringIO(f"{head.lower()}\n{body}"),
            sep=separator,
            decimal="," if separator != "," and "," in body and "." not in body else ".",
            dtype=dict.fromkeys(_NAMES, str),
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
        )
    except (FormatError, ValueError) as error:
        raise IonodaskError(f"{path}: {str(error).strip()}") from None
    table = table.rename(columns=str.strip).dropna(thresh=2)
    for name in set(_NAMES) & set(table.columns):
        table[name] = table[name].fillna("").str.strip().str.removeprefix("'")
    return table
