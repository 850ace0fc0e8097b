"""What the task for a unit leaves in the store, so that a killed ingest need not read it again."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ionodask.core.records import Array
from ionodask.store.blobs import encode_blob, read_blob
from ionodask.store.ledger import Rejection
from ionodask.store.objects import PRIVATE, DamageError
from ionodask.store.packs import ENTRY, PACKS, pack_name
from ionodask.store.pieces import Piece, is_staged
from ionodask.store.reader import Store
from ionodask.store.readings import READING, Brought, joined_digests

RECEIPTS = f"{PRIVATE}/receipts"
_ARRAYS = ("entries", "names", "digests", "offsets")


@dataclass
class Receipt:
    """Everything that was found in a unit's files."""

    entries: Array = field(default_factory=lambda: np.zeros(0, ENTRY))
    brought: list[Brought] = field(default_factory=list)
    #: Those with which the files were read.
    options: dict[str, Any] = field(default_factory=dict)
    #: In a sum of receipts: what they `brought`, once it is recorded.
    readings: Array = field(default_factory=lambda: np.zeros(0, READING))
    #: The `code` of the base name of each good file, and of each archive that held one.
    names: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    #: Each with the file that it came from.
    pieces: list[tuple[str, Piece]] = field(default_factory=list)
    #: Each source file that holds exports of ours, and the key of some of their rows.
    exports: list[tuple[str, str]] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    #: The files on which ionodask itself failed, and how.
    failed: list[Rejection] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    def write(self, store: Store, key: str) -> None:
        """Save it, after the packs and pieces that it names."""
        arrays = {"entries": self.entries, "names": self.names} | joined_digests(self.brought)
        note = {k: value for k, value in vars(self).items() if not isinstance(value, np.ndarray)}
        note["brought"] = [(each.path, each.group, *each[3:]) for each in self.brought]
        store.objects.put(f"{RECEIPTS}/{key}", encode_blob(arrays, note))

    @classmethod
    def read(cls, store: Store, key: str) -> "Receipt":
        arrays, note = read_blob(store.objects, f"{RECEIPTS}/{key}")
        if len(arrays) < len(_ARRAYS):  # That of an earlier version's killed ingest.
            raise store.objects.damaged(f"{RECEIPTS}/{key}")
        parts = zip(
            note["brought"], np.split(arrays["digests"], arrays["offsets"][1:]), strict=False
        )
        return cls(
            arrays["entries"],
            [Brought(path, group, digests, *rest) for (path, group, *rest), digests in parts],
            note["options"],
            np.zeros(0, READING),
            arrays["names"],
            [(file, Piece(*piece)) for file, piece in note["pieces"]],
            [(path, key) for path, key in note["exports"]],
            [Rejection(*pair) for pair in note["rejected"]],
            [Rejection(*pair) for pair in note["failed"]],
            note["notices"],
            Counter(note["counts"]),
        )

    def add(self, other: "Receipt") -> None:
        """Take over all but the arrays and digests, which are too many to keep."""
        self.pieces += other.pieces
        self.exports += other.exports
        self.rejected += other.rejected
        self.failed += other.failed
        self.notices += other.notices
        self.counts += other.counts

    @property
    def packs(self) -> list[str]:
        return [pack_name(pack) for pack in np.unique(self.entries["slot"]["pack"])]


def is_received(store: Store, key: str) -> bool:
    """Whether a unit has a receipt, and all that the receipt names is still there."""
    try:
        receipt = Receipt.read(store, key)
    except DamageError:
        return False
    if receipt.failed:
        return False
    if not all(store.objects.get(key, 0, 1) for _, key in receipt.exports):
        return False
    packs = (store.objects.get(f"{PACKS}/{pack}", 0, 1) for pack in receipt.packs)
    return all(packs) and all(is_staged(store, piece.key) for _, piece in receipt.pieces)
