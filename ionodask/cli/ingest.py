"""`ionodask ingest`."""

from typing import Annotated, Literal

import typer

import ionodask
from ionodask.cli.common import Scheduler, StoreArgument, Workers, app, where

_PHRASES = {
    "unchanged": "skipped: ingested before, and unchanged",
    "ignored": "ignored: system litter, an unfinished download or truth.nc",
    "new": "new occultations",
    "added": "occultations gained another kind of file",
    "replaced": "occultations replaced by a newer or more complete copy",
    "known": "occultations stored already",
    "arcs_without_occultation": "arcs hold no occultation",
    "maps": "map epochs stored",
    "ionosondes": "soundings stored",
    "insitu": "in-situ samples stored",
}


@app.command()
def ingest(
    store: StoreArgument,
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="Files, folders, tarballs, globs, URLs."),
    ],
    name: Annotated[
        str | None, typer.Option(help="The map product, station or satellite to store them under.")
    ] = None,
    latitude: Annotated[float | None, typer.Option(help="Of a station, in degrees.")] = None,
    longitude: Annotated[float | None, typer.Option(help="Of a station, in degrees east.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="How to read a date such as 01/02/2015.")
    ] = None,
    density_unit: Annotated[
        Literal["cm-3", "m-3"] | None, typer.Option(help="Of the densities in a CSV.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail if any file is rejected.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Add CDAAC files, IONEX maps, ionosonde and in-situ data to a store."""
    counts = ionodask.ingest(
        store,
        *sources,
        name=name,
        latitude=latitude,
        longitude=longitude,
        date_order=date_order,
        density_unit=density_unit,
        strict=strict,
        **where(workers, scheduler),
    )
    files = "file" if counts["files"] == 1 else "files"
    typer.echo(f"{counts['files']:>9,} {files} read, {counts['rejected']:,} rejected")
    for key, phrase in _PHRASES.items():
        if counts[key]:
            typer.echo(f"{counts[key]:>9,} {phrase}")
