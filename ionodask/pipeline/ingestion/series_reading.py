"""Call the reader of a series, and tell a bad file from a fault of our own."""

import csv
import dataclasses
import json
import struct
import traceback
from typing import Any

from ionodask.core.errors import FormatError, IonodaskError, OwnFaultError
from ionodask.formats.series import ReadOptions, Series, SeriesFormat
from ionodask.store.pieces import check_name

#: What Python and NumPy raise on content that a reader did not foresee.
_OF_CONTENT = (ValueError, LookupError, ArithmeticError, StopIteration, struct.error, csv.Error)


def read_series(known: SeriesFormat, data: bytes, name: str, options: ReadOptions) -> list[Series]:
    """A file's series. A `FormatError` blames the file, and an `OwnFaultError` does not."""
    try:
        found = known.read(data, name, options)
        for series in found:
            check_name(series.group.partition("/")[2])
    except OwnFaultError:
        raise
    except IonodaskError as error:
        ours = isinstance(error.__cause__, ImportError | MemoryError)
        raise (OwnFaultError if ours else FormatError)(str(error)) from error
    except Exception as error:
        if isinstance(error, _OF_CONTENT) and not _from_the_compiler(error):
            raise FormatError(f"cannot be read as {known.name} ({error!r})") from error
        raise OwnFaultError(f"the reader of {known.name} raised {error!r}") from error
    return found


def _from_the_compiler(error: Exception) -> bool:
    modules = (f.f_globals.get("__name__", "") for f, _ in traceback.walk_tb(error.__traceback__))
    return any(module.startswith(("numba.", "llvmlite.")) for module in modules)


def options_to_keep(options: ReadOptions) -> dict[str, Any]:
    """The options as JSON holds them."""
    return dict(json.loads(json.dumps(dataclasses.asdict(options), default=sorted)))


def kept_options(kept: dict[str, Any]) -> ReadOptions:
    """The inverse of `options_to_keep`."""
    names = kept.keys() & {each.name for each in dataclasses.fields(ReadOptions)}
    values: dict[str, Any] = {
        k: tuple(kept[k]) if type(kept[k]) is list else kept[k] for k in names
    }
    return ReadOptions(**values)
