"""What `download`, `simulate`, `demo`, `scaling` and `run` print."""

import json
import signal
import sys
from pathlib import Path

import click

from ionodask.cli.calls import Call, printer
from ionodask.cli.tables import show
from ionodask.core.errors import IonodaskError


@printer("download")
def download(call: Call) -> None:
    call()  # It logs its own summary.


@printer("simulate")
def simulate(call: Call) -> None:
    show(call())
    call.say_saved()


@printer("demo")
def demo(call: Call) -> None:
    errors, out = call(), Path(call["out"])
    click.echo("RMS error against the simulated truth, as a share of the classic inversion's:\n")
    show(errors.round(2).reset_index())
    click.echo(f"\nReport: {out / 'report.html'}\nStore:  {out / 'demo.zarr'}")


@printer("scaling", counts={"type": str, "multiple": False})
def scaling(call: Call) -> None:
    counts = call["counts"] or ""
    numbers = counts.replace(",", " ").split()
    if not all(number.isdecimal() for number in numbers):
        raise IonodaskError(f"write --counts as 1,2,4, not {counts!r}")
    show(call(counts=[int(number) for number in numbers]))
    call.say_saved()


@printer("run", workers={"help": "Use local processes, not the description's cluster."})
def run(call: Call) -> None:
    import pandas as pd

    from ionodask.campaign.description import load_description

    description = load_description(call["config"])
    before = signal.signal(signal.SIGTERM, _unwind)
    try:
        table = call()
    finally:
        signal.signal(signal.SIGTERM, before)
    for step, result in zip(description.steps, table.result, strict=True):
        if step.command == "info" and result is not None:
            click.echo(json.dumps(result, indent=2, default=str))
        elif step.command == "retrieve" and result is not None:
            show(result.loc[:, result.any()].reset_index())
        elif isinstance(result, pd.DataFrame) and len(result) and not step.options.get("out"):
            show(result.reset_index() if result.index.name else result)
    if not call["dry_run"]:
        show(table.drop(columns="result").reset_index())


def _unwind(number: int, _: object) -> None:
    """Batch systems end a job with SIGTERM: free the store and cancel the workers' jobs."""
    signal.signal(number, signal.SIG_IGN)  # The batch script passes the same signal on.
    sys.exit(128 + number)
