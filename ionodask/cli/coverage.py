"""`ionodask coverage`."""

from typing import Annotated

import typer
from typer import Option

import ionodask
from ionodask.cli.common import (
    End,
    Missions,
    Product,
    Quality,
    Regions,
    Scheduler,
    Start,
    StoreArgument,
    Workers,
    app,
    say_saved,
    where,
)
from ionodask.cli.tables import show


@app.command()
def coverage(
    store: StoreArgument,
    profiles: Product = None,
    by: Annotated[str, Option(metavar="PERIOD", help="day, month, year or mission.")] = "month",
    cell: Annotated[float, Option(metavar="DEGREES", help="The size of a cell.")] = 1.0,
    local_time: Annotated[
        float | None, Option(metavar="HOURS", help="Also count by local time, in bins this wide.")
    ] = None,
    region: Regions = None,
    quality: Quality = "all",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    out: Annotated[str | None, Option(metavar="FILE.nc", help="Save all the counts.")] = None,
    daily: Annotated[
        str | None, Option(metavar="FILE.csv", help="Save each region's daily count and share.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Count profiles by the place of their peak, and print each region's share."""
    result = ionodask.coverage(
        store,
        profiles=profiles,
        by=by,
        cell=cell,
        local_time=local_time,
        region=region or (),
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        out=out,
        daily=daily,
        **where(workers, scheduler),
    )
    table = result[["total", "share"]].to_dataframe().reset_index()
    show(table[["region", "total", "share", "south", "north", "west", "east"]])
    say_saved(out, daily)
    if out is None:
        typer.echo("--out FILE.nc saves the grids", err=True)
