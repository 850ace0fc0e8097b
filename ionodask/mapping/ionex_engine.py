"""`xarray.open_dataset(path, engine="ionex")`.

xarray imports this module whenever it lists its engines, so the reader is imported on use.
"""

import os
import re
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

_NAME = re.compile(r"\.(\d\di|inx|ionex)(\.(z|gz|bz2|txt))*$", re.IGNORECASE)


class IonexEngine(BackendEntrypoint):
    """One IONEX file, plain or compressed, as in a store's `maps/<product>`."""

    description = "Open IONEX maps of vertical TEC (plain, .gz, .Z)"

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """By the usual endings of the name."""
        named = isinstance(filename_or_obj, str | os.PathLike)
        return named and _NAME.search(os.fsdecode(filename_or_obj)) is not None

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        """From a path, an open binary file or bytes."""
        from ionodask.core.errors import FormatError
        from ionodask.formats.containers.compression import decompress, read_file
        from ionodask.formats.ionex.ionex_reader import read_ionex
        from ionodask.store.schema.map_variables import FAMILY

        source = filename_or_obj
        named = isinstance(source, str | os.PathLike)
        try:
            if named:
                data = read_file(os.path.expanduser(source))  # noqa: PTH111
            else:
                data = decompress(source.read() if hasattr(source, "read") else bytes(source))
            maps = FAMILY.describe(read_ionex(data))
        except FormatError as error:
            name = source if named else getattr(source, "name", "IONEX data")
            raise FormatError(f"{name}: {error}") from None
        return maps.drop_vars(drop_variables or (), errors="ignore")
