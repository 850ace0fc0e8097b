"""What `export`, `gmrion`, `plot` and `report` print: where their files went."""

import click

from ionodask.cli.calls import Call, printer


@printer("export")
def export(call: Call) -> None:
    for path in call()["path"]:
        if path != "/dev/stdout":
            click.echo(path)


@printer("gmrion", out={"default": "."})
def gmrion(call: Call) -> None:
    click.echo(call().encoding["source"])


@printer("plot", out={"required": True})  # A notebook shows a figure; a terminal cannot.
def plot(call: Call) -> None:
    call()
    call.say_saved()


@printer("report")
def report(call: Call) -> None:
    call()
    click.echo(call["out"])
