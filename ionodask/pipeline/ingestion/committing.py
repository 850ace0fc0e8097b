"""Turn receipts into a store's content. Every step can be repeated after a kill."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ionodask.core.errors import FormatError
from ionodask.core.progress import log, track
from ionodask.datasets.source_files import SourceFile, Unit
from ionodask.pipeline.ingestion.corrections import record_readings
from ionodask.pipeline.ingestion.exported_products import store_rows
from ionodask.pipeline.ingestion.file_history import name_codes, update_rejections
from ionodask.pipeline.ingestion.receipts import RECEIPTS, Receipt
from ionodask.pipeline.ingestion.unit_task import PIECE_PREFIX
from ionodask.store import growth, ledger, readings
from ionodask.store import series_merging as series
from ionodask.store.ledger import Rejection, outer_file
from ionodask.store.objects import DamageError
from ionodask.store.pieces import Piece, discard_all
from ionodask.store.writer import Writer

#: The units whose occultations are in the catalogue already.
_PLACED = f"{RECEIPTS}/placed.json"
ROWS_PER_COMMIT = 32_768


def commit_units(
    writer: Writer,
    units: Sequence[Unit],
    read: Sequence[SourceFile],
    named: Sequence[SourceFile],
    listed: list[Rejection],
) -> Receipt:
    """Commit the units that were made of the files `read`, out of all that the user `named`.

    Returns the sum of the receipts, with the rejections among all the named files.
    """
    store, objects = writer.store, writer.objects
    paths, again = {file.path for file in named}, {file.path for file in read}
    total, origins = _place_occultations(writer, units, set(name_codes(listed).tolist()))
    _merge_series(writer, total, again)
    _store_exports(writer, total)
    for notice in dict.fromkeys(total.notices):
        log.warning("%s", notice)
    record_readings(writer, total.readings, read)
    # A file rejected as a whole is always tried again: the cause may have passed.
    retry = {each.file for each in total.rejected}
    retry |= {outer_file(each.file, again) for each in total.failed}
    total.rejected = update_rejections(objects, listed, total.rejected, again, paths, total.names)
    if units:
        growth.drop_unused_packs(store, origins)
        skipped = retry if total.counts["files"] else again
        done = np.array([each.fingerprint for each in named if each.path not in skipped], np.uint64)
        failed = np.array([each.fingerprint for each in read if each.path in retry], np.uint64)
        ledger.write_seen(objects, np.append(np.setdiff1d(ledger.read_seen(objects), failed), done))
    objects.delete(_PLACED)
    objects.delete(RECEIPTS)
    discard_all(store, PIECE_PREFIX)
    return total


def _place_occultations(
    writer: Writer, units: Sequence[Unit], sought: set[int]
) -> tuple[Receipt, dict[str, str]]:
    """Commit the entries in turns; returns the sum of the receipts, and each pack's origin.

    Of the receipts' `names`, which come by the million, the sum has only those that are `sought`.
    """
    total, origins = Receipt(), dict[str, str]()
    placed: set[str] = set()
    with suppress(DamageError):  # Placing a unit again finds its occultations known.
        placed = set(writer.objects.get_json(_PLACED, []))
    turn, names, recorder = [], list[int](), readings.Recorder(writer.objects)
    receipts = writer.objects.each(lambda unit: Receipt.read(writer.store, unit.key), units)
    for unit, receipt in zip(units, track(receipts, len(units), "cataloguing"), strict=True):
        total.add(receipt)
        recorder.add(receipt.brought, receipt.options)
        names += sought.intersection(receipt.names.tolist()) if sought else ()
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
    total.readings, total.names = recorder.finish(), np.array(names, np.uint64)
    return total, origins


def _store_exports(writer: Writer, total: Receipt) -> None:
    """Reject each file whose product is not the store's of that name. Its rays are kept."""
    for path, key in total.exports:
        try:
            total.counts["profiles"] += store_rows(writer, key)
        except FormatError as error:
            total.rejected.append(Rejection(path, str(error)))


def _merge_series(writer: Writer, total: Receipt, paths: set[str]) -> None:
    """Merge the pieces, rejecting each file whose grid is not its group's."""
    causes = dict(series.misfits(writer.store, (piece for _, piece in total.pieces)))
    refused = {file: causes[piece] for file, piece in total.pieces if piece in causes}
    total.rejected += [Rejection(file, why) for file, why in refused.items()]
    total.counts["files"] -= len(refused)
    codes = np.array([readings.code(file) for file in refused.keys() & paths], np.uint64)
    total.readings = total.readings[~np.isin(total.readings["path"], codes)]
    families: dict[str, list[Piece]] = {}
    for file, piece in total.pieces:
        if file not in refused:
            families.setdefault(piece.group.partition("/")[0], []).append(piece)
    if groups := {piece.group for _, piece in total.pieces} & writer.store.nodes.keys():
        readings.note_earlier(writer.objects, sorted(groups))
    for family, pieces in families.items():
        total.counts[family] += series.merge(writer, pieces, keep=True)
