"""`ionodask plot`."""

from typing import Annotated

import typer
from typer import Option

import ionodask
from ionodask.cli.common import (
    End,
    Maps,
    Missions,
    Product,
    Products,
    Quality,
    Regions,
    Scheduler,
    Start,
    StoreArgument,
    Window,
    Workers,
    app,
    say_saved,
    where,
)

plot = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(plot, name="plot", help="Draw a figure as PNG, PDF or SVG.")

Out = Annotated[str, Option(metavar="FILE", help="The figure: .png, .pdf or .svg.")]
Time = Annotated[
    str | None,
    Option(
        "--time", metavar="TIME", help="Draw the map nearest this UTC. Default: the middle one."
    ),
]
Cell = Annotated[
    float | None, Option(metavar="DEGREES", help="The size of a cell. Default: to suit the data.")
]


@plot.command()
def profiles(
    store: StoreArgument,
    out: Out,
    profiles: Products = None,
    occultation: Annotated[
        list[str] | None, Option(metavar="ID", help="An occultation; repeatable. Default: four.")
    ] = None,
    truth: Annotated[str | None, Option(metavar="truth.nc", help="A simulation's truth.")] = None,
) -> None:
    """Profiles of several products, with their uncertainty."""
    ionodask.plot.profiles(store, profiles=profiles, occultation=occultation, truth=truth, out=out)
    say_saved(out)


@plot.command()
def geometry(
    store: StoreArgument,
    out: Out,
    occultation: Annotated[str | None, Option(metavar="ID", help="Default: an example.")] = None,
    maps: Annotated[str | None, Option(metavar="PRODUCT", help="Shade its VTEC.")] = None,
) -> None:
    """An occultation's rays, from above and from the side."""
    ionodask.plot.geometry(store, occultation=occultation, maps=maps, out=out)
    say_saved(out)


@plot.command()
def coverage(
    store: StoreArgument,
    out: Out,
    profiles: Product = None,
    by: Annotated[
        str | None, Option(metavar="PERIOD", help="A map for each day, month, year or mission.")
    ] = None,
    cell: Cell = None,
    quality: Quality = "all",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """A map of the number of profiles."""
    ionodask.plot.coverage(
        store,
        profiles=profiles,
        by=by,
        cell=cell,
        out=out,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        **where(workers, scheduler),
    )
    say_saved(out)


@plot.command()
def counts(
    store: StoreArgument,
    out: Out,
    profiles: Product = None,
    region: Regions = None,
    quality: Quality = "all",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Profiles a day, and the share of each region."""
    ionodask.plot.counts(
        store,
        profiles=profiles,
        region=region or (),
        out=out,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        **where(workers, scheduler),
    )
    say_saved(out)


@plot.command()
def vtec(store: StoreArgument, out: Out, maps: Maps = None, time: Time = None) -> None:
    """Maps of vertical TEC."""
    ionodask.plot.vtec(store, maps=maps, time=time, out=out)
    say_saved(out)


@plot.command()
def rms(store: StoreArgument, out: Out, maps: Maps = None, time: Time = None) -> None:
    """Maps of the RMS that a product states."""
    ionodask.plot.rms(store, maps=maps, time=time, out=out)
    say_saved(out)


@plot.command()
def nmf2(
    store: StoreArgument,
    out: Out,
    profiles: Product = None,
    cell: Cell = None,
    hours: Annotated[
        tuple[float, float] | None, Option(metavar="FROM TO", help="Only these local times.")
    ] = None,
    quality: Quality = "good",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """A map of the profiles' mean NmF2."""
    ionodask.plot.nmf2(
        store,
        profiles=profiles,
        cell=cell,
        hours=hours,
        out=out,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        **where(workers, scheduler),
    )
    say_saved(out)


@plot.command()
def scatter(
    store: StoreArgument,
    out: Out,
    reference: Annotated[
        str, Option(metavar="NAME", help="ionosondes, insitu, a product or a truth.nc.")
    ] = "ionosondes",
    profiles: Products = None,
    quantity: Annotated[
        str | None, Option(metavar="NAME", help="fof2 (the default), nmf2 or hmf2; in situ, ne.")
    ] = None,
    window: Window = 10.0,
    quality: Quality = "good",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Retrieved values against a reference."""
    ionodask.plot.scatter(
        store,
        out=out,
        reference=reference,
        profiles=profiles,
        quantity=quantity,
        window=window,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        **where(workers, scheduler),
    )
    say_saved(out)


@plot.command()
def errors(
    store: StoreArgument,
    out: Out,
    reference: Annotated[
        str | None,
        Option(metavar="NAME", help="A product or a truth.nc. Default: as in `validate profiles`."),
    ] = None,
    profiles: Products = None,
    by: Annotated[
        str, Option(metavar="GROUP[:WIDTH]", help="magnetic_latitude, latitude or local_time.")
    ] = "magnetic_latitude",
    quality: Quality = "good",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Bias and RMS error by altitude and latitude."""
    ionodask.plot.errors(
        store,
        out=out,
        reference=reference,
        profiles=profiles,
        by=by,
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        **where(workers, scheduler),
    )
    say_saved(out)


@plot.command()
def assessment(
    result: Annotated[str, typer.Argument(metavar="RESULT.csv", help="Saved by `assess --out`.")],
    out: Out,
) -> None:
    """A result of any of the `assess` commands."""
    ionodask.plot.assessment(result, out=out)
    say_saved(out)
