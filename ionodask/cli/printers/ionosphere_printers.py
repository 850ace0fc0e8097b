"""What `ionosphere grid` and `ionosphere sample` print."""

import click

from ionodask.cli.calls import Call, printer
from ionodask.cli.tables import show


@printer("ionosphere grid", altitude={"type": str, "multiple": True})
def grid(call: Call) -> None:
    made = call()
    click.echo(", ".join(f"{name} {size:,}" for name, size in made.sizes.items()))
    if call["out"] is None:
        click.echo("--out FILE.nc saves the grid, and --out FOLDER its VTEC as IONEX", err=True)
        return
    _count(made.encoding["missing"])
    for path in made.encoding["files"]:
        click.echo(f"saved {path}", err=True)


@printer("ionosphere sample")
def sample(call: Call) -> None:
    table = call()
    if call["out"] is None:
        show(table)
    elif call["out"] != "/dev/stdout":
        click.echo(f"{len(table):,} rows")
        _count(table.attrs["missing"])
    call.say_saved()


def _count(missing: dict[str, int]) -> None:
    counts = [f"{name} {count:,}" for name, count in missing.items() if count]
    click.echo(f"missing values: {', '.join(counts) or 'none'}")
    if counts:
        click.echo("they lie outside its times, places or heights, or where it has no peak")
