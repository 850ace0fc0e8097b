"""`ionodask export`."""

from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import (
    End,
    Missions,
    Scheduler,
    Start,
    StoreArgument,
    Workers,
    app,
    where,
)


@app.command()
def export(
    store: StoreArgument,
    group: Annotated[
        str, typer.Argument(metavar="GROUP", help="Such as profiles/abel, maps/codg.")
    ],
    out: Annotated[
        str,
        typer.Argument(
            metavar="OUT",
            help="A .nc, .csv or .tar.gz file, or a folder for ionPrf or IONEX files.",
        ),
    ],
    format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="netcdf, csv, ionprf, tar (daily tarballs of ionPrf) or ionex. Default: by OUT.",
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    rms: Annotated[bool, typer.Option(help="IONEX: with or without the RMS maps.")] = True,
    global_grid: Annotated[
        bool, typer.Option("--global-grid", help="IONEX: a regional product on a global grid.")
    ] = False,
    rtklib: Annotated[
        bool, typer.Option("--rtklib", help="IONEX: adapted to what RTKLIB reads.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Write a group as ionPrf files, netCDF, CSV or IONEX."""
    written = ionodask.export(
        store,
        group,
        out,
        format=format,
        start=start,
        end=end,
        mission=mission,
        rms=rms,
        global_grid=global_grid,
        rtklib=rtklib,
        **where(workers, scheduler),
    )
    for path in written["path"]:
        if path != "/dev/stdout":
            typer.echo(path)
