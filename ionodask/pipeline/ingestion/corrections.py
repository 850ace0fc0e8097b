"""Record what an ingest's files brought, and take back what they brought when read otherwise."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.datasets.source_files import SourceFile
from ionodask.pipeline.ingestion.rereading import take_back
from ionodask.store import readings
from ionodask.store.ledger import base_name
from ionodask.store.objects import CATALOGUE, Objects
from ionodask.store.readings import code
from ionodask.store.series_merging import digests_of
from ionodask.store.writer import Writer


def record_readings(writer: Writer, new: Array, files: Sequence[SourceFile]) -> None:
    """Add readings to the table, in place of those that they correct or contain.

    A reading corrects one of the same bytes into the same group. A file that has changed takes
    nothing back: it may be a window that moves on each day.
    """
    if not len(new):
        return
    objects, before = writer.objects, readings.read_table(writer.objects)
    fingerprints = {code(file.path): file.fingerprint for file in files}
    new["fingerprint"] = [fingerprints.get(path, readings.MERGED) for path in new["path"].tolist()]
    wrong, ended = _superseded(objects, before, new)
    names = np.array([code(base_name(file.path)) for file in files], np.uint64)
    earlier = (before["fingerprint"] == 0) & np.isin(before["group"], new["group"])
    kept = ~wrong & ~ended & ~(earlier & np.isin(before["path"], names))
    table = np.append(before[kept], new)
    if (wrong | ended).any():
        beneath = readings.near(before, before[wrong]) & ~earlier
        readings.unsee(objects, before, wrong | ended | beneath)
    for group in writer.store.groups() if wrong.any() else ():
        if len(mine := before[wrong & (before["group"] == code(group))]):
            gone = np.isin(digests_of(writer.store, group), only_theirs(objects, mine, table))
            if gone.any():
                log.info("%s: took back %d rows that other options gave", group, gone.sum())
            take_back(writer, group, gone, mine, before[kept])
    readings.write_table(objects, table, before)


def only_theirs(objects: Objects, some: Array, others: Array) -> Array:
    """The digests that `some` readings brought, and none of the `others`."""
    rivals = others[readings.near(others, some)]
    return np.setdiff1d(readings.digests(objects, some), readings.digests(objects, rivals))


def _superseded(objects: Objects, table: Array, new: Array) -> tuple[Array, Array]:
    """Which readings the new ones correct, and which they merely repeat or contain."""
    wrong, ended = np.zeros((2, len(table)), bool)
    related = np.isin(table["path"], new["path"]) | np.isin(table["content"], new["content"])
    if not len(numbers := np.flatnonzero(related & (table["fingerprint"] != 0))):
        return wrong, ended
    by_content, by_path = defaultdict(list), defaultdict(list)
    for line, found in zip(new, readings.details(objects, new), strict=True):
        by_content[int(line["group"]), int(line["content"])].append(found.digests)
        by_path[int(line["group"]), int(line["path"])].append(found.digests)
    for at, found in zip(numbers.tolist(), readings.details(objects, table[numbers]), strict=True):
        group, content, path = table[["group", "content", "path"]][at].item()
        if group != code(CATALOGUE) and (group, content) in by_content:
            wrong[at] = not _holds(by_content[group, content], found.digests)
        ended[at] = (group, path) in by_path and _holds(by_path[group, path], found.digests)
    return wrong, ended


def _holds(parts: list[Array], digests: Array) -> bool:
    if any(np.array_equal(part, digests) for part in parts):
        return True
    return bool(np.isin(digests, np.concatenate(parts)).all())
