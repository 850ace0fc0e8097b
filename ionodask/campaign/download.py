"""`download`: mirror a mission's daily tarballs and the maps of the same days."""

import datetime as dt
import threading
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from multiprocessing.pool import ThreadPool
from os import PathLike
from pathlib import Path, PurePosixPath

import pandas as pd

from ionodask.campaign.public_archives import Daily, daily_files, host_addresses
from ionodask.campaign.secrets import refuse_secrets
from ionodask.campaign.transfer import TransferError, fetch, is_present
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import as_list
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
    indices: bool = False,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mirror: str | None = None,
    host: str | Sequence[str] = (),
    connections: int = 4,
    timeout: float = 60.0,
    retries: int = 5,
) -> pd.DataFrame:
    """Fetch CDAAC's daily tarballs, IONEX maps, and solar and geomagnetic indices.

    Files that are there are skipped, and partial ones are resumed. If a file fails, or the archive
    has no day at all of a product, the others are still fetched before the error is raised.

    Args:
        out (DIR): The folder to fill. Files go to `<mission or map product>/<year>/` in it.
        mission (NAME): `cosmic1`, `cosmic2`, `champ`, `grace` or `spire`.
        product (KIND): Its kind of file: `ionPrf`, `ionPhs`, `podTec`, `podTc2` or `ivmL2m`.
        stream (TAG): Only this processing, such as `repro2013`; by default each day comes from the
            mission's first stream that has it.
        maps (PRODUCT): IONEX maps, such as `codg`.
        indices: Kp, ap and F10.7 from GFZ and CelesTrak, and Dst from OMNI2. Their values are
            revised, so they are fetched anew each time.
        mirror (URL): A server with the archives' layout, in place of their hosts.
        host (NAME=URL): Another address for one archive: `cdaac`, `code`, `cddis`, `gfz`,
            `celestrak` or `omni`.
        connections: Files at a time.
        timeout (SECONDS): How long a server may stay silent.
        retries: Further attempts at a file that fails.

    Returns:
        A row for each `dataset` and `date`, with its `file`, `bytes` and `status`: downloaded,
        present, or missing from the archive.
    """
    files = daily_files(
        mission=mission,
        product=product,
        stream=stream,
        maps=maps,
        indices=indices,
        start=start,
        end=end,
    )
    refuse_secrets([str(out), mirror, *as_list(host)], "download")
    _check_options(str(out), connections, timeout, retries)
    addresses = host_addresses(mirror, host)
    fetcher = _Fetcher(Path(out), addresses, timeout, retries)
    # An executor would keep an interrupted run waiting for a server that has gone silent.
    with ThreadPool(connections) as pool:
        try:
            rows = list(track(pool.imap(fetcher, files), len(files), "download"))
        finally:
            fetcher.stop.set()
    table = pd.DataFrame(rows, columns=["dataset", "date", "status", "file", "bytes", "cause"])
    urls = [f"{addresses[daily.host]}/{daily.paths[0]}" for daily in files]
    _summarise(table.assign(url=urls, host=[daily.host for daily in files]))
    return table.drop(columns="cause").astype({"date": "datetime64[s]"})


def _check_options(out: str, connections: int, timeout: float, retries: int) -> None:
    if "://" in out:
        raise IonodaskError(f"{out}: downloads go to a folder, not to a URL")
    if connections < 1 or timeout <= 0 or retries < 0:
        raise IonodaskError("connections and timeout must be positive, and retries not negative")


def local_paths(out: Path, daily: Daily) -> list[Path]:
    """Where each of a day's possible files is kept."""
    folder = out / daily.dataset / str(daily.day.year if daily.day else "")
    return [folder / PurePosixPath(path).name for path in daily.paths]


class _Fetcher:
    def __init__(self, out: Path, hosts: Mapping[str, str], timeout: float, retries: int) -> None:
        self.out, self.hosts, self.timeout, self.retries = out, hosts, timeout, retries
        self.stop = threading.Event()
        self.failures_in_a_row: Counter[str] = Counter()

    def __call__(self, daily: Daily) -> tuple[str, dt.date | None, str, str, int, str]:
        try:
            status, path = self._get(daily)
        except TransferError as error:
            self.failures_in_a_row[daily.host] += 1
            return daily.dataset, daily.day, "failed", "", 0, str(error)
        size = path.stat().st_size if path else 0
        return daily.dataset, daily.day, status, str(path or ""), size, ""

    def _get(self, daily: Daily) -> tuple[str, Path | None]:
        paths = local_paths(self.out, daily)
        if daily.day and (present := next(filter(is_present, paths), None)):
            return "present", present
        if self.failures_in_a_row[daily.host] >= _PATIENCE:
            raise TransferError(f"not tried, since {_PATIENCE} files in a row had failed")
        for remote, path in zip(daily.paths, paths, strict=True):
            url = f"{self.hosts[daily.host]}/{remote}"
            found = fetch(url, path, timeout=self.timeout, retries=self.retries, stop=self.stop)
            if found:
                self.failures_in_a_row[daily.host] = 0
                return "downloaded", path
        self.failures_in_a_row[daily.host] = 0
        return "missing", None


def _summarise(table: pd.DataFrame) -> None:
    problems = []
    for dataset, rows in table.groupby("dataset", sort=False):
        count = Counter(rows.status)
        log.info(
            "%s: %d downloaded, %d there already", dataset, count["downloaded"], count["present"]
        )
        missing = rows[rows.status == "missing"]
        if len(missing) == len(rows):
            problems.append(
                f"{dataset}: the archive has no such files for {_spans(rows.date)} (tried "
                f"{rows.url.iloc[0]}); if it has moved, give --host {rows.host.iloc[0]}=URL"
            )
        elif len(missing):
            days = f"{_spans(missing.date)} (tried {missing.url.iloc[0]})"
            days = ", ".join(missing.url) if missing.date.isna().all() else days
            log.warning("%s: %d not in the archive: %s", dataset, len(missing), days)
    failed = table[table.status == "failed"]
    for (dataset, cause), rows in failed.groupby(["dataset", "cause"], sort=False):
        log.warning("%s: failed (%s): %s", dataset, cause, _spans(rows.date))
    if len(failed):
        problems.append(
            f"{len(failed)} of {len(table)} files failed ({failed.cause.iloc[0]}; tried "
            f"{failed.url.iloc[0]}); the same command again fetches only those"
        )
    if problems:
        raise IonodaskError("\n".join(problems))


def _spans(days: Iterable[dt.date | None]) -> str:
    """Days as text, with runs of days joined."""
    numbered = enumerate(sorted({day for day in days if day}))
    runs = (
        [day for _, day in run]
        for _, run in groupby(numbered, lambda item: item[1].toordinal() - item[0])
    )
    text = ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return text or "any day"
