"""`ionodask demo`."""

from pathlib import Path
from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import Scheduler, Workers, app, where
from ionodask.cli.tables import show


@app.command()
def demo(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to work in.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate a day, run the whole chain on it, and write the report. Needs no network."""
    errors = ionodask.demo(out, **where(workers, scheduler))
    typer.echo("RMS error against the simulated truth, as a share of the classic inversion's:\n")
    show(errors.round(2).reset_index())
    typer.echo(f"\nReport: {out / 'report.html'}\nStore:  {out / 'demo.zarr'}")
