"""A store's maps of one session: whether they serve it, and the IONEX file that RTKLIB gets."""

import numpy as np
import xarray as xr

from ionodask.analysis.assessment.positioning.gnss_folder import some
from ionodask.analysis.assessment.positioning.sessions import Session
from ionodask.core.errors import IonodaskError
from ionodask.core.records import Array
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.mapping.map_kernels import MIN_RMS
from ionodask.mapping.map_stack import MapStack, covered
from ionodask.mapping.vtec_field import epochs_of
from ionodask.physics.time import date_range
from ionodask.store.reader import Store

#: A run counts only if it solves this share of the epochs observed.
ENOUGH = 0.75


def check_maps(store: Store, sessions: list[Session], product: str) -> None:
    """Name the days for which a product has too few maps."""
    epochs = epochs_of(store, product)
    lacking = {each.date for each in sessions if covered(epochs, _times(each)).mean() < ENOUGH}
    if lacking:
        raise IonodaskError(
            f"the maps {product!r} do not cover the observations of {some(sorted(lacking))} "
            f"(they run from {date_range(epochs)}): ingest those days, or set --start and --end"
        )


def share_over(maps: xr.Dataset, session: Session, latitude: float, longitude: float) -> float:
    """The share of a session during which the maps have a value above a place."""
    return float(np.isfinite(MapStack.of(maps)(_times(session), latitude, longitude)).mean())


def as_ionex(maps: xr.Dataset, rms_offset: float | None) -> bytes:
    """With their RMS less an offset, or with None, without it."""
    if rms_offset:
        maps = maps.assign(rms=(maps["rms"] - rms_offset).clip(min=MIN_RMS))
    return write_ionex(maps, rms=rms_offset is not None)


def _times(session: Session) -> Array:
    return np.linspace(session.start, session.end, 289)
