"""`ionodask info`."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer

import ionodask
from ionodask.cli.common import StoreArgument, app

#: A family with more groups than this is summed up.
_LISTED = 15


@app.command()
def info(
    store: StoreArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Show what a store holds, and which files it rejected."""
    found = ionodask.info(store)
    typer.echo(json.dumps(found, indent=2) if as_json else "\n".join(_lines(found)))


def describe_status(counts: Mapping[Any, int]) -> str:
    """Counts by status, in words."""
    others = [
        f"{n:,} {key.replace('_', ' ')}" for key, n in counts.items() if n and key != "retrieved"
    ]
    return ", ".join([f"{counts.get('retrieved', 0):,} retrieved", *others])


def _lines(found: Mapping[str, Any]) -> Iterator[str]:
    days = found["days"]
    period = " on {count:,} days, {first} to {last}".format(**days) if days["count"] else ""
    yield f"{found['occultations']:,} occultations{period}"
    for key in ("missions", "sources"):
        if found[key]:
            yield f"  {key}: " + ", ".join(f"{name} {n:,}" for name, n in found[key].items())
    for name, counts in found["status"].items():
        yield f"profiles/{name}: {describe_status(counts)}"
    for group, (first, last) in found["periods"].items():
        family, _, name = group.partition("/")
        unit = {"ionosondes": "soundings", "insitu": "samples"}.get(family, "epochs")
        if len(found[family]) <= _LISTED:
            yield f"{group}: {found[family][name]:,} {unit}, {first[:16]} to {last[:16]}"
        elif name == next(iter(found[family])):
            total = (
                f"{family}: {sum(found[family].values()):,} {unit} in {', '.join(found[family])}"
            )
            yield textwrap.fill(total, 100, subsequent_indent="  ", break_on_hyphens=False)
    yield f"rejected files: {len(found['rejected']):,}"
    for each in found["rejected"]:
        yield f"  {each['file']}: {each['reason']}"
