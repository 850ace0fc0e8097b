"""The `maps` of `invert`: a store's product, IONEX files, or a Dataset."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from ionodask.core.errors import IonodaskError
from ionodask.mapping.interpolate import tidy_maps
from ionodask.mapping.ionex_engine import IonexEngine
from ionodask.mapping.map_series import MapSeries
from ionodask.mapping.vtec_field import VtecField, map_product
from ionodask.store.reader import Store

File = str | os.PathLike[str]
MapsLike = File | Sequence[File] | xr.Dataset | xr.DataArray | xr.DataTree


def open_maps(maps: MapsLike, store: str | None) -> MapSeries:
    """`store` is the one that the rays were opened from, if any."""
    if isinstance(maps, xr.Dataset | xr.DataArray | xr.DataTree):
        return MapSeries(tidy_maps(maps), "given")
    files: list[Any] = [maps] if isinstance(maps, str | os.PathLike) else list(maps)
    if isinstance(maps, str) and "/" not in maps and not Path(maps).is_file():
        if store is None:
            raise IonodaskError(
                f"there is no file {maps}, and these rays come from no store that could hold such "
                "maps: give IONEX files or a Dataset of maps"
            )
        opened = Store.open(store)
        return VtecField(opened, map_product(opened, maps))
    if not files:
        raise IonodaskError("maps is an empty list: give at least one IONEX file")
    days = [IonexEngine().open_dataset(file)[["vtec"]] for file in files]
    days.sort(key=lambda day: day["time"].to_numpy()[0])
    try:
        joined = xr.concat(days, "time", join="exact")
    except ValueError:
        raise IonodaskError(f"{files[0]} and the other maps are not all on one grid") from None
    # As in a store, a file's closing map gives way to the next file's opening one.
    return MapSeries(tidy_maps(joined.drop_duplicates("time", keep="last")), Path(files[0]).name)
