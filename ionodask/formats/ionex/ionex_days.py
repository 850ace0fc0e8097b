"""Where some days of maps are written: a file a day in a folder, or one day's named file."""

import gzip
import re
from collections.abc import Sequence

from ionodask.core.errors import IonodaskError
from ionodask.formats.output import write_file
from ionodask.physics.time import to_datetime

#: A name that asks for one IONEX file, where any other is a folder.
FILE_NAME = re.compile(r"\.(\d\di|inx|ionex)(\.gz)?$", re.IGNORECASE)


def day_paths(target: str, product: str, midnights: Sequence[float], holder: str) -> list[str]:
    """In a folder, names such as `codg0010.20i`. `holder` is what has the days, for a message."""
    if not FILE_NAME.search(target):
        days = to_datetime(midnights).astype("M8[D]").tolist()
        return [f"{target}/{product}{day:%j}0.{day:%y}i" for day in days]
    if len(midnights) > 1:
        raise IonodaskError(
            f"{holder} has {len(midnights)} days, and an IONEX file holds one: "
            "name a folder, or choose a day with --start and --end"
        )
    return [target]


def save_day(path: str, data: bytes) -> None:
    """Write a whole file, compressed if its name says so."""
    write_file(path, gzip.compress(data, mtime=0) if path.lower().endswith(".gz") else data)
