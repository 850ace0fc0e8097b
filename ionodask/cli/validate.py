"""`ionodask validate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import ionodask
from ionodask.cli.common import (
    End,
    MinConfidence,
    Missions,
    Products,
    Quality,
    Scheduler,
    Start,
    Stations,
    StoreArgument,
    TableOut,
    Workers,
    app,
    say_saved,
    where,
)
from ionodask.cli.tables import SHORT_TABLE, show

if TYPE_CHECKING:
    import pandas as pd

validate = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(validate, name="validate", help="Score profiles against a reference.")

Windows = Annotated[
    list[float] | None,
    Option(metavar="DEGREES", help="Full width of the box; repeatable. Default: 10."),
]
By = Annotated[
    list[str] | None,
    Option(
        metavar="GROUP[:BINS]",
        help="Split rows by year, month, season, mission, local_time, latitude, magnetic_latitude "
        "or, where levels are compared, altitude; repeatable. BINS is a width (local_time:6) or "
        "edges (latitude:-30,0,30).",
    ),
]
Pool = Annotated[bool, Option("--pool", help="Count all stations or satellites as one.")]
Pairs = Annotated[str | None, Option(metavar="FILE.csv", help="Save the matched pairs.")]

_PRINTED = ("count", "bias", "mae", "rms", "relative_mae", "distance")
_COMPARED = ("mae_change", "mae_change_low", "mae_change_high", "verdict")


@validate.command()
def ionosondes(
    store: StoreArgument,
    profiles: Products = None,
    window: Windows = None,
    minutes: Annotated[float, Option(help="How far off the sounding's time may be.")] = 15.0,
    clock: Annotated[str, Option(metavar="local|utc", help="The time to match in.")] = "local",
    min_confidence: MinConfidence = 50.0,
    maps: Annotated[
        str | None, Option(metavar="PRODUCT", help="Carry soundings to the peak by these maps.")
    ] = None,
    station: Stations = None,
    pool: Pool = False,
    by: By = None,
    quality: Quality = "good",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    out: TableOut = None,
    pairs: Pairs = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare foF2, NmF2 and hmF2 with ionosondes."""
    table = ionodask.validate.ionosondes(
        store,
        profiles=profiles,
        window=window or 10.0,
        minutes=minutes,
        clock=clock,
        min_confidence=min_confidence,
        maps=maps,
        station=station,
        pool=pool,
        by=by or (),
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        out=out,
        pairs=pairs,
        **where(workers, scheduler),
    )
    _print(table, saved=out is not None)
    say_saved(out, pairs)


@validate.command()
def insitu(
    store: StoreArgument,
    profiles: Products = None,
    window: Windows = None,
    height: Annotated[
        list[float] | None, Option(metavar="KM", help="Its full height; repeatable. Default: 50.")
    ] = None,
    hours: Annotated[
        list[float] | None,
        Option(metavar="H", help="Its full length in local time; repeatable. Default: 2."),
    ] = None,
    satellite: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this satellite; repeatable.")
    ] = None,
    pool: Pool = False,
    by: By = None,
    quality: Quality = "good",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    out: TableOut = None,
    pairs: Pairs = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare each level with the densities that satellites measured around it."""
    table = ionodask.validate.insitu(
        store,
        profiles=profiles,
        window=window or 10.0,
        height=height or 50.0,
        hours=hours or 2.0,
        satellite=satellite,
        pool=pool,
        by=by or (),
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        out=out,
        pairs=pairs,
        **where(workers, scheduler),
    )
    _print(table, saved=out is not None)
    say_saved(out, pairs)


@validate.command()
def profiles(
    store: StoreArgument,
    profiles: Products = None,
    reference: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="A product, or a simulation's truth.nc. Default: the first of several "
            "--profiles, or else cdaac or abel.",
        ),
    ] = None,
    by: By = None,
    quality: Quality = "good",
    start: Start = None,
    end: End = None,
    mission: Missions = None,
    out: TableOut = None,
    pairs: Pairs = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare products with another one or with the truth; by altitude, unless --by is given."""
    table = ionodask.validate.profiles(
        store,
        profiles=profiles,
        reference=reference,
        by=by or "altitude",
        quality=quality,
        start=start,
        end=end,
        mission=mission,
        out=out,
        pairs=pairs,
        **where(workers, scheduler),
    )
    is_truth = reference is not None and _is_truth(store, reference)
    if len(table) and not is_truth:
        typer.echo(f"Differences from {table['reference'].iloc[0]}, which has errors of its own:")
    _print(table, saved=out is not None, hidden=("reference", "distance"), judged=is_truth)
    say_saved(out, pairs)


@validate.command()
def ranking(
    tables: Annotated[
        list[str], typer.Argument(metavar="TABLE.csv...", help="Tables that `validate` saved.")
    ],
    statistic: Annotated[
        str, Option(metavar="NAME", help="mae, rms, relative_mae or bias.")
    ] = "mae",
    out: TableOut = None,
) -> None:
    """Count how often each product was the best, and the worst."""
    result = ionodask.validate.ranking(*tables, statistic=statistic, out=out)
    if result.empty:
        typer.echo("nothing to rank: no table compares several products", err=True)
    show(result)
    say_saved(out)


def _is_truth(store: str, reference: str) -> bool:
    from ionodask.datasets.product_names import find_reference
    from ionodask.store.reader import Store

    return isinstance(find_reference(Store.open(store), reference), Path)


def _print(
    table: "pd.DataFrame", *, saved: bool, hidden: tuple[str, ...] = (), judged: bool = True
) -> None:
    """The main columns, unless the table is long and was saved; then any ranking worth giving."""
    several = judged and table["profiles"].nunique() > 1
    if saved and len(table) > SHORT_TABLE:
        typer.echo(f"saved {len(table):,} rows", err=True)
    else:
        keys = table.columns[: table.columns.get_loc("count")]
        columns = [*keys, *_PRINTED, *(_COMPARED if several else ("bias_low", "bias_high"))]
        shown = table[[c for c in columns if c not in hidden and not c.endswith(("_from", "_to"))]]
        for name in (key for key in keys if f"{key}_from" in table):
            edges = zip(table[f"{name}_from"], table[f"{name}_to"], strict=True)
            bins = ["-" if math.isnan(low) else f"{low:g} to {high:g}" for low, high in edges]
            shown = shown.assign(**{name: bins})
        show(shown)
    if several and ((ranks := ionodask.validate.ranking(table))["cases"] > 1).any():
        typer.echo()
        show(ranks)
