"""Turn receipts into a store's content. Every step can be repeated after a kill."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate

import numpy as np

from ionodask.core.progress import log, track
from ionodask.datasets.source_files import SourceFile, Unit
from ionodask.pipeline.ingestion.receipts import RECEIPTS, Receipt
from ionodask.pipeline.ingestion.unit_task import PIECE_PREFIX
from ionodask.store import growth, ledger
from ionodask.store import series_merging as series
from ionodask.store.ledger import Rejection, base_name
from ionodask.store.objects import DamageError
from ionodask.store.pieces import Piece, discard_all
from ionodask.store.writer import Writer

#: The units whose occultations are in the catalogue already.
_PLACED = f"{RECEIPTS}/placed.json"
ROWS_PER_COMMIT = 32_768


def commit_units(
    writer: Writer, units: Sequence[Unit], read: Sequence[SourceFile], named: set[str]
) -> tuple[Counter[str], list[Rejection]]:
    """Commit the units that were made of the files `read`, out of all that the user `named`.

    Returns the counts, and the rejections among all the named files.
    """
    store, objects = writer.store, writer.objects
    total, origins = _place_occultations(writer, units)
    _merge_series(writer, total)
    for notice in dict.fromkeys(total.notices):
        log.warning("%s", notice)

    # A rejection ends when its file is read again, or a good file of its name comes from elsewhere.
    again = {file.path for file in read}
    mended = set(total.mended) - {base_name(each.file) for each in total.rejected}
    rejected = total.rejected + [
        each
        for each in ledger.read_rejections(objects)
        if not _is_from(each, again)
        and (_is_from(each, named) or base_name(each.file) not in mended)
    ]
    if units:
        ledger.write_rejections(objects, rejected)
        origins = ledger.read_origins(objects) | origins
        used = growth.drop_unused_packs(store)
        objects.put_json(ledger.ORIGINS, {pack: origins.get(pack, "") for pack in used})
        # A file rejected as a whole is always tried again: the cause may have passed.
        retry = {each.file for each in total.rejected}
        done = [file.fingerprint for file in read if file.path not in retry]
        ledger.add_seen(objects, np.array(done if total.counts["files"] else [], np.uint64))
    objects.delete(_PLACED)
    objects.delete(RECEIPTS)
    discard_all(store, PIECE_PREFIX)
    return total.counts, sorted({each for each in rejected if _is_from(each, named)})


def _is_from(rejection: Rejection, paths: set[str]) -> bool:
    """Whether it is one of these files or inside one. A path may hold `::` itself."""
    return not paths.isdisjoint(accumulate(rejection.file.split("::"), "{}::{}".format))


def _place_occultations(writer: Writer, units: Sequence[Unit]) -> tuple[Receipt, dict[str, str]]:
    """Commit the entries in turns; returns the sum of the receipts, and each pack's origin."""
    total, origins = Receipt(), dict[str, str]()
    placed: set[str] = set()
    with suppress(DamageError):  # Placing a unit again finds its occultations known.
        placed = set(writer.objects.get_json(_PLACED, []))
    turn = []
    for unit in track(units, len(units), "cataloguing"):
        receipt = Receipt.read(writer.store, unit.key)
        total.add(receipt)
        origins |= dict.fromkeys(
            receipt.packs, " to ".join(sorted({min(unit.paths), max(unit.paths)}))
        )
        if unit.key not in placed and len(receipt.entries):
            turn.append(receipt.entries)
            placed.add(unit.key)
        if turn and (sum(map(len, turn)) >= ROWS_PER_COMMIT or unit is units[-1]):
            total.counts += growth.add_occultations(writer, np.concatenate(turn))
            writer.objects.put_json(_PLACED, sorted(placed))
            turn = []
    return total, origins


def _merge_series(writer: Writer, total: Receipt) -> None:
    """Merge the pieces, rejecting each file whose grid is not its group's."""
    causes = dict(series.misfits(writer.store, (piece for _, piece in total.pieces)))
    refused = {file: causes[piece] for file, piece in total.pieces if piece in causes}
    total.rejected += [Rejection(file, why) for file, why in refused.items()]
    total.counts["files"] -= len(refused)
    families: dict[str, list[Piece]] = {}
    for file, piece in total.pieces:
        if file not in refused:
            families.setdefault(piece.group.partition("/")[0], []).append(piece)
    for family, pieces in families.items():
        total.counts[family] += series.merge(writer, pieces, keep=True)
