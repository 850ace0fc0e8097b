"""The `ingest` command: read every unit in parallel, then commit their receipts in order."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from ionodask.core.command_functions import with_shared_options
from ionodask.core.deferred import as_table, is_dataset, pd, xr
from ionodask.core.errors import IonodaskError, OwnFaultError, unknown
from ionodask.core.parallel import cluster, expect_work, run_tasks
from ionodask.datasets.source_files import find_files, plan_units
from ionodask.datasets.unit_reading import warn_of_rejected
from ionodask.formats.series import ReadOptions
from ionodask.formats.tables.time_zones import chosen_zone
from ionodask.pipeline.ingestion.committing import commit_units
from ionodask.pipeline.ingestion.file_history import unread_files
from ionodask.pipeline.ingestion.source_survey import with_sources
from ionodask.pipeline.ingestion.unit_task import READ_RATE, read_unit
from ionodask.pipeline.retrieval.published import update_published
from ionodask.store.ledger import Rejection, read_rejections
from ionodask.store.objects import is_remote, normalise
from ionodask.store.pieces import check_name
from ionodask.store.reader import Store, StoreLike, is_store
from ionodask.store.write_session import writing

if TYPE_CHECKING:
    from ionodask.pipeline.ingestion.user_rays import UserRays

Source = str | os.PathLike[str]

#: In one worker, where it would otherwise wait for an object store.
_UNITS_AT_ONCE = 2
_COUNTS = (
    "files",
    "unchanged",
    "rejected",
    "ignored",
    "new",
    "added",
    "replaced",
    "known",
    "arcs_without_occultation",
    "maps",
    "ionosondes",
    "insitu",
    "indices",
    "profiles",
)


def _series(counts: dict[str, int]) -> pd.Series:
    return pd.Series(counts, name="count")


@as_table(_series)
@with_shared_options
def ingest(
    store: StoreLike,
    *sources: Source | xr.Dataset | Iterable[Source | xr.Dataset],
    name: str | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    density_unit: Literal["cm-3", "m-3"] | None = None,
    time_zone: str | None = None,
    strict: bool = False,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, int]:
    """Add CDAAC files, IONEX maps, ionosonde data, in-situ densities and indices to a store.

    A bad file is listed by `info`, and does not stop the rest. It is an error if nothing at all
    could be read.

    Args:
        store: A path or an `s3://` URL; made if it is not there.
        sources (SOURCE): Files, folders, tarballs, globs and `s3://` URLs. Kinds are told by
            content. Another store is merged in, with the profiles that stay valid. In Python,
            also a Dataset of rays.
        name: The map product, station or satellite, in place of what the files say. Among
            several, those that name themselves keep their names.
        latitude (DEGREES): Of a station, where its files do not say.
        longitude (DEGREES): Likewise, east.
        date_order: How to read a date such as 01/02/2015.
        density_unit: Of a CSV's densities.
        time_zone (ZONE): Of a table's times, where its headings leave it open: `UTC-3`, `JST` or
            `America/Sao_Paulo`.
        strict: Raise an error, after storing the good files, if any file is rejected.
        force: Read the files even if they have not changed, and redo the rows of `cdaac` that an
            older revision made.

    Returns:
        Counts. Of files: `files` read, `unchanged` since an earlier ingest, `rejected`, `ignored`
        as litter, and podTec `arcs_without_occultation`. Of occultations: `new`, `added` as another
        kind of file, `replaced` by a better copy, and `known`. Of new or changed epochs and rows:
        `maps`, `ionosondes`, `insitu` and `indices`, and `profiles` from exports and other stores.
    """
    options = _checked(ReadOptions(name, latitude, longitude, date_order, density_unit, time_zone))
    named: list[Any] = []
    for each in sources:
        named += [each] if isinstance(each, str | os.PathLike) or is_dataset(each) else each
    if not named:
        raise IonodaskError("name at least one file, folder or tarball to ingest")
    rays = [_user_rays(each) for each in named if is_dataset(each)]
    paths = [each for each in named if not is_dataset(each)]
    stores = _other_stores(store, paths, options)
    merged = {each.url for each in stores}
    files = find_files((each for each in paths if normalise(each) not in merged), repr(options))
    with writing(store, create=True) as writer, cluster(workers, scheduler):
        listed = read_rejections(writer.objects)
        unread = files if force else unread_files(writer.store, files, listed)
        units = plan_units(unread)
        seconds = sum(file.size for file in unread) / READ_RATE
        expect_work(seconds, len(units))
        options = with_sources(options, files if unread else [])
        overlap = writer.objects.overlap(_UNITS_AT_ONCE)
        task = read_unit, units, writer.store, options
        list(run_tasks(*task, label="reading", overlap=overlap, seconds=seconds))
        units += [each.pack(writer.store) for each in rays]
        total = commit_units(writer, units, unread, files, listed)
        for other in stores:
            from ionodask.pipeline.editing.merging import merge_store

            taken, refused = merge_store(writer, other)
            total.counts += taken
            total.rejected += refused
        update_published(writer, redo_older=force)
    counts, rejected = total.counts, total.rejected
    counts.update(unchanged=len(files) - len(unread), rejected=len(rejected))
    if total.failed:
        warn_of_rejected(rejected, ", which `ionodask info` lists")
        first, more = total.failed[0], len(total.failed) - 1
        raise OwnFaultError(
            f"ionodask failed on {first.file}{f' and {more:,} more' * bool(more)}, which may be "
            f"sound: {first.reason}. The other files are stored, and the next ingest tries again"
        )
    _judge(not (counts["files"] or counts["unchanged"] or rays or stores), rejected, strict)
    return {key: counts[key] for key in _COUNTS}


def _user_rays(rays: xr.Dataset) -> UserRays:
    from ionodask.pipeline.ingestion.user_rays import UserRays

    return UserRays(rays)


def _other_stores(
    store: StoreLike, paths: Sequence[str | os.PathLike[str]], options: ReadOptions
) -> list[Store]:
    """The sources that are stores. One inside a folder is passed over, as this one may be."""
    places = dict.fromkeys(map(normalise, paths))
    stores = [
        Store.open(each)
        for each in places
        if (os.path.isdir(each) or is_remote(each)) and is_store(each)  # noqa: PTH112
    ]
    own = store.url if isinstance(store, Store) else normalise(store)
    others = [each for each in stores if os.path.realpath(each.url) != os.path.realpath(own)]
    if stores and not others and len(places) == 1:
        raise IonodaskError(f"{own} cannot be merged into itself")
    if others and options != ReadOptions():
        raise IonodaskError(
            f"{others[0].url} is a store, and is merged as it is: ingest it without options for "
            "reading files, and see `ionodask rename`"
        )
    return others


def _checked(options: ReadOptions) -> ReadOptions:
    if options.name is not None:
        check_name(options.name)
    if options.date_order not in (None, "dmy", "mdy"):
        raise unknown("date order", str(options.date_order), ("dmy", "mdy"))
    if options.density_unit not in (None, "cm-3", "m-3"):
        raise unknown("density unit", str(options.density_unit), ("cm-3", "m-3"))
    chosen_zone(options.time_zone)
    if not (abs(options.latitude or 0) <= 90 and abs(options.longitude or 0) <= 360):
        raise IonodaskError("--latitude must be within 90 degrees of 0, and --longitude within 360")
    return options


def _judge(nothing: bool, rejected: Sequence[Rejection], strict: bool) -> None:
    """Name the rejected files, and fail if that is all there was or if `strict` says so."""
    if not rejected:
        if nothing:
            raise IonodaskError("nothing to ingest: the sources hold no data files")
        return
    if nothing or strict:
        first, more = rejected[0], len(rejected) - 1
        raise IonodaskError(
            f"rejected {first.file}: {first.reason}"
            + (f"; and {more:,} more, which `ionodask info` lists" if more else "")
            + ("" if nothing else " (the good files are stored)")
        )
    warn_of_rejected(rejected, ", which `ionodask info` lists")
