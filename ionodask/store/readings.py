"""What each file brought, so that it can be taken back, and read again once it is overruled.

A reading is what one file gave to one group, or to the catalogue. The table lists them in the order
of their ingestion. The digests of their rows are in records, each for some readings of an ingest.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xxhash

from ionodask.core.records import Array
from ionodask.store import ledger
from ionodask.store.blobs import encode_blob, read_blob
from ionodask.store.objects import CATALOGUE, DamageError, Objects

TABLE = f"{ledger.FILES}/readings"
_RECORDS = f"{ledger.FILES}/brought"
#: When a record is full, counting a path as so many digests.
_MOST_DIGESTS, _PATH_DIGESTS = 2**16, 32
#: In place of the fingerprint of a store that was merged.
MERGED = 1
#: Seconds by which two files of one occultation may differ about its time.
MARGIN = 1800.0

READING = np.dtype(
    [
        ("path", "u8"),  # `code` of the file's; of its base name, if an earlier version read it
        ("fingerprint", "u8"),  # 0 if an earlier version read it; or MERGED
        ("content", "u8"),  # equal for copies, and for two ways to read one file
        ("group", "u8"),  # `code` of the group, or of CATALOGUE
        ("first", "f8"),
        ("last", "f8"),
        ("place", "u8"),  # of a station
        ("record", "u8"),
        ("part", "u4"),
    ]
)


class Brought(NamedTuple):
    """A reading, before it is recorded."""

    path: str
    group: str
    digests: Array
    first: float
    last: float
    content: int
    place: int = 0


def code(text: str) -> int:
    """A path or a group, as the table has it."""
    return xxhash.xxh3_64_intdigest(os.fsencode(text))


def occultations_brought(path: str, keys: Array, times: Array, group: str = CATALOGUE) -> Brought:
    """The reading of some occultations, given their `slot_keys`."""
    keys = np.sort(keys)
    return Brought(
        path, group, keys, times.min(), times.max(), xxhash.xxh3_64_intdigest(keys.tobytes())
    )


def lines_of(brought: Sequence[Brought]) -> Array:
    """Readings as the table has them, but for their fingerprints and records."""
    table = np.zeros(len(brought), READING)
    for part, each in enumerate(brought):
        known = code(each.path), MERGED, each.content, code(each.group)
        table[part] = (*known, each.first, each.last, each.place, 0, part)
    return table


def joined_digests(brought: Sequence[Brought]) -> dict[str, Array]:
    """The `digests` of some readings end to end, and their `offsets`."""
    parts = [np.zeros(0, np.uint64), *(each.digests for each in brought)]
    return {"digests": np.concatenate(parts), "offsets": np.cumsum(list(map(len, parts)))}


def write_record(objects: Objects, brought: Sequence[Brought], options: dict[str, Any]) -> Array:
    """Store the digests of some readings; returns their lines, which lack the fingerprints."""
    table = lines_of(brought)
    if not brought:
        return table
    note = {"paths": [each.path for each in brought], "options": options}
    blob = encode_blob(joined_digests(brought), note)
    table["record"] = record = xxhash.xxh3_64_intdigest(blob)
    objects.put(_record_key(record), blob)
    return table


def _record_key(record: int) -> str:
    return f"{_RECORDS}/{record:016x}"


class Recorder:
    """Gathers readings into few records, each of them quick to read."""

    def __init__(self, objects: Objects) -> None:
        self._objects, self._lines = objects, [np.zeros(0, READING)]
        self._waiting: list[Brought] = []
        self._options: dict[str, Any] = {}

    def add(self, brought: Sequence[Brought], options: dict[str, Any]) -> None:
        """Take readings that were made with the same options."""
        digests = sum(len(each.digests) for each in self._waiting)
        if options != self._options or digests + _PATH_DIGESTS * len(self._waiting) > _MOST_DIGESTS:
            self._write()
        self._waiting += brought
        self._options = options

    def finish(self) -> Array:
        """The lines of all the readings, in their order, once their records are stored."""
        self._write()
        return np.concatenate(self._lines)

    def _write(self) -> None:
        self._lines.append(write_record(self._objects, self._waiting, self._options))
        self._waiting = []


class Details(NamedTuple):
    """What a reading's record holds."""

    path: str
    options: dict[str, Any]
    digests: Array


def details(objects: Objects, table: Array) -> list[Details]:
    """Those of each reading. One of an earlier version has none."""
    found, by_record = [Details("", {}, np.zeros(0, np.uint64))] * len(table), defaultdict(list)
    for index in np.flatnonzero(table["record"]).tolist():
        by_record[int(table["record"][index])].append(index)
    for record, some in by_record.items():
        arrays, note = read_blob(objects, _record_key(record))
        for index, part in zip(some, table["part"][some].tolist(), strict=True):
            own = arrays["digests"][slice(*arrays["offsets"][part : part + 2])]
            found[index] = Details(note["paths"][part], note["options"], own)
    return found


def digests(objects: Objects, table: Array) -> Array:
    """The digests of all that some readings brought."""
    return np.concatenate(
        [np.zeros(0, np.uint64), *(each.digests for each in details(objects, table))]
    )


def read_table(objects: Objects) -> Array:
    """All readings."""
    return read_blob(objects, TABLE, optional=True)[0].get("table", np.zeros(0, READING))


def write_table(objects: Objects, table: Array, before: Array) -> None:
    """Replace the table, and delete the records that only `before` names."""
    if np.array_equal(table, before):
        return
    objects.put(TABLE, encode_blob({"table": table}))
    for record in np.setdiff1d(before["record"], table["record"]).tolist():
        objects.delete(_record_key(record))


def damaged_records(objects: Objects) -> list[str]:
    """The table's key, if it or one of its records cannot be read."""
    try:
        for record in set(read_table(objects)["record"].tolist()) - {0}:
            read_blob(objects, _record_key(record))
    except DamageError:
        return [TABLE]
    return []


def overlapping(table: Array, reading: np.void, touching: bool = True) -> Array:
    """Which readings are of the same group, and share a time with this one.

    Unless `touching`, it is not enough that one ends as the other starts, as days of maps do.
    """
    first, last = (
        np.maximum(table["first"], reading["first"]),
        np.minimum(table["last"], reading["last"]),
    )
    touching = touching | (table["first"] == table["last"]) | (reading["first"] == reading["last"])
    return np.asarray(
        (table["group"] == reading["group"]) & ((first < last) | (touching & (first == last)))
    )


def near(table: Array, others: Array) -> Array:
    """Which readings share a group and a time with any of some others."""
    found = np.zeros(len(table), bool)
    for group in np.unique(others["group"]):
        mine, theirs = table["group"] == group, others[others["group"] == group]
        begun = np.searchsorted(np.sort(theirs["first"]), table["last"][mine], side="right")
        found[mine] = begun > np.searchsorted(np.sort(theirs["last"]), table["first"][mine])
    return found


def overruled(table: Array, fingerprints: Array) -> Array:
    """Which of an ingest's files of series a later one, not among them, may have overruled.

    The later ingest wins, so these cannot be skipped. Files that are named together never
    overrule each other, or every ingest of their folder would change the winner.
    """
    table = table[table["group"] != code(CATALOGUE)]
    named = np.isin(table["fingerprint"], fingerprints)
    rivals = ~named & (table["fingerprint"] != 0) & np.isin(table["group"], table["group"][named])
    numbers = np.flatnonzero(named)
    ours, hit = table[numbers], np.zeros(len(numbers), bool)
    for at in np.flatnonzero(rivals).tolist():
        rival, older = table[at], slice(np.searchsorted(numbers, at))
        moved = (ours["group"][older] == rival["group"]) & (ours["place"][older] != rival["place"])
        hit[older] |= moved | overlapping(ours[older], rival, touching=False)
    return np.isin(fingerprints, ours["fingerprint"][hit])


def note_earlier(objects: Objects, groups: Iterable[str]) -> None:
    """List the files that version 0.1 read into these groups, of which it kept only the names."""
    table = before = read_table(objects)
    for group in groups:
        if code(group) not in table["group"]:
            names = objects.get_json(ledger.inputs_key(group), [])
            lines = np.zeros(len(names), READING)
            lines["path"] = [code(name) for name in names]
            lines["group"], lines["first"], lines["last"] = code(group), -np.inf, np.inf
            table = np.append(table, lines)
    write_table(objects, table, before)


def unsee_occultations(objects: Objects, times: Array) -> None:
    """Have the next ingest read the files that have occultations at these times."""
    at = np.zeros(len(times), READING)
    at["group"], at["first"], at["last"] = code(CATALOGUE), times - MARGIN, times + MARGIN
    table = read_table(objects)
    unsee(objects, table, near(table, at))


def unsee(objects: Objects, table: Array, chosen: Array, unrecorded: bool = False) -> None:
    """Have the next ingest read the chosen readings' files; and all `unrecorded` ones."""
    seen = ledger.read_seen(objects)
    kept = ~np.isin(seen, table["fingerprint"][chosen])
    if unrecorded or (table["fingerprint"][chosen] == 0).any():
        kept &= np.isin(seen, table["fingerprint"])
    if not kept.all():
        ledger.write_seen(objects, seen[kept])


def unsee_group(objects: Objects, table: Array, group: str) -> None:
    """Have the next ingest read a group's files."""
    mine = table["group"] == code(group)
    listed = objects.get(ledger.inputs_key(group), 0, 1) is not None
    unsee(objects, table, mine, unrecorded=listed and not mine.any())


def forget_groups(objects: Objects, groups: Iterable[str]) -> None:
    """Forget the files of groups that are about to go, or have gone."""
    for group in groups:
        unsee_group(objects, table := read_table(objects), group)
        write_table(objects, table[table["group"] != code(group)], table)


def copy_group(objects: Objects, old: str, new: str) -> None:
    """Give a group's readings to the name that it is about to take."""
    before = read_table(objects)
    if (before["group"] == code(old)).any():
        table = before[before["group"] != code(new)]
        mine = table["group"] == code(old)
        table = np.repeat(table, 1 + mine)
        table["group"][np.cumsum(1 + mine)[mine] - 1] = code(new)
        write_table(objects, table, before)
