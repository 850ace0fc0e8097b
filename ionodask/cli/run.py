"""`ionodask run`."""

import json
import signal
import sys
from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import Scheduler, Where, app, where
from ionodask.cli.tables import show


@app.command()
def run(
    config: Annotated[str, typer.Argument(metavar="CONFIG.toml", help="The run description.")],
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Print the steps, the store's size and the job script."),
    ] = False,
    restart: Annotated[
        bool, typer.Option("--restart", help="After an interrupted run, start from the first step.")
    ] = False,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Use local processes, not the file's cluster."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a campaign: any commands in order, on the cluster that the file names."""
    import pandas as pd

    from ionodask.campaign.description import Local, load_description

    description = load_description(config)
    options = Where(workers=workers, scheduler=scheduler)
    if description.cluster == Local():
        options = where(workers, scheduler)
    before = signal.signal(signal.SIGTERM, _unwind)
    try:
        table = ionodask.run(config, dry_run=dry_run, restart=restart, **options)
    finally:
        signal.signal(signal.SIGTERM, before)
    for step, result in zip(description.steps, table.result, strict=True):
        if step.command == "info" and result is not None:
            typer.echo(json.dumps(result, indent=2, default=str))
        elif step.command == "retrieve" and result is not None:
            show(result.loc[:, result.any()].reset_index())
        elif isinstance(result, pd.DataFrame) and len(result) and not step.options.get("out"):
            show(result.reset_index() if result.index.name else result)
    if not dry_run:
        show(table.drop(columns="result").reset_index())


def _unwind(number: int, _: object) -> None:
    """Batch systems end a job with SIGTERM: free the store and cancel the workers' jobs."""
    signal.signal(number, signal.SIG_IGN)  # The batch script passes the same signal on.
    sys.exit(128 + number)
