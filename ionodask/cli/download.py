"""`ionodask download`."""

from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import End, Start, app


@app.command()
def download(
    out: Annotated[str, typer.Argument(metavar="DIR", help="The folder to fill.")],
    mission: Annotated[
        str | None, typer.Option(metavar="NAME", help="cosmic1, cosmic2, champ or grace.")
    ] = None,
    product: Annotated[
        str, typer.Option(metavar="KIND", help="ionPrf, ionPhs, podTec or podTc2.")
    ] = "ionPrf",
    stream: Annotated[
        str | None,
        typer.Option(metavar="TAG", help="Only this processing, such as repro2013."),
    ] = None,
    maps: Annotated[
        list[str] | None,
        typer.Option(metavar="PRODUCT", help="IONEX maps, such as codg. May be repeated."),
    ] = None,
    start: Start = None,
    end: End = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server with the archives' layout.")
    ] = None,
    connections: Annotated[int, typer.Option(min=1, metavar="N", help="Files at a time.")] = 4,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long a server may stay silent.")
    ] = 60.0,
    retries: Annotated[
        int, typer.Option(min=0, metavar="N", help="Further attempts at a file that fails.")
    ] = 5,
) -> None:
    """Fetch CDAAC tarballs and IONEX maps, skipping what is there."""
    ionodask.download(
        out,
        mission=mission,
        product=product,
        stream=stream,
        maps=maps or (),
        start=start,
        end=end,
        mirror=mirror,
        connections=connections,
        timeout=timeout,
        retries=retries,
    )
