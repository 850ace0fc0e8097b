"""Tables as CSV that both scripts and spreadsheets read as written."""

import os
import re
from os import PathLike
from pathlib import Path
from typing import Any

import fsspec
import pandas as pd

# What a spreadsheet would run as a formula, or turn into a number that has lost its spelling.
_NOT_KEPT = re.compile(r"\s*[=+\-@]|[\t\r]|0\d+$|\d+[eE]\d+$")


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the columns of `frame` as UTF-8; a local file is replaced only once it is complete.

    Text that a spreadsheet would not leave as text, such as `=A1`, gets a leading apostrophe.
    """
    guarded = frame.rename(columns=_as_text)
    for name, column in guarded.items():
        if column.dtype.kind in "OUT":
            changed = {value: _as_text(value) for value in column.unique()}
            if any(new is not old for old, new in changed.items()):
                guarded[name] = column.map(changed)

    if "://" in os.fspath(path):
        with fsspec.open(os.fspath(path), "w", encoding="utf-8", newline="") as stream:
            guarded.to_csv(stream, index=False)
        return
    target = Path(path).expanduser()
    if target.is_symlink() or (target.exists() and not target.is_file()):  # Such as /dev/stdout.
        guarded.to_csv(target, index=False, compression=None)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        guarded.to_csv(partial, index=False)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _NOT_KEPT.match(value) else value
