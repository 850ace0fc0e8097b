"""`ionodask maps`."""

from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import (
    End,
    Maps,
    Scheduler,
    Start,
    StoreArgument,
    Workers,
    app,
    say_saved,
    where,
)
from ionodask.cli.tables import show

group = typer.Typer(help="Sample and combine maps of vertical TEC.", no_args_is_help=True)
app.add_typer(group, name="maps")


@group.command()
def sample(
    store: StoreArgument,
    latitude: Annotated[float, typer.Option(metavar="DEGREES", help="North.")],
    longitude: Annotated[float, typer.Option(metavar="DEGREES", help="East.")],
    maps: Maps = None,
    time: Annotated[
        list[str] | None,
        typer.Option("--time", metavar="TIME", help="UTC, as 2015-01-31T12:00. Repeatable."),
    ] = None,
    start: Start = None,
    end: End = None,
    step: Annotated[
        float | None,
        typer.Option(metavar="MINUTES", help="Between the times. Default: the maps' own epochs."),
    ] = None,
    rotate: Annotated[bool, typer.Option(help="Turn each map with the Sun.")] = True,
    weighted: Annotated[
        bool, typer.Option("--weighted", help="Weight nodes by their RMS.")
    ] = False,
    rms_offset: Annotated[
        float, typer.Option(metavar="TECU", help="Take this off the RMS for the weights.")
    ] = 0.0,
    out: Annotated[
        str | None, typer.Option(metavar="FILE.csv", help="Write the table instead of printing it.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Vertical TEC and its RMS at a place, at given times or over a range of them."""
    # A few times are read sooner than a cluster starts.
    cluster = {"workers": workers, "scheduler": scheduler} if time else where(workers, scheduler)
    table = ionodask.maps.sample(
        store,
        latitude=latitude,
        longitude=longitude,
        maps=maps,
        time=time or None,
        start=start,
        end=end,
        step=step,
        rotate=rotate,
        weighted=weighted,
        rms_offset=rms_offset,
        out=out,
        **cluster,
    )
    if out is None:
        show(table)
    say_saved(out)


@group.command()
def hybrid(
    store: StoreArgument,
    regional: Annotated[
        str, typer.Option(metavar="PRODUCT", help="Its values are kept wherever it has any.")
    ],
    background: Annotated[
        str,
        typer.Option("--background", "--global", metavar="PRODUCT", help="Fills all other nodes."),
    ],
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Default: REGIONAL-BACKGROUND.")
    ] = None,
    start: Start = None,
    end: End = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace another product of that name.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Store a regional product over a global one, on the regional grid and epochs."""
    maps = ionodask.maps.hybrid(
        store,
        regional=regional,
        background=background,
        name=name,
        start=start,
        end=end,
        overwrite=overwrite,
        **where(workers, scheduler),
    )
    name = name or "{regional}-{background}".format(**maps.attrs)
    typer.echo(
        f"maps/{name}: {maps.sizes['time']} epochs of "
        f"{maps.sizes['latitude']} by {maps.sizes['longitude']} nodes"
    )
