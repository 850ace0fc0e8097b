"""Mistakes in a step's values that show without data, found before the first step runs."""

from collections.abc import Mapping
from typing import Any

from ionodask.campaign.archives import daily_files
from ionodask.physics.time import parse_range

_SELECTION = ("mission", "product", "stream", "maps", "start", "end")


def selection(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those arguments of `download` that choose the files."""
    return {key: arguments[key] for key in _SELECTION}


def check_values(command: str, arguments: Mapping[str, Any]) -> None:
    """Raise what the command itself would raise, perhaps days into the campaign."""
    parse_range(arguments.get("start"), arguments.get("end"))
    if command == "download":
        daily_files(**selection(arguments))
