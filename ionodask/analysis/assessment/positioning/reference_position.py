"""The static position that a station's days share, and each epoch's error from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ionodask.analysis.assessment.positioning.rtklib_runs import place_of
from ionodask.analysis.assessment.positioning.sessions import Session
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.physics.time import DAY, gps_to_utc, to_datetime

ERRORS = ("east", "north", "up", "error_3d")

#: Metres. Static positions of whole days usually agree to a few centimetres.
_MOVED = 0.3


def sharing_a_reference(sessions: list[Session], days: int) -> list[list[Session]]:
    """Sessions, sorted by station and day, in runs that end `days` after their first."""
    groups: list[list[Session]] = []
    for session in sessions:
        first = groups[-1][0] if groups else None
        if (
            first is None
            or first.station != session.station
            or session.day >= first.day + days * DAY
        ):
            groups.append([])
        groups[-1].append(session)
    return groups


def mean_position(static: Mapping[str, Array]) -> Array:
    """The mean of the named sessions' static positions, with a notice of any that is far off."""
    mean = np.mean(list(static.values()), axis=0)
    distance = {session: np.linalg.norm(place - mean) for session, place in static.items()}
    furthest = max(distance, key=lambda session: distance[session])
    if distance[furthest] > _MOVED:
        log.warning(
            "%s: its static position is %.2f m from the week's; was the antenna moved, or the "
            "day short?",
            furthest,
            distance[furthest],
        )
    return mean


def errors_of(positions: Array, reference: Array) -> pd.DataFrame:
    """The `time` in UTC and the `ERRORS` in metres, from rows of GPS seconds, x, y and z."""
    latitude, longitude = np.radians(place_of(reference))
    outward = np.array([np.cos(longitude), np.sin(longitude), 0])
    up = np.cos(latitude) * outward + [0, 0, np.sin(latitude)]
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    errors = positions[:, 1:] - reference
    values = [
        errors @ east,
        errors @ np.cross(up, east),
        errors @ up,
        np.linalg.norm(errors, axis=1),
    ]
    times = to_datetime(gps_to_utc(positions[:, 0]))
    return pd.DataFrame({"time": times, **dict(zip(ERRORS, values, strict=True))})
