"""`ionodask scaling`."""

from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import (
    Scheduler,
    Workers,
    app,
    say_saved,
)
from ionodask.cli.tables import show


@app.command()
def scaling(
    out: Annotated[
        str, typer.Argument(metavar="DIR", help="For the table, the plot and dask's report.")
    ],
    counts: Annotated[
        str,
        typer.Option(
            metavar="N,N,...",
            help="Numbers of workers. Default: powers of two up to the cluster's size.",
            show_default=False,
        ),
    ] = "",
    days: Annotated[
        int, typer.Option(min=1, metavar="N", help="Simulated days for each worker.")
    ] = 8,
    occultations: Annotated[int, typer.Option(min=1, metavar="N", help="In each day.")] = 2400,
    method: Annotated[str, typer.Option(metavar="NAME", help="The retrieval to time.")] = "abel",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Measure strong and weak scaling on simulated data."""
    numbers = counts.replace(",", " ").split()
    if not all(number.isdecimal() for number in numbers):
        raise ionodask.IonodaskError(f"write --counts as 1,2,4, not {counts!r}")
    table = ionodask.scaling(
        out,
        counts=[int(number) for number in numbers],
        days=days,
        occultations=occultations,
        method=method,
        workers=workers,
        scheduler=scheduler,
    )
    show(table)
    say_saved(out)
