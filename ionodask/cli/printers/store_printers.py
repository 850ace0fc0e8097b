"""What `ingest`, `retrieve`, `info` and `verify` print."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import click

from ionodask.cli.calls import Call, printer
from ionodask.core.errors import IonodaskError

_PHRASES = {
    "unchanged": "skipped: ingested before, and unchanged",
    "ignored": "ignored: system litter, an unfinished download or truth.nc",
    "new": "new occultations",
    "added": "occultations gained another kind of file",
    "replaced": "occultations replaced by a newer or more complete copy",
    "known": "occultations stored already",
    "arcs_without_occultation": "arcs hold no occultation",
    "maps": "map epochs stored",
    "ionosondes": "soundings stored",
    "insitu": "in-situ samples stored",
    "indices": "values of Kp, Dst and F10.7 stored",
    "profiles": "rows of products taken over",
}
#: A family with more groups than this is summed up.
_LISTED = 15


@printer("ingest", sources={"required": True})
def ingest(call: Call) -> None:
    counts = call()
    files = "file" if counts["files"] == 1 else "files"
    if counts["files"] or counts["rejected"] or counts["unchanged"] or not any(counts.values()):
        click.echo(f"{counts['files']:>9,} {files} read, {counts['rejected']:,} rejected")
    for key, phrase in _PHRASES.items():
        if counts[key]:
            click.echo(f"{counts[key]:>9,} {phrase}")


@printer("retrieve")
def retrieve(call: Call) -> None:
    for product, counts in call().items():
        processed = counts.pop("processed")
        work = f"{processed:,} processed in this run" if processed else "already up to date"
        click.echo(f"profiles/{product}: {describe_status(counts)} ({work})")


@printer("remove", yes={"default": False})
def remove(call: Call) -> None:
    plan = call(yes=False)
    for group, rows, effect in plan.itertuples(index=False):
        click.echo(f"{group}: {rows:,} {'row' if rows == 1 else 'rows'} {effect}")
    if plan.empty:
        click.echo("no row is to be deleted: other files brought the same, or have replaced it")
    try:
        agreed = call.typed.get("yes") or click.confirm("Go on?", err=True)
    except (click.Abort, OSError):  # There is no one to ask.
        agreed = False
    if not agreed:
        raise IonodaskError("nothing was deleted: confirm, or give --yes")
    call(yes=True)
    click.echo("done")


@printer("subset")
def subset(call: Call) -> None:
    for key, count in call().items():
        if count:
            click.echo(f"{count:>9,} {_PHRASES.get(key, key)}")
    call.say_saved()


@printer("verify")
def verify(call: Call) -> None:
    found, store, repair = call(), call["store"], call["repair"]
    if found.empty:
        click.echo("every chunk and pack is sound")
        return
    for key, problem in zip(found["object"], found["problem"], strict=True):
        click.echo(f"{problem}: {key}")
    click.echo("cleared; now run:" if repair else "to mend it, run:")
    first = [] if repair else [f"ionodask verify {store} --repair"]
    for remedy in dict.fromkeys(first + sorted(set(found["remedy"]))):
        click.echo(f"  {remedy}")
    raise click.exceptions.Exit(0 if repair else 1)


@printer("info", json={"is_flag": True, "help": "Print it as JSON."})
def info(call: Call) -> None:
    found = call()
    click.echo(json.dumps(found, indent=2) if call["json"] else "\n".join(_lines(found)))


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
    for group in found["unfinished"]:
        yield f"{group}: a write was cut short; run it again, or `ionodask verify --repair`"
    yield f"rejected files: {len(found['rejected']):,}"
    for each in found["rejected"]:
        yield f"  {each['file']}: {each['reason']}"
