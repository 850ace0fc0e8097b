"""Tables as CSV that both scripts and spreadsheets read as written."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ionodask.core.errors import IonodaskError
from ionodask.formats.output import absolute, check_out, replacing

# What a spreadsheet would run as a formula, or turn into a number that has lost its spelling.
_NOT_KEPT = re.compile(r"\s*[=+\-@]|[\t\r]|0\d+$|\d+[eE]\d+$")


def check_tables(*outs: str | PathLike[str] | Callable[..., object] | None) -> None:
    """Refuse, before any work, names under which some results cannot all be saved."""
    taken = set()
    for out in outs:
        if out is not None and not callable(out):
            check_out(out, ".csv")
            if (path := Path(absolute(out)).resolve()) in taken:
                raise IonodaskError(f"{out} is named for two results: give each its own file")
            taken.add(path)


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the columns of `frame` as UTF-8, replacing a file only once the new one is complete.

    Text that a spreadsheet would not leave as text, such as `=A1`, gets a leading apostrophe.
    """
    with replacing(path) as partial:
        _guarded(frame).to_csv(partial, index=False)


@contextmanager
def csv_parts(
    path: str | PathLike[str], columns: Sequence[str]
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """As `write_csv` for a table too large to hold: gives a function that adds rows."""
    with replacing(path) as partial:
        _guarded(pd.DataFrame(columns=list(columns))).to_csv(partial, index=False)

        def add(frame: pd.DataFrame) -> None:
            _guarded(frame[list(columns)]).to_csv(
                partial, mode="a", header=False, index=False, date_format="%Y-%m-%dT%H:%M:%S.%f"
            )

        yield add


def _guarded(frame: pd.DataFrame) -> pd.DataFrame:
    guarded = frame.rename(columns=_as_text)
    for name, column in guarded.items():
        if column.dtype.kind in "OUT":
            changed = {value: _as_text(value) for value in column.unique()}
            if any(new is not old for old, new in changed.items()):
                guarded[name] = column.map(changed)
    return guarded


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _NOT_KEPT.match(value) else value
