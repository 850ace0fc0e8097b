"""What the task for a unit leaves in the store, so that a killed ingest need not read it again."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ionodask.core.records import Array
from ionodask.store.blobs import encode_blob, read_blob
from ionodask.store.ledger import Rejection
from ionodask.store.objects import PRIVATE, DamageError
from ionodask.store.packs import ENTRY, PACKS, pack_name
from ionodask.store.pieces import Piece, is_staged
from ionodask.store.reader import Store

RECEIPTS = f"{PRIVATE}/receipts"


@dataclass
class Receipt:
    """Everything that was found in a unit's files."""

    entries: Array = field(default_factory=lambda: np.zeros(0, ENTRY))
    #: Each with the file that it came from.
    pieces: list[tuple[str, Piece]] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    #: The base names of the good files that share a name with an earlier rejected one.
    mended: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    def write(self, store: Store, key: str) -> None:
        """Save it, after the packs and pieces that it names."""
        note = {name: value for name, value in vars(self).items() if name != "entries"}
        store.objects.put(f"{RECEIPTS}/{key}", encode_blob({"entries": self.entries}, note))

    @classmethod
    def read(cls, store: Store, key: str) -> "Receipt":
        arrays, note = read_blob(store.objects, f"{RECEIPTS}/{key}")
        return cls(
            arrays["entries"],
            [(file, Piece(*piece)) for file, piece in note["pieces"]],
            [Rejection(*pair) for pair in note["rejected"]],
            note["mended"],
            note["notices"],
            Counter(note["counts"]),
        )

    def add(self, other: "Receipt") -> None:
        """Take over all but the entries, which are too many to keep."""
        self.pieces += other.pieces
        self.rejected += other.rejected
        self.mended += other.mended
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
    packs = (store.objects.get(f"{PACKS}/{pack}", 0, 1) for pack in receipt.packs)
    return all(packs) and all(is_staged(store, piece.key) for _, piece in receipt.pieces)
