"""Source samples, in immutable packs that are named after their content.

A pack is a run of segments, each a batch of one kind that can be read by itself.
"""

from collections.abc import Sequence

import numpy as np
import xxhash

from ionodask.core.codes import EXPORT_VERSION, Kind
from ionodask.core.records import HEADER, Array, Samples
from ionodask.store.blobs import blob_pieces, decode_blob
from ionodask.store.objects import PRIVATE, Objects

PACKS = f"{PRIVATE}/packs"
_STAMP_WORDS = HEADER["id"].itemsize // 8

#: Where an occultation's samples are, and what decides between two copies of it.
SLOT = np.dtype(
    [
        ("stamp", HEADER["id"]),
        ("version", HEADER["version"]),
        ("digest", "u8"),
        ("valid", "i4"),  # how many of its values are numbers
        ("pack", "u8"),
        ("offset", "u4"),  # of the segment, in bytes
        ("length", "u4"),  # 0 where the slot is empty
        ("index", "u4"),  # within the segment
    ]
)

#: A stored occultation that the catalogue has yet to place. Times are GPS seconds.
ENTRY = np.dtype(
    [
        ("kind", "u1"),
        *((name, HEADER[name]) for name in ("satellite", "transmitter", "start", "end")),
        ("slot", SLOT),
    ]
)


def pack_name(pack: int) -> str:
    """A pack's name under `PACKS`."""
    return f"{pack:016x}"


def slot_keys(kinds: Array | int, slots: Array) -> Array:
    """A number for each slot that copies of its file share, and no other file."""
    return stamp_keys(slots["stamp"], slots["digest"] + np.asarray(kinds).astype(np.uint64))


def stamp_keys(stamps: Array, keys: Array) -> Array:
    """Each of the uint64 `keys` with a stamp folded in."""
    for word in np.ascontiguousarray(stamps).view("<u8").reshape(len(stamps), _STAMP_WORDS).T:
        keys = (keys ^ word) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    return np.asarray(keys)


def row_keys(rows: Array) -> Array:
    """The `slot_keys` of the catalogue's rows, with a column for each kind; 0 for an empty slot."""
    slots = rows["slots"]
    keys = np.column_stack([slot_keys(kind.value, slots[:, kind]) for kind in Kind])
    return np.where(slots["length"] > 0, keys, np.uint64(0))


def write_pack(objects: Objects, batches: Sequence[Samples]) -> Array:
    """Store batches as one pack, and return an entry for each occultation."""
    pieces, parts, offset, content = [], [], 0, xxhash.xxh3_64()
    for samples in batches:
        arrays = {"header": samples.header, "offsets": samples.offsets, **samples.columns}
        pieces += (segment := blob_pieces(arrays, int(samples.kind)))
        for piece in segment:
            content.update(piece)
        parts.append(entries_of(samples, offset, length := sum(map(len, segment))))
        offset += length
    entries = np.concatenate(parts)
    entries["slot"]["pack"] = pack = content.intdigest()
    objects.put(f"{PACKS}/{pack_name(pack)}", pieces)
    return entries


def entries_of(samples: Samples, offset: int, length: int) -> Array:
    """An entry for each occultation of a segment, all but its `pack`."""
    from ionodask.store.row_digests import mix_rows

    header, count = samples.header, len(samples)
    entries = np.zeros(count, ENTRY)
    entries["kind"] = samples.kind
    for name in ("satellite", "transmitter", "start", "end"):
        entries[name] = header[name]
    numbers = np.column_stack([header[name] for name in HEADER.names or () if HEADER[name] == "f8"])
    digest, valid = np.zeros(count, np.uint64), np.zeros(count, np.int64)
    columns = [(values, samples.offsets) for values in samples.columns.values()]
    for values, offsets in [(numbers.ravel(), np.arange(count + 1) * numbers.shape[1]), *columns]:
        mix_rows(values.view(np.uint32), offsets * (values.itemsize // 4), digest)
        valid += offsets[1:] - offsets[:-1]
        if len(values) and np.isnan(values.min()):
            valid -= np.diff(np.searchsorted(np.flatnonzero(np.isnan(values)), offsets))
    slots = entries["slot"]
    slots["stamp"], slots["version"] = header["id"], header["version"]
    slots["digest"], slots["valid"] = digest, valid
    # The exports of all products hold the same rays, so each counts as a copy of the others.
    if (exported := header["version"] == EXPORT_VERSION).any():
        slots["digest"][exported] = slots["valid"][exported] = 0
        slots["digest"][exported] = slot_keys(samples.kind, slots[exported])
    slots["offset"], slots["length"], slots["index"] = offset, length, np.arange(count)
    return entries


def read_segments(objects: Objects, run: Sequence[Array]) -> list[Samples]:
    """The samples of segments that follow each other in a pack, in one read.

    Each of `run` is some slots of one segment, in its order.
    """
    first, last = run[0][0], run[-1][0]
    key, start = f"{PACKS}/{pack_name(int(first['pack']))}", int(first["offset"])
    data = objects.get(key, start, int(last["offset"]) + int(last["length"]) - start)
    if data is None:
        raise objects.damaged(key)
    found, view = [], np.frombuffer(data, np.uint8)
    for slots in run:
        at = int(slots["offset"][0]) - start
        columns, kind = decode_blob(view[at : at + int(slots["length"][0])], objects, key)
        header, offsets = columns.pop("header"), columns.pop("offsets")
        found.append(Samples(Kind(kind), header, offsets, columns).take(slots["index"]))
    return found
