"""`ionodask verify`."""

from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import Scheduler, StoreArgument, Workers, app, where


@app.command()
def verify(
    store: StoreArgument,
    repair: Annotated[
        bool, typer.Option("--repair", help="Clear what is damaged, so that it is made again.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find missing or damaged chunks, and say what to run again. Fails if there are any."""
    found = ionodask.verify(store, repair=repair, **where(workers, scheduler))
    if found.empty:
        typer.echo("every chunk and pack is sound")
        return
    for key, problem in zip(found["object"], found["problem"], strict=True):
        typer.echo(f"{problem}: {key}")
    typer.echo("cleared; now run:" if repair else "to mend it, run:")
    first = [] if repair else [f"ionodask verify {store} --repair"]
    for remedy in first + sorted(set(found["remedy"])):
        typer.echo(f"  {remedy}")
    raise typer.Exit(0 if repair else 1)
