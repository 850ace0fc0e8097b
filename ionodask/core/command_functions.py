"""Commands as Python functions: their names, the help for their shared options, and subcommands."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from ionodask.core.errors import unknown

F = TypeVar("F", bound=Callable[..., Any])

#: The names in `ionodask.__all__` that are also commands, and steps of a campaign.
COMMANDS = (
    "assess",
    "climatology",
    "coverage",
    "demo",
    "download",
    "export",
    "gmrion",
    "info",
    "ingest",
    "ionosphere",
    "maps",
    "plot",
    "remove",
    "rename",
    "report",
    "retrieve",
    "run",
    "scaling",
    "simulate",
    "subset",
    "validate",
    "verify",
)

SHARED_OPTIONS = {
    "store": "A path or an `s3://` URL.",
    "profiles": "A product's name, such as `abel`; where several are compared, a list of them.",
    "maps": "A map product's name, such as `codg`; where several are compared, a list of them.",
    "quality": "`good` takes the profiles that pass every check, and `all` every retrieved one.",
    "start": "The first day or time (UTC), such as `2015-01-31` or `2015.031`. In Python, also "
    "a `datetime`.",
    "end": "The last day, included, or the time to stop before.",
    "mission": "One mission or several, such as `cosmic1`; by default all.",
    "near": "Keep the peaks within a distance of a place: latitude, longitude and km, such as "
    "`38,23.5,500`.",
    "where": "Keep a range of a variable, ends included, such as `local_time=22:2` or `hmf2=:400`; "
    "one range or several. In Python, also a mapping such as `{'hmf2': (None, 400)}`.",
    "out": "A file to save the result in too: CSV for a table; PNG, PDF or SVG for a figure.",
    "workers": "Start this many local processes. By default a command starts one for each core "
    "if its work is long enough. In Python, the default is the current dask client, or else this "
    "process.",
    "scheduler": "Use the dask scheduler at this address.",
}


def with_shared_options(function: F) -> F:
    """End a command's docstring with the shared options that it takes and does not describe."""
    text = inspect.getdoc(function) or ""
    lines = [
        textwrap.fill(f"{name}: {about}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, about in SHARED_OPTIONS.items()
        if name in inspect.signature(function).parameters
        and not re.search(rf"^ +{name}( \(.*\))?:", text, re.MULTILINE)
    ]
    if lines:
        function.__doc__ = "\n".join([text, "", "Other Parameters:", *lines])
    return function


class CommandGroup:
    """Subclass with a `staticmethod` for each subcommand, and publish an instance.

    `ionodask validate insitu STORE` is then `ionodask.validate.insitu(store)`, or word for word
    `ionodask.validate("insitu", store)`.
    """

    def __call__(self, subcommand: str, /, *arguments: Any, **options: Any) -> Any:
        names = [name for name in vars(type(self)) if not name.startswith("_")]
        if subcommand.replace("-", "_") not in names:
            raise unknown("subcommand", subcommand, names)
        function: Callable[..., Any] = getattr(self, subcommand.replace("-", "_"))
        return function(*arguments, **options)
