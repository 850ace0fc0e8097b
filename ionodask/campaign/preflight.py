"""Mistakes in the steps' values that show without data, found before the first step runs."""

import glob
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ionodask.campaign.public_archives import daily_files, host_addresses
from ionodask.campaign.steps import Step
from ionodask.core.errors import IonodaskError
from ionodask.core.options import as_names
from ionodask.methods.registry import find_method
from ionodask.methods.settings import load_settings
from ionodask.physics.time import parse_range
from ionodask.store.objects import is_remote, normalise

_SELECTION = ("mission", "product", "stream", "maps", "indices", "start", "end")


def selection(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those arguments of `download` that choose the files."""
    return {key: arguments[key] for key in _SELECTION}


def check_values(step: Step) -> None:
    """Raise what the command itself would raise, perhaps days into the campaign."""
    arguments = step.arguments
    parse_range(arguments.get("start"), arguments.get("end"))
    if "settings" in arguments:
        load_settings(arguments["settings"])
    if step.command == "download":
        daily_files(**selection(arguments))
        host_addresses(arguments["mirror"], arguments["host"])
    if step.command == "retrieve":
        for key in as_names(arguments["method"]):
            if find_method(key).needs_maps == "required" and arguments["maps"] is None:
                raise IonodaskError(f"the method {key} needs the key 'maps'")


def unmade_sources(steps: Sequence[Step]) -> Iterator[str]:
    """The sources to ingest that are not where an earlier step writes."""
    outputs: list[Path] = []
    for step in steps:
        for source in map(str, step.options["sources"] if step.command == "ingest" else ()):
            fixed = Path(normalise(source))
            while glob.has_magic(str(fixed)) and not fixed.exists():
                fixed = fixed.parent
            if not any(fixed.is_relative_to(out) or out.is_relative_to(fixed) for out in outputs):
                yield source
        if step.options.get("out"):
            outputs.append(Path(normalise(step.options["out"])))


def check_sources(steps: Sequence[Step], finished: int) -> None:
    """Refuse to start if a later step would not find its local files."""
    done = set(unmade_sources(steps[:finished]))
    for source in unmade_sources(steps):
        if source in done or is_remote(source):
            continue
        path = normalise(source)
        if not Path(path).exists() and not any(glob.iglob(path, recursive=True)):  # noqa: PTH207
            raise IonodaskError(f"{source}: no such file or folder, and no earlier step makes it")
