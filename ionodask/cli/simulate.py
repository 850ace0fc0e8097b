"""`ionodask simulate`."""

from pathlib import Path
from typing import Annotated

import typer

import ionodask
from ionodask.cli.common import (
    Scheduler,
    Workers,
    app,
    say_saved,
    where,
)
from ionodask.cli.tables import show


@app.command()
def simulate(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")] = "2014-03-21",
    days: Annotated[int, typer.Option(metavar="N", help="How many days.")] = 1,
    constellation: Annotated[
        str, typer.Option(metavar="NAME", help="cosmic1, cosmic2, champ or grace.")
    ] = "cosmic1",
    height: Annotated[float | None, typer.Option(metavar="KM", help="Of the orbits.")] = None,
    inclination: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="Of the orbits.")
    ] = None,
    satellites: Annotated[int | None, typer.Option(metavar="N", help="How many receivers.")] = None,
    occultations: Annotated[
        int | None, typer.Option(metavar="N", help="The most to keep of each day.")
    ] = None,
    ionosphere: Annotated[str, typer.Option(metavar="NAME", help="iri or analytic.")] = "iri",
    flux: Annotated[
        float | None,
        typer.Option(metavar="F10.7", help="Solar flux. Default: typical of the date."),
    ] = None,
    weather: Annotated[
        float, typer.Option(metavar="FACTOR", help="Strength of the random weather; 0 for none.")
    ] = 1.0,
    noise: Annotated[float, typer.Option(metavar="TECU", help="Of each TEC sample.")] = 0.01,
    kinds: Annotated[
        list[str],
        typer.Option(metavar="LIST", help="Any of ionPrf,ionPhs,podTec,maps,ionosondes,insitu."),
    ] = ["ionPrf,maps,ionosondes,insitu"],  # noqa: B006
    seed: Annotated[int, typer.Option(metavar="N", help="Of the weather and the noise.")] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate occultations, maps and reference data, with their truth."""
    compute = where(workers, scheduler)
    if workers is None and compute["workers"]:  # A day is one task: start no idle workers.
        compute["workers"] = min(compute["workers"], days) if days > 1 else None
    counts = ionodask.simulate(
        out,
        start=start,
        days=days,
        constellation=constellation,
        height=height,
        inclination=inclination,
        satellites=satellites,
        occultations=occultations,
        ionosphere=ionosphere,
        flux=flux,
        weather=weather,
        noise=noise,
        kinds=kinds,
        seed=seed,
        **compute,
    )
    show(counts)
    say_saved(str(out))
