"""`download`: mirror a mission's daily tarballs and the maps of the same days."""

import datetime as dt
import threading
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from multiprocessing.pool import ThreadPool
from os import PathLike
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import pandas as pd

from ionodask.campaign.public_archives import Daily, daily_files
from ionodask.campaign.secrets import refuse_secrets
from ionodask.campaign.transfer import TransferError, fetch, is_present
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log, track
from ionodask.physics.time import TimeLike

#: After this many files in a row have failed, a server is taken to be down.
_PATIENCE = 8


@with_shared_options
def download(
    out: str | PathLike[str],
    *,
    mission: str | None = None,
    product: str = "ionPrf",
    stream: str | None = None,
    maps: str | Sequence[str] = (),
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mirror: str | None = None,
    connections: int = 4,
    timeout: float = 60.0,
    retries: int = 5,
) -> pd.DataFrame:
    """Fetch CDAAC's daily tarballs and IONEX maps.

    Files that are there are skipped, and partial ones are resumed. If a file fails, the others are
    still fetched before the error is raised.

    Args:
        out (DIR): The folder to fill. Files go to `<mission or map product>/<year>/` in it.
        mission (NAME): `cosmic1`, `cosmic2`, `champ` or `grace`.
        product (KIND): Its kind of file: `ionPrf`, `ionPhs`, `podTec` or `podTc2`.
        stream (TAG): Only this processing, such as `repro2013`; by default each day comes from the
            mission's first stream that has it.
        maps (PRODUCT): IONEX maps, such as `codg`.
        mirror (URL): A server with the archives' layout, in place of their hosts.
        connections: Files at a time.
        timeout (SECONDS): How long a server may stay silent.
        retries: Further attempts at a file that fails.

    Returns:
        A row for each `dataset` and `date`, with its `file`, `bytes` and `status`: downloaded,
        present, or missing from the archive.
    """
    files = daily_files(
        mission=mission, product=product, stream=stream, maps=maps, start=start, end=end
    )
    _check_options(str(out), mirror, connections, timeout, retries)
    fetcher = _Fetcher(Path(out), mirror, timeout, retries)
    # An executor would keep an interrupted run waiting for a server that has gone silent.
    with ThreadPool(connections) as pool:
        try:
            rows = list(track(pool.imap(fetcher, files), len(files), "download"))
        finally:
            fetcher.stop.set()
    table = pd.DataFrame(rows, columns=["dataset", "date", "status", "file", "bytes", "cause"])
    _summarise(table)
    return table.drop(columns="cause").astype({"date": "datetime64[s]"})


def _check_options(
    out: str, mirror: str | None, connections: int, timeout: float, retries: int
) -> None:
    refuse_secrets([out, mirror], "download")
    if "://" in out:
        raise IonodaskError(f"{out}: downloads go to a folder, not to a URL")
    if mirror is not None and urlsplit(mirror).scheme not in ("http", "https"):
        raise IonodaskError(f"the mirror must start with http:// or https://, not {mirror!r}")
    if connections < 1 or timeout <= 0 or retries < 0:
        raise IonodaskError("connections and timeout must be positive, and retries not negative")


def local_paths(out: Path, daily: Daily) -> list[Path]:
    """Where each of a day's possible files is kept."""
    folder = out / daily.dataset / str(daily.day.year)
    return [folder / PurePosixPath(path).name for path in daily.paths]


class _Fetcher:
    def __init__(self, out: Path, mirror: str | None, timeout: float, retries: int) -> None:
        self.out, self.mirror, self.timeout, self.retries = out, mirror, timeout, retries
        self.stop = threading.Event()
        self.failures_in_a_row: Counter[str] = Counter()

    def __call__(self, daily: Daily) -> tuple[str, dt.date, str, str, int, str]:
        try:
            status, path = self._get(daily)
        except TransferError as error:
            self.failures_in_a_row[daily.server] += 1
            return daily.dataset, daily.day, "failed", "", 0, str(error)
        size = path.stat().st_size if path else 0
        return daily.dataset, daily.day, status, str(path or ""), size, ""

    def _get(self, daily: Daily) -> tuple[str, Path | None]:
        paths = local_paths(self.out, daily)
        if present := next(filter(is_present, paths), None):
            return "present", present
        if self.failures_in_a_row[daily.server] >= _PATIENCE:
            raise TransferError(f"not tried, since {_PATIENCE} files in a row had failed")
        server = (self.mirror or daily.server).rstrip("/")
        for remote, path in zip(daily.paths, paths, strict=True):
            url = f"{server}/{remote}"
            found = fetch(url, path, timeout=self.timeout, retries=self.retries, stop=self.stop)
            if found:
                self.failures_in_a_row[daily.server] = 0
                return "downloaded", path
        self.failures_in_a_row[daily.server] = 0
        return "missing", None


def _summarise(table: pd.DataFrame) -> None:
    for dataset, rows in table.groupby("dataset", sort=False):
        count = Counter(rows.status)
        log.info(
            "%s: %d downloaded, %d there already", dataset, count["downloaded"], count["present"]
        )
        if count["missing"]:
            days = _spans(rows.date[rows.status == "missing"])
            log.warning("%s: %d not in the archive: %s", dataset, count["missing"], days)
    failed = table[table.status == "failed"]
    for (dataset, cause), rows in failed.groupby(["dataset", "cause"], sort=False):
        log.warning("%s: failed (%s): %s", dataset, cause, _spans(rows.date))
    if len(failed):
        raise IonodaskError(
            f"{len(failed)} of {len(table)} files failed ({failed.cause.iloc[0]}); "
            "the same command again fetches only those"
        )
    if (table.status == "missing").all():
        raise IonodaskError(f"the archive has no such files for {_spans(table.date)}")


def _spans(days: Iterable[dt.date]) -> str:
    """Days as text, with runs of days joined."""
    numbered = enumerate(sorted(set(days)))
    runs = (
        [day for _, day in run]
        for _, run in groupby(numbered, lambda item: item[1].toordinal() - item[0])
    )
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
