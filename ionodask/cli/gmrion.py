"""`ionodask gmrion`."""

from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import app


@app.command()
def gmrion(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An ionPhs, podTec or ionPrf file.")],
    parms: Annotated[
        str, typer.Argument(metavar="PARMS", help="A TOML file of settings, or parms8.")
    ] = "parms8",
    out: Annotated[
        str, typer.Option(metavar="PATH", help="The file to write, or a folder for it.")
    ] = ".",
) -> None:
    """Turn one ionPhs file into one ionPrf file, and print its path."""
    typer.echo(ionodask.gmrion(file, parms, out=out).encoding["source"])
