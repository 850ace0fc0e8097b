"""A call of a public function from the command line, and the printers that make and show it."""

import functools
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click

import ionodask
from ionodask.cli.source_functions import Parameter
from ionodask.cli.tables import SHORT_TABLE, show

#: The parameters that name a file for results.
_SAVED = ("out", "pairs", "epochs", "daily")


@dataclass(frozen=True)
class Call:
    """`call["out"]` is an option's value, and `call()` the function's result."""

    words: tuple[str, ...]
    parameters: Sequence[Parameter]
    typed: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        """What was typed, or else the function's default, or else None."""
        return ({each.name: each.default for each in self.parameters} | dict(self.typed)).get(name)

    def __call__(self, **instead: Any) -> Any:
        """Call the function with what was typed, but for the arguments given here."""
        from ionodask.core.parallel import cluster_when_needed

        given = {**self.typed, **instead}
        positional, named, in_order = [], {}, True
        for each in self.parameters:
            if each.starred:
                positional += given.get(each.name, [])
            elif each.positional and each.name in given and in_order:
                positional.append(given[each.name])
            elif each.name in given:
                named[each.name] = given[each.name]
            else:
                in_order = False
        names = [word.replace("-", "_") for word in self.words]
        function: Any = functools.reduce(getattr, names, ionodask)
        with cluster_when_needed():
            return getattr(function, "plain", function)(*positional, **named)

    def say_saved(self) -> None:
        """Say on stderr where results went."""
        for path in (self[name] for name in _SAVED):
            if isinstance(path, str) and path != "/dev/stdout":
                click.echo(f"saved {path}", err=True)


Printer = Callable[[Call], None]
Settings = Mapping[str, Mapping[str, Any]]
_PRINTERS: dict[str, tuple[Printer, Settings]] = {}


def printer(command: str, /, **settings: Mapping[str, Any]) -> Callable[[Printer], Printer]:
    """Register the function that makes a command's call and prints the result.

    It may also ask first, or change an argument. One for a group serves the subcommands that have
    none. Each keyword holds click's settings for that parameter, over the derived ones, and perhaps
    `also`, further flags for it, or `option`, to give a positional one a flag. A keyword that is no
    parameter adds an option for the printer.
    """

    def register(function: Printer) -> Printer:
        _PRINTERS[command] = function, settings
        return function

    return register


def printer_for(words: Sequence[str]) -> tuple[Printer, Settings]:
    """A command's printer and its settings."""
    return _PRINTERS.get(" ".join(words)) or _PRINTERS.get(words[0]) or (print_any, {})


def print_any(call: Call) -> None:
    """Print a result by its type, unless it is long and was saved."""
    import pandas as pd
    import xarray as xr

    result, saved = call(), call["out"]
    if isinstance(result, pd.Series):
        click.echo(result.to_string())
    elif isinstance(result, pd.DataFrame):
        if not saved or (len(result) <= SHORT_TABLE and saved != "/dev/stdout"):
            show(result.reset_index() if any(result.index.names) else result)
    elif isinstance(result, xr.Dataset | xr.DataArray | xr.DataTree):
        if not saved:
            click.echo(result)
    elif isinstance(result, Mapping):
        click.echo(json.dumps(dict(result), indent=2, default=str))
    elif isinstance(result, list | tuple):
        for each in result:
            click.echo(each)
    elif isinstance(result, str | os.PathLike | int | float):
        click.echo(result)
    call.say_saved()
