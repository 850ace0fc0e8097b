"""What `coverage`, `climatology` and `validate` print."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ionodask
from ionodask.cli.calls import Call, printer
from ionodask.cli.tables import SHORT_TABLE, show

if TYPE_CHECKING:
    import pandas as pd

_PRINTED = ("count", "bias", "mae", "rms", "relative_mae", "distance")
_COMPARED = ("mae_change", "mae_change_low", "mae_change_high", "verdict")


@printer("coverage")
def coverage(call: Call) -> None:
    table = call()[["total", "share"]].to_dataframe().reset_index()
    show(table[["region", "total", "share", "south", "north", "west", "east"]])
    call.say_saved()
    if call["out"] is None:
        click.echo("--out FILE.nc saves the grids", err=True)


@printer("climatology", variable={"option": True}, by={"option": True})
def climatology(call: Call) -> None:
    result = call()
    count = result["count"]
    shape = " by ".join(f"{size} of {name}" for name, size in count.sizes.items())
    filled = f"{int((count > 0).sum()):,} of {count.size:,} cells ({shape})"
    click.echo(
        f"{result.attrs['variable']} of {result.attrs['occultations']:,} occultations, in {filled}"
    )
    if count.size <= SHORT_TABLE and count.any():
        show(result.reset_coords(drop=True).to_dataframe().reset_index())
    call.say_saved()
    if call["out"] is None:
        click.echo("--out FILE.nc saves it, and `ionodask plot climatology` draws that", err=True)


@printer("validate ionosondes")
@printer("validate insitu")
def against_measurements(call: Call) -> None:
    hidden = ("distance",) if call["ionosphere"] else ()
    _print(call(), saved=call["out"] is not None, hidden=hidden)
    call.say_saved()


@printer("validate rays")
def against_rays(call: Call) -> None:
    table = call()
    if len(table):
        click.echo("TEC along withheld rays; the mae of ln_tec is the mean absolute log ratio:")
    _print(table, saved=call["out"] is not None, hidden=("distance",))
    call.say_saved()


@printer("validate profiles")
def against_profiles(call: Call) -> None:
    table, saved = call(), call["out"] is not None
    is_truth = call["reference"] is not None and _is_truth(call["store"], call["reference"])
    if len(table) and not is_truth:
        click.echo(f"Differences from {table['reference'].iloc[0]}, which has errors of its own:")
    _print(table, saved=saved, hidden=("reference", "distance"), judged=is_truth)
    call.say_saved()


@printer("validate ranking", tables={"required": True})
def ranking(call: Call) -> None:
    result = call()
    if result.empty:
        click.echo("nothing to rank: no table compares several products", err=True)
    show(result)
    call.say_saved()


def _is_truth(store: str, reference: str) -> bool:
    from ionodask.analysis.validation.truth_reader import is_gridded
    from ionodask.datasets.product_names import find_reference
    from ionodask.store.reader import Store

    if reference.strip().lower() == "iri":
        return False
    found = find_reference(Store.open(store), reference)
    return isinstance(found, Path) and not is_gridded(found)


def _print(
    table: "pd.DataFrame", *, saved: bool, hidden: tuple[str, ...] = (), judged: bool = True
) -> None:
    """The main columns, unless the table is long and was saved; then any ranking worth giving."""
    several = judged and table["profiles"].nunique() > 1
    if saved and len(table) > SHORT_TABLE:
        click.echo(f"saved {len(table):,} rows", err=True)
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
        click.echo()
        show(ranks)
