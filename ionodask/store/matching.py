"""Decide which row of the catalogue each new entry belongs to, and which copy wins."""

from collections import Counter, defaultdict

import numpy as np

from ionodask.core.codes import EXPORT_VERSION, Kind
from ionodask.core.records import Array
from ionodask.formats.cdaac.missions import UNNAMED, satellite_number
from ionodask.store.catalogue import ROW, by_satellite
from ionodask.store.packs import stamp_keys

#: Whose stamp names an occultation that has several kinds of file. podTec has no true one.
_NAMING_ORDER = (Kind.ionPrf, Kind.igaPrf, Kind.ionPhs, Kind.podTec, Kind.rays)
_UNNAMED = UNNAMED.encode()
#: Two files of one occultation are never further apart than this, in seconds.
REACH = 12 * 3600.0


def links(records: Array) -> Array:
    """A number for each pair of satellite and transmitter, which renamed files share too."""
    numbers = by_satellite(records, satellite_number, np.int64)
    return numbers << 32 | np.ascontiguousarray(records["transmitter"]).view("<u4")


def place(rows: Array, entries: Array) -> tuple[Array, Counter[str]]:
    """`rows` updated by the entries, in their order, and followed by the new ones.

    The counts say how many entries were `new`, `replaced` a copy or `added` a kind to a known
    occultation, or were `known` already.
    """
    merged = np.zeros(len(rows) + len(entries), ROW)
    merged[: len(rows)] = rows
    fresh = merged[len(rows) :]
    for name in ("satellite", "transmitter", "start", "end"):
        fresh[name] = entries[name]
    fresh["id"] = entries["slot"]["stamp"]
    fresh["slots"][np.arange(len(entries)), entries["kind"]] = entries["slot"]

    counts: Counter[str] = Counter()
    kept = np.ones(len(merged), bool)
    link = links(merged)
    doubtful = np.flatnonzero(_may_match(merged, link))
    nearby: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    keys = zip(link[doubtful].tolist(), (merged["start"][doubtful] // REACH).tolist(), strict=True)
    for index, (pair, period) in zip(doubtful.tolist(), keys, strict=True):
        if index >= len(rows):
            others = [other for step in (-1, 0, 1) for other in nearby[pair, period + step]]
            outcome = _settle(merged, index, Kind(entries["kind"][index - len(rows)]), others)
            if outcome != "new":
                counts[outcome] += 1
                kept[index] = False
                continue
        nearby[pair, period].append(index)
    counts["new"] = int(kept.sum()) - len(rows)
    return merged if kept.all() else merged[kept], counts


def _may_match(rows: Array, link: Array) -> Array:
    """Rows that share a stamp, or overlap others of their link. The rest need no closer look."""
    order = np.lexsort((rows["start"], link))
    # Shifting each link far from the last lets one running maximum serve them all.
    shift = np.cumsum(np.diff(link[order], prepend=0) != 0) * 1e10
    start, end = rows["start"][order] + shift, rows["end"][order] + shift
    joined = start[1:] <= np.maximum.accumulate(end)[:-1]
    # Within one processing only equal stamps match, so a run of overlaps matters if it is mixed.
    present, version = rows["slots"]["length"][order] > 0, rows["slots"]["version"][order]
    unlike = ((present[1:] != present[:-1]) | (version[1:] != version[:-1])).any(axis=1)
    run = np.cumsum(np.append(False, ~joined))
    doubtful = np.zeros(len(rows), bool)
    doubtful[order] = np.isin(run, run[1:][joined & (unlike | present[1:, Kind.podTec])])
    owner, kind = np.nonzero(rows["slots"]["length"])
    keys = stamp_keys(rows["slots"]["stamp"][owner, kind], np.zeros(len(owner), np.uint64))
    _, which, count = np.unique(keys, return_inverse=True, return_counts=True)
    doubtful[owner[count[which] > 1]] = True
    return doubtful


def _settle(rows: Array, index: int, kind: Kind, others: list[int]) -> str:
    entry = rows[index]
    scores = [_likeness(rows[other], entry, kind) for other in others]
    if max(scores, default=0) > 0:
        return _absorb(rows[others[int(np.argmax(scores))]], entry, kind)
    # Two podTec arcs can start in the same minute.
    taken, stamp, suffix = {bytes(rows["id"][other]) for other in others}, bytes(entry["id"]), 1
    while bytes(entry["id"]) in taken:
        suffix += 1
        entry["id"] = b"%s-%d" % (stamp, suffix)
    return "new"


def _likeness(row: np.void, entry: np.void, kind: Kind) -> float:
    """Above 0 if the entry is this row's occultation; the greater, the surer."""
    satellites = row["satellite"], entry["satellite"]
    if satellites[0] != satellites[1] and not any(s.startswith(_UNNAMED) for s in satellites):
        return 0
    slots, new = row["slots"], entry["slots"][kind]
    shortest = min(row["end"] - row["start"], entry["end"] - entry["start"])
    shared = min(row["end"], entry["end"]) - max(row["start"], entry["start"])
    if new["stamp"] == slots[kind]["stamp"] and (kind != Kind.podTec or not shortest or shared > 0):
        return 3
    if kind != Kind.podTec and new["stamp"] in np.delete(slots["stamp"], Kind.podTec):
        return 2
    # A file without usable times has only its stamp's minute.
    if shared <= shortest / 2 and (shortest or (shared < 0 and new["stamp"] not in slots["stamp"])):
        return 0
    # Within one processing, stamps are unique; another processing may choose another minute.
    rival = slots[kind]["length"] and slots[kind]["version"] == new["version"]
    if rival and kind != Kind.podTec:
        return 0
    return float(shared / shortest) if shortest else 0.5


def _absorb(row: np.void, entry: np.void, kind: Kind) -> str:
    """The newer version wins; then the copy with more valid values; then the later ingest.

    Of a user's rays the later always wins: an edit may well remove values.
    """
    old, new = row["slots"][kind], entry["slots"][kind]
    outcome = "replaced" if old["length"] else "added"
    named = not entry["satellite"].startswith(_UNNAMED)
    if old["length"] and kind == Kind.rays:
        if new["digest"] == old["digest"]:
            return "known"
    elif old["length"]:
        ours, theirs = (
            (s["version"] != EXPORT_VERSION, s["version"], s["valid"]) for s in (old, new)
        )
        names_it = named and row["satellite"].startswith(_UNNAMED)
        if theirs < ours or (theirs == ours and new["digest"] == old["digest"] and not names_it):
            return "known"
    row["slots"][kind] = new
    present = row["slots"]["length"] > 0
    if named and kind == next(each for each in _NAMING_ORDER if present[each]):
        row["satellite"] = entry["satellite"]
        if not row["id"].startswith(entry["id"] + b"-"):
            row["id"] = entry["id"]
    timed = entry["end"] > entry["start"], row["end"] > row["start"]
    if timed[0] > timed[1] or (timed[0] == timed[1] and kind == present.argmax()):
        row["start"], row["end"] = entry["start"], entry["end"]
    return outcome
