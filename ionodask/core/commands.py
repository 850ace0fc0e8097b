"""Commands with subcommands, as Python functions."""

from collections.abc import Callable
from typing import Any

from ionodask.core.errors import unknown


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
