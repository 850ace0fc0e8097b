"""`ionodask assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ionodask
from ionodask.cli.common import (
    End,
    Maps,
    MinConfidence,
    Regions,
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
from ionodask.core.errors import IonodaskError

if TYPE_CHECKING:
    import pandas as pd

group = typer.Typer(no_args_is_help=True)
app.add_typer(
    group, name="assess", help="Rank map products: on their grid, by ionosondes, or in positioning."
)

RmsOffset = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[PRODUCT=]TECU", help="Take this off the RMS of all products or of one: uqrg=6."
    ),
]
By = Annotated[
    str | None, typer.Option(metavar="day|month|year", help="Give each period its own rows.")
]


@group.command()
def grid(
    store: StoreArgument,
    maps: Maps = None,
    start: Start = None,
    end: End = None,
    region: Regions = None,
    rms_offset: RmsOffset = None,
    by: By = None,
    out: TableOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Predict each node of the maps from its neighbours. Errors are in TECU.

    Bands and regions are printed for the plain diagonal neighbours; --out saves every row.
    """
    table = ionodask.assess.grid(
        store,
        maps=maps,
        start=start,
        end=end,
        region=region or (),
        rms_offset=_offsets(rms_offset),
        by=by,
        out=out,
        **where(workers, scheduler),
    )
    plain = (table["neighbours"] == "diagonal") & ~table["weighted"]
    show(table[plain | (table["region"] == "global")])
    say_saved(out)


@group.command()
def ionosondes(
    store: StoreArgument,
    maps: Maps = None,
    start: Start = None,
    end: End = None,
    station: Stations = None,
    ratio: Annotated[
        list[str] | None,
        typer.Option(
            metavar="root|plain", help="Scale by the VTEC ratio's root (default), itself, or both."
        ),
    ] = None,
    clock: Annotated[
        list[str] | None,
        typer.Option(metavar="local|utc", help="Pair by local time (default), by UT, or both."),
    ] = None,
    minutes: Annotated[float, typer.Option(help="How far apart paired soundings may be.")] = 10.0,
    min_confidence: MinConfidence = 50.0,
    by: By = None,
    out: TableOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Carry foF2 between every two stations by the maps. Errors are in MHz, nrms in percent.

    Each product is summed up over all pairs of stations; --out saves every pair.
    """
    table = ionodask.assess.ionosondes(
        store,
        maps=maps,
        start=start,
        end=end,
        station=station,
        ratio=ratio or "root",
        clock=clock or "local",
        minutes=minutes,
        min_confidence=min_confidence,
        by=by,
        out=out,
        **where(workers, scheduler),
    )
    if len(table) <= SHORT_TABLE:
        show(table.drop(columns=["slab_thickness", "inverse_slab_thickness"]))
        typer.echo()
    show(_over_all_pairs(table))
    say_saved(out)


def _over_all_pairs(table: "pd.DataFrame") -> "pd.DataFrame":
    errors = ["rms", "rms_without_map"]
    squares = table.assign(**{name: table[name] ** 2 * table["count"] for name in errors})
    squares = squares.assign(cases=1, best=table["rank"] == 1)
    sums = squares.groupby(["ratio", "clock", "maps"])[["cases", "best", "count", *errors]].sum()
    sums[errors] = sums[errors].div(sums["count"], axis=0) ** 0.5
    sums["improvement"] = 100 * (1 - sums["rms"] / sums["rms_without_map"])
    return sums.sort_values("improvement", ascending=False).reset_index()


@group.command()
def positioning(
    store: StoreArgument,
    gnss: Annotated[
        Path,
        typer.Option(metavar="FOLDER", help="RINEX, orbits, clocks, biases and antennas."),
    ],
    maps: Maps = None,
    start: Start = None,
    end: End = None,
    station: Stations = None,
    rms_offset: RmsOffset = None,
    mask: Annotated[float, typer.Option(metavar="DEGREES", help="The lowest elevation.")] = 10.0,
    passes: Annotated[
        str, typer.Option(metavar="forward|combined", help="Combined adds a backward pass.")
    ] = "forward",
    troposphere: Annotated[
        str, typer.Option(metavar="estimated|saastamoinen", help="The zenith delay.")
    ] = "estimated",
    code_only: Annotated[
        bool, typer.Option("--code-only", help="Position from the codes alone, instead of by PPP.")
    ] = False,
    rnx2rtkp: Annotated[
        str | None, typer.Option(metavar="PROGRAM", help="Run this RTKLIB instead of pyrtklib5.")
    ] = None,
    by: By = None,
    out: TableOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Single-frequency PPP with each map, against the static position. Errors are in metres."""
    table = ionodask.assess.positioning(
        store,
        gnss=gnss,
        maps=maps,
        start=start,
        end=end,
        station=station,
        rms_offset=_offsets(rms_offset),
        mask=mask,
        passes=passes,
        troposphere=troposphere,
        code_only=code_only,
        rnx2rtkp=rnx2rtkp,
        by=by,
        out=out,
        **where(workers, scheduler),
    )
    show(table)
    say_saved(out)


def _offsets(given: list[str] | None) -> float | dict[str, float]:
    if not given:
        return 0.0
    try:
        if len(given) == 1 and "=" not in given[0]:
            return float(given[0])
        pairs = [each.rsplit("=", 1) for each in given]
        return {product: float(offset) for product, offset in pairs}
    except ValueError:
        raise IonodaskError(
            f"--rms-offset {' '.join(given)}: give one number, or each as PRODUCT=TECU"
        ) from None
