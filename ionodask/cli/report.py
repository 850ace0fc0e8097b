"""`ionodask report`."""

from typing import Annotated

import typer
from typer import Option

import ionodask
from ionodask.cli.common import (
    Products,
    Scheduler,
    StoreArgument,
    Window,
    Workers,
    app,
    where,
)


@app.command()
def report(
    store: StoreArgument,
    out: Annotated[str, typer.Argument(metavar="OUT.html", help="The page to write.")],
    profiles: Products = None,
    reference: Annotated[
        str | None,
        Option(metavar="NAME", help="A product or a truth.nc to compare with. Default: the first."),
    ] = None,
    window: Window = 10.0,
    gnss: Annotated[
        str | None,
        Option(metavar="FOLDER", help="Assess the maps in positioning with these files."),
    ] = None,
    assessment: Annotated[
        list[str] | None,
        Option(metavar="FILE.csv", help="Show this result of `assess` instead; repeatable."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Write one self-contained HTML page about a store."""
    ionodask.report(
        store,
        out,
        profiles=profiles,
        reference=reference,
        window=window,
        gnss=gnss,
        assessment=assessment or (),
        **where(workers, scheduler),
    )
    typer.echo(out)
