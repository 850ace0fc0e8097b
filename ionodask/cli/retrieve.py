"""`ionodask retrieve`."""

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
from ionodask.cli.info import describe_status


@app.command()
def retrieve(
    store: StoreArgument,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METHOD",
            help="abel (default), bending, gim, grid, gim-grid, model or joint. May be repeated.",
        ),
    ] = None,
    maps: Annotated[
        str | None, typer.Option(metavar="PRODUCT", help="The maps for gim, gim-grid or joint.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The product's name. Default: the method's.")
    ] = None,
    settings: Annotated[
        str | None, typer.Option(metavar="FILE", help="A TOML file. Default: parms8.")
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="ionPhs, podTec, ionPrf or igaPrf. Default: the rawest."),
    ] = None,
    placement: Annotated[
        str | None,
        typer.Option(metavar="WHERE", help="Of an aided method's factor: sum, tec or density."),
    ] = None,
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a product made with other settings.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Retrieve the profiles that are new or outdated."""
    summary = ionodask.retrieve(
        store,
        method=method or "abel",
        maps=maps,
        name=name,
        settings=settings,
        source=source,
        placement=placement,
        start=start,
        end=end,
        mission=mission,
        overwrite=overwrite,
        **where(workers, scheduler),
    )
    for product, counts in summary.to_dict("index").items():
        processed = counts.pop("processed")
        work = f"{processed:,} processed in this run" if processed else "already up to date"
        typer.echo(f"profiles/{product}: {describe_status(counts)} ({work})")
