"""What `maps` and `assess` print."""

from typing import TYPE_CHECKING

import click

from ionodask.cli.calls import Call, printer
from ionodask.cli.tables import SHORT_TABLE, show
from ionodask.core.errors import IonodaskError

if TYPE_CHECKING:
    import pandas as pd

_OFFSETS = {"type": str, "multiple": True}


@printer("maps sample")
def sample(call: Call) -> None:
    # A few times are read sooner than a cluster starts.
    table = call(workers=call["workers"]) if call["time"] else call()
    if call["out"] is None:
        show(table)
    call.say_saved()


@printer("maps hybrid", background={"also": ["--global"]})
def hybrid(call: Call) -> None:
    maps = call()
    name = call["name"] or "{regional}-{background}".format(**maps.attrs)
    click.echo(
        f"maps/{name}: {maps.sizes['time']} epochs of "
        f"{maps.sizes['latitude']} by {maps.sizes['longitude']} nodes"
    )


@printer(
    "assess grid",
    rms_offset=_OFFSETS,
    out={
        "help": "Save every row. Bands and regions are "
        "printed only for the plain diagonal neighbours."
    },
)
def grid(call: Call) -> None:
    table = call(rms_offset=_offsets(call.typed.get("rms_offset")))
    plain = (table["neighbours"] == "diagonal") & ~table["weighted"]
    show(table[plain | (table["region"] == "global")])
    call.say_saved()


@printer("assess ionosondes", out={"help": "Save every pair of stations, not only their sum."})
def ionosondes(call: Call) -> None:
    table = call()
    if len(table) <= SHORT_TABLE:
        show(table.drop(columns=["slab_thickness", "inverse_slab_thickness"]))
        click.echo()
    show(_over_all_pairs(table))
    call.say_saved()


@printer("assess positioning", rms_offset=_OFFSETS)
def positioning(call: Call) -> None:
    show(call(rms_offset=_offsets(call.typed.get("rms_offset"))))
    call.say_saved()


def _over_all_pairs(table: "pd.DataFrame") -> "pd.DataFrame":
    errors = ["rms", "rms_without_map"]
    squares = table.assign(**{name: table[name] ** 2 * table["count"] for name in errors})
    squares = squares.assign(cases=1, best=table["rank"] == 1)
    sums = squares.groupby(["ratio", "clock", "maps"])[["cases", "best", "count", *errors]].sum()
    sums[errors] = sums[errors].div(sums["count"], axis=0) ** 0.5
    sums["improvement"] = 100 * (1 - sums["rms"] / sums["rms_without_map"])
    return sums.sort_values("improvement", ascending=False).reset_index()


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
