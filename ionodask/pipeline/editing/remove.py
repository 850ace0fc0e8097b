"""The `remove` command."""

import os
from collections.abc import Iterator, Sequence

import pandas as pd

from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import cluster
from ionodask.core.progress import log
from ionodask.pipeline.editing import dependents
from ionodask.pipeline.editing.file_share import Share, find_share, reach
from ionodask.pipeline.editing.rename import left_already
from ionodask.pipeline.ingestion.rereading import restore_occultations, take_back
from ionodask.pipeline.retrieval.published import PUBLISHED, published_kinds, update_published
from ionodask.store import growth, ledger, readings
from ionodask.store.foreign_arrays import foreign_members
from ionodask.store.objects import CATALOGUE
from ionodask.store.product_blocks import backgrounds_of, drop, outdate
from ionodask.store.reader import Store, StoreLike
from ionodask.store.schema.variable import FAMILIES
from ionodask.store.series_merging import set_inputs
from ionodask.store.shrinking import remove_slots
from ionodask.store.write_session import writing
from ionodask.store.writer import Writer, leaving

_Line = tuple[str, int, str]
_Path = str | os.PathLike[str]


@with_shared_options
def remove(
    store: StoreLike,
    *groups: str,
    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    yes: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Delete groups, or all that a source file brought, and outdate what was made from them.

    Args:
        store: A path or an `s3://` URL.
        groups (GROUP): Such as `profiles/abel` or `maps/codg`; `abel` will do where only one group
            ends so.
        file (PATH): A file, a folder or a store that was ingested. What other files brought too is
            kept, and what this one overruled is read again. The file itself is not touched.
        yes: Delete without asking. In Python, `yes=False` only tells what would be deleted.

    Returns:
        A row for each `group` that is touched, with the number of its `rows` and the `effect`.
    """
    files = [file] if isinstance(file, str | os.PathLike) else list(file or ())
    named = [name for each in groups for name in ([each] if isinstance(each, str) else each)]
    if not (named or files):
        raise IonodaskError("name a group to remove, or a source file with --file")
    opened = Store.open(store)
    cut_short = leaving(opened.objects)
    if not yes:
        return _plan(opened, *_find(opened, named, files, cut_short))
    with writing(opened) as writer, cluster(workers, scheduler):
        found, share = _find(opened, named, files, cut_short)
        plan = _plan(opened, found, share)
        if share is not None:
            _remove_share(writer, share)
        _remove_groups(writer, found)
        dependents.follow_indices(writer)
    return plan


def _find(
    store: Store, named: list[str], files: list[_Path], cut_short: list[str]
) -> tuple[list[str], Share | None]:
    groups = []
    for given in (each for each in named if not left_already(store, each, cut_short)):
        if given not in FAMILIES and given not in store.nodes and os.path.isfile(given):  # noqa: PTH113
            raise IonodaskError(f"{given} is a file: remove what it brought with --file {given}")
        groups.append(group := store.find_group(given, without="backgrounds"))
        if group.startswith("profiles/"):
            groups += [g for g in backgrounds_of(group.partition("/")[2]) if g in store.nodes]
    return list(dict.fromkeys(groups)), find_share(store, files) if files else None


def _plan(store: Store, groups: list[str], share: Share | None) -> pd.DataFrame:
    lines: list[_Line] = []
    for group in groups:
        lines.append((group, store.array(group, "time").shape[0], "deleted"))
        for path, node in foreign_members(store.objects, group, store.nodes).items():
            lines.append((path, (node.get("shape") or [1])[0], "deleted, though you added it"))
        for name in dependents.made_with(store, group):
            if f"profiles/{name}" not in groups:
                lines.append((f"profiles/{name}", store.occultations, "to be retrieved again"))
    lines += _share_lines(store, share) if share is not None else ()
    for group in (g for g in store.groups() if g.startswith("maps/") and g not in groups):
        sources = {f"maps/{store.attrs(group).get(key)}" for key in ("regional", "background")}
        if any(line[0] in sources for line in lines):
            lines.append((group, store.array(group, "time").shape[0], "kept, though made of those"))
    return pd.DataFrame(list(dict.fromkeys(lines)), columns=["group", "rows", "effect"])


def _share_lines(store: Store, share: Share) -> Iterator[_Line]:
    counts = [
        ("occultations", share.emptied, "deleted, in every product"),
        ("occultations", len(share.numbers) - share.emptied, "left with their other files"),
        *((group, int(gone.sum()), "deleted") for group, gone in share.series.items()),
        *((group, len(rows), "deleted") for group, rows in share.exported.items()),
        ("rejected files", len(share.rejections), "no longer listed"),
    ]
    yield from (line for line in counts if line[1])
    for group in (group for group, gone in share.series.items() if gone.any()):
        for name in dependents.made_with(store, group):
            near = dependents.finished_within(store, name, reach(share.lines, group))
            yield f"profiles/{name}", len(near), "to be retrieved again, with their windows"


def _remove_groups(writer: Writer, groups: list[str]) -> None:
    store = writer.store
    groups = [group for group in groups if group in store.nodes]
    users = {name for group in groups for name in dependents.made_with(store, group)}
    for name in sorted(users):
        if f"profiles/{name}" not in groups:
            outdate(writer, name, ranges=dependents.ALWAYS)
            writer.drop(*(each for each in backgrounds_of(name) if each not in groups))
    readings.forget_groups(writer.objects, groups)
    writer.drop(*groups, wholly=True)


def _remove_share(writer: Writer, share: Share) -> None:
    """The record of the files goes last, so that a killed run can be repeated."""
    store, objects, lines = writer.store, writer.objects, share.lines
    others = share.table[~share.theirs]
    beneath = readings.near(share.table, lines)
    readings.unsee(
        objects, share.table, share.theirs | beneath, unrecorded=not lines["record"].all()
    )
    for group, rows in share.exported.items():
        outdate(writer, group.partition("/")[2], rows)
    remove_slots(writer, share.numbers, share.cleared)
    for group, gone in share.series.items():
        mine = lines[lines["group"] == readings.code(group)]
        take_back(writer, group, gone, mine, others)
        unrecorded = others[readings.near(others, mine) & (others["record"] == 0)]
        if gone.any() and mine["record"].any() and len(unrecorded):
            log.warning(
                "%s has no record of what its first files brought: "
                "if any of their rows were overruled, ingest those files again",
                group,
            )
    restore_occultations(writer, lines[lines["group"] == readings.code(CATALOGUE)], others)
    dependents.drop_idle_fields(
        writer, lines["first"] - readings.MARGIN, lines["last"] + readings.MARGIN
    )
    for name, kind in PUBLISHED.items():
        if kind not in published_kinds(store):
            drop(writer, name)
    update_published(writer)
    growth.drop_unused_packs(store, {})
    if share.rejections:
        ledger.write_rejections(objects, set(ledger.read_rejections(objects)) - {*share.rejections})
    _unlist(writer, share)
    readings.write_table(objects, others, share.table)


def _unlist(writer: Writer, share: Share) -> None:
    """Take the files' names out of their groups' `inputs`."""
    names = {ledger.base_name(path) for path in share.paths}
    for group in share.series.keys() & writer.nodes.keys():
        set_inputs(
            writer, group, set(writer.objects.get_json(ledger.inputs_key(group), [])) - names
        )
    writer.commit()
